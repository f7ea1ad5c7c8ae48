"""A table taken as it stands, for use without the warehouse: dates, then a column a series."""

from collections.abc import Sequence
from datetime import date

from schemas.series import SeriesSpec
from tasks.ingest.parsing.dates import When, read_date_column
from tasks.ingest.parsing.grids import read_grids
from tasks.ingest.parsing.numbers import is_blank, read_number_column
from tasks.ingest.parsing.table import Table, choose_table
from tasks.ingest.parsing.unreadable import UnreadableError


def read_plain_table(content: bytes, specs: Sequence[SeriesSpec]) -> dict[str, dict[date, float]]:
    """Each series' values by date. No unit is converted, and a monthly value may stand daily."""
    _, table = choose_table(read_grids(content), None)
    if table.number_columns[: len(specs)] != list(range(1, len(specs) + 1)):
        raise UnreadableError(f"it needs {len(specs)} column(s) of numbers after the date.")
    whens = read_date_column(table.dates, None, is_daily=True)
    return {spec.id: _read_column(table, whens, at, spec) for at, spec in enumerate(specs, start=1)}


def _read_column(
    table: Table, whens: Sequence[When | None], at: int, spec: SeriesSpec
) -> dict[date, float]:
    """Blanks are gaps. There is no quarantine here, so any other bad cell refuses the file."""
    id, cells = spec.id, table.column(at)
    numbers = read_number_column(cells, None, spec)
    values: dict[date, float] = {}
    for written, when, cell, number in zip(table.dates, whens, cells, numbers, strict=True):
        if is_blank(cell):
            continue
        if when is None or number is None or (spec.is_price and number <= 0):
            raise UnreadableError(f"{written!r:.40} with {cell!r:.40} is no dated value of {id}.")
        if (day := when.moment.date()) in values:
            raise UnreadableError(f"{day} appears twice.")
        values[day] = number
    return values
