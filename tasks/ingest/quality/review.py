"""An operator's word on quarantined rows."""

from collections.abc import Iterable

from schemas.common.clock import now
from schemas.errors import InputRefusedError
from schemas.series import Catalogue
from tasks.ingest.quality.intake import admit
from tasks.ingest.quality.rows import find_invalid
from warehouse.connection import Warehouse
from warehouse.loads import start_load
from warehouse.quarantine import resolve_quarantined


def release_rows(warehouse: Warehouse, catalogue: Catalogue, quarantine_ids: Iterable[int]) -> int:
    """Accept the values as true, and return their load. The caller holds the transaction."""
    readings = []
    for quarantine_id in quarantine_ids:
        reading = resolve_quarantined(warehouse, quarantine_id, "released")
        if reading is None or reading.series not in catalogue:
            fault: str | None = "without a date, number or series that emas can read"
        else:
            fault = find_invalid(catalogue[reading.series], [reading], now().date()).get(0)
            readings.append(reading)
        if fault:
            raise InputRefusedError(
                f"Nothing was released: row {quarantine_id} is {fault}. Import a corrected row, "
                "and dismiss this one."
            )
    load_id = start_load(warehouse, "release", "quarantine")
    admission = admit(warehouse, catalogue, load_id, readings, received_at=now(), is_reviewed=True)
    for reading, withdrawn_from in admission.withdrawn.items():
        raise InputRefusedError(
            f"Nothing was released: {reading.value:,.10g} for {reading.series} on {reading.date} "
            f"was withdrawn. If it is true after all, run `emas withdraw {withdrawn_from} --undo "
            f"--series {reading.series} --date {reading.date}`; if not, dismiss the row."
        )
    return load_id
