"""The stored forecasts as every answer reads them: each row with its `caution`."""

from collections.abc import Sequence
from datetime import datetime

from schemas.common.clock import now
from schemas.errors import EmasError, InputRefusedError
from tasks.inform.answers.caution import add_cautions, set_caution
from tasks.inform.answers.staleness import warn_of_forecasts
from tasks.inform.wording import Wording
from warehouse.connection import Record, Warehouse
from warehouse.queries import (
    Query,
    find_moment,
    read_current_daily_origin,
    read_next_price_rows,
    read_summary_rows,
    read_unit,
    require_forecasts,
    require_series,
)


def check_names(kind: str, names: Sequence[str], known: Sequence[str], lead: str) -> str | None:
    """Refuse the names if none is known. If only some are, return a warning about the others.

    `lead` introduces the list of known names in the message.
    """
    if not (unknown := [name for name in names if name not in known]):
        return None
    fault = f"Unknown {kind} {', '.join(map(repr, unknown))}. {lead} {', '.join(known)}."
    if len(unknown) == len(names):
        raise InputRefusedError(fault)
    return fault


def read_next_prices(
    warehouse: Warehouse, as_of: datetime | None = None, targets: Sequence[str] = ()
) -> list[Record]:
    return add_cautions(warehouse, read_next_price_rows(warehouse, as_of, targets), as_of)


def read_local_forecast(warehouse: Warehouse, target: str) -> Record:
    """The next price of a target that is set from world gold and the rupiah."""
    require_series(warehouse, [target])
    if (unit := read_unit(warehouse, target)) != "IDR/g":
        raise InputRefusedError(
            f"{target} is in {unit}, and only a price in rupiah a gram follows from world gold "
            "and the rupiah. Ask about one such as antam_sell."
        )
    if not (rows := read_next_prices(warehouse, targets=[target])):
        raise EmasError(
            f"No forecast of {target} is stored. Make one with `emas run --targets {target}`."
        )
    return rows[0]


def describe_basis(warehouse: Warehouse, forecast: Record, text: str, say: Wording) -> Record:
    """The fields that every answer shares: its forecast's origin, text, caution and warnings."""
    caution = forecast["caution"] and forecast["caution"].say(say.language)
    return {
        **{name: forecast[name] for name in ("last_date", "last_value", "as_of", "is_simulated")},
        "answer": "\n".join(filter(None, (caution, text))),
        "caution": caution,
        "warnings": list(warn_of_forecasts(warehouse, [forecast], now())),
    }


def read_shown_prices(
    warehouse: Warehouse, as_of: datetime | None, configured: Sequence[str] = ()
) -> list[Record]:
    """The next prices for a page or a message, without the targets that were dropped.

    A target is dropped once a newer daily run lacks it, unless it is among the `configured`.
    """
    rows = require_forecasts(read_next_prices(warehouse, as_of))
    since = read_current_daily_origin(warehouse, as_of)
    return [row for row in rows if row["as_of"] >= since or row["target"] in configured]


def read_forecasts(warehouse: Warehouse, query: Query) -> list[Record]:
    return add_cautions(warehouse, warehouse.records(*query), find_moment(warehouse, query))


def read_forecast_summary(
    warehouse: Warehouse,
    query: Query,
    next_prices: Sequence[Record] = (),
    *,
    has_every_model: bool = False,
) -> list[Record]:
    rows = read_summary_rows(warehouse, query, has_every_model=has_every_model)
    return share_cautions(warehouse, rows, next_prices, find_moment(warehouse, query))


def share_cautions(
    warehouse: Warehouse, rows: list[Record], next_prices: Sequence[Record], as_of: datetime | None
) -> list[Record]:
    """A row that is shown beside one of `next_prices` takes its caution, which may be newer."""
    shared = {(row["target"], row["model"]): row["caution"] for row in next_prices}
    for row in rows:
        set_caution(row, shared.get((row["target"], row["model"])))
    others = [row for row in rows if (row["target"], row["model"]) not in shared]
    add_cautions(warehouse, others, as_of)
    return rows
