"""Tables with a column for each month, as BPS publishes them, rewritten with a row a month."""

import re
from typing import Any

from tasks.ingest.parsing.dates import is_month_name
from tasks.ingest.parsing.grids import MAX_COLUMNS, Grid
from tasks.ingest.parsing.numbers import is_blank
from tasks.ingest.parsing.unreadable import UnreadableError

_MIN_MONTHS, _MAX_HEADING_ROWS = 3, 20


def unpivot_months(rows: Grid) -> Grid:
    """The table with a row for each month, or no rows if it has no months across.

    A month's year stands above it or, where each row is a year, at the start of the row. Columns
    that are no month, such as the year's total, are left out. The rows must be of one length.
    """
    rows = _turn_years_across(rows)
    counts = [sum(map(is_month_name, row)) for row in rows[:_MAX_HEADING_ROWS]]
    if max(counts, default=0) < _MIN_MONTHS:
        return []
    at = counts.index(max(counts))
    above, names, body = rows[:at], rows[at], rows[at + 1 :]
    months = [column for column, name in enumerate(names) if is_month_name(name)]
    # A merged cell has its text in its first column.
    years = {month: _find_year([c for row in above for c in row[: month + 1]]) for month in months}
    labels = list(range(months[0]))
    if not any(years.values()):
        labels = [column for column in labels if not _find_year([row[column] for row in body])]
    header = [_find_heading([*above, names], column) for column in labels]
    unpivoted = [
        [*(row[column] for column in labels), f"{names[month]} {year}", row[month]]
        for row in body
        for month in months
        if (year := years[month] or _find_year(row[: months[0]]))
    ]
    if body and not unpivoted:
        raise UnreadableError(
            "it has a column for each month, and no year. Write the year alone in a cell above "
            "its first month."
        )
    heading = _find_heading(above, months[0]) or "value"
    return [[_join(above)], [*header, "date", heading], *unpivoted]


def _turn_years_across(rows: Grid) -> Grid:
    """A table with a row for each month and a column for each year is turned, below its title."""
    at = next((at for at, row in enumerate(rows[:_MAX_HEADING_ROWS]) if is_month_name(row[0])), 0)
    if not at or not _find_year(rows[at - 1][1:2]):
        return rows
    table = [rows[at - 1], *(row for row in rows[at:] if is_month_name(row[0]))][:MAX_COLUMNS]
    title = [[_join([row]), *[None] * (len(table) - 1)] for row in rows[: at - 1]]
    return [*title, *map(list, zip(*table, strict=True))]


def _join(rows: Grid) -> str:
    return " ".join(str(cell) for row in rows for cell in row if not is_blank(cell))


def _find_year(cells: list[Any]) -> str | None:
    """The last cell that is a year and nothing else. `2022=100` names the base of an index."""
    years = (re.fullmatch(r"((?:19|20)\d\d)(\.0)?", str(cell).strip()) for cell in cells[::-1])
    return next((year[1] for year in years if year), None)


def _find_heading(rows: Grid, column: int) -> Any:
    cells = (row[column] for row in rows[::-1])
    return next((cell for cell in cells if not is_blank(cell) and not _find_year([cell])), None)
