"""A table taken as it stands, for use without the warehouse: dates, then a column a series."""

from collections.abc import Sequence
from datetime import date, timedelta
from math import inf

from schemas.series import SeriesSpec
from tasks.ingest.importing.options import ImportOptions
from tasks.ingest.importing.row_filters import advise_filter, keep_matching_rows
from tasks.ingest.parsing.dates import When, read_date_column
from tasks.ingest.parsing.grids import Grid, read_grids
from tasks.ingest.parsing.numbers import is_blank, read_number_column
from tasks.ingest.parsing.table import Table, choose_table
from tasks.ingest.parsing.unreadable import DecimalMark, UnreadableError


def read_plain_table(content: bytes, specs: Sequence[SeriesSpec]) -> dict[str, dict[date, float]]:
    """Each series' values by date. No unit is converted, and a monthly value may stand daily."""
    _, table = choose_table(read_grids(content), None)
    if table.number_columns[: len(specs)] != list(range(1, len(specs) + 1)):
        raise UnreadableError(f"it needs {len(specs)} column(s) of numbers after the date.")
    whens = read_date_column(table.dates, None, is_daily=True)
    return {spec.id: _read_column(table, whens, at, spec) for at, spec in enumerate(specs, start=1)}


def read_named_columns(
    grids: dict[str, Grid], options: ImportOptions, others: Sequence[str]
) -> tuple[dict[str, dict[date, float]], int]:
    """By header, the prices of `options.column` and then the `others`; and the number of rows."""
    table = keep_matching_rows(choose_table(grids, options.sheet)[1], options.where)
    names = {at: table.name_column(at) for at in table.number_columns}
    chosen = [table.find_column(name) for name in others]
    rest = [at for at in names if at not in chosen]
    prices = [table.find_column(options.column)] if options.column else rest
    columns = [at for at in dict.fromkeys([*prices, *chosen]) if at in names]
    if not len(columns) == len(prices) + len(others) == 1 + len(others):
        raise UnreadableError(
            f"its columns of numbers are {', '.join(names.values())}. Give --column with one of "
            "them, and --drivers with any others."
        )
    whens = table.read_dates(options.dates, is_daily=False)
    specs = {at: describe_column(names[at], is_price=at in prices) for at in columns}
    found = {of.id: _read_column(table, whens, at, of, options.decimal) for at, of in specs.items()}
    return found, len(table.rows)


def describe_column(name: str, *, is_price: bool = False) -> SeriesSpec:
    """A series of which nothing is known but its name, and whether it must stay above zero."""
    jump = inf if is_price else None
    return SeriesSpec(name, name, "", "irregular", -inf, inf, timedelta(), max_jump_ratio=jump)


def _read_column(
    table: Table,
    whens: Sequence[When | None],
    at: int,
    spec: SeriesSpec,
    decimal: DecimalMark | None = None,
) -> dict[date, float]:
    """Blanks are gaps. There is no quarantine here, so any other bad cell refuses the file."""
    id, cells = spec.id, table.column(at)
    numbers = read_number_column(cells, decimal, spec)
    values: dict[date, float] = {}
    for written, when, cell, number in zip(table.dates, whens, cells, numbers, strict=True):
        if is_blank(cell):
            continue
        if when is None or number is None or (spec.is_price and number <= 0):
            raise UnreadableError(
                f"{written!r:.40} with {cell!r:.40} is no dated value of {id}. Correct or delete "
                f"that row.{' A price must be above zero.' * spec.is_price}"
            )
        if (day := when.moment.date()) in values:
            remedy = advise_filter(table) or "Keep one row a date."
            raise UnreadableError(f"{day} appears twice. {remedy}")
        values[day] = number
    return values
