"""Is a target's new price waiting in quarantine, while the forecast starts from an older one?"""

from datetime import datetime, timedelta

from tasks.inform.monitoring.ledger import Finding
from warehouse.connection import Warehouse
from warehouse.quarantine import read_held_prices


def judge_held_back(warehouse: Warehouse, target: str, as_of: datetime) -> Finding:
    # A reseller posts tomorrow's price the evening before.
    held = read_held_prices(warehouse, target, until=as_of.date() + timedelta(days=1))
    message = None
    if held:
        newest, row = held[0], held[0]["quarantine_id"]
        message = (
            f"The price of {target} for {newest['date']}, {newest['value']:,.10g} from "
            f"{newest['source']}, is held back: {newest['reason']}. Forecasts start from an older "
            f"price. If it is true, run `emas quarantine --release {row}`; if not, "
            f"`emas quarantine --dismiss {row}`."
        )
    return Finding("held_back_price", target, message=message, severity="critical")
