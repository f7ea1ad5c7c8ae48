"""The stored forecasts as every answer reads them: each row with its `caution`."""

from collections.abc import Sequence
from datetime import datetime

from tasks.inform.answers.caution import add_cautions, set_caution
from warehouse.connection import Record, Warehouse
from warehouse.queries import Query, find_moment, read_next_price_rows, read_summary_rows


def read_next_prices(
    warehouse: Warehouse, as_of: datetime | None = None, targets: Sequence[str] = ()
) -> list[Record]:
    return add_cautions(warehouse, read_next_price_rows(warehouse, as_of, targets), as_of)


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
