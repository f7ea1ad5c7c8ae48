"""Finding the table in a grid: its header, its rows, and which columns hold dates and numbers."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, time
from itertools import compress, pairwise
from typing import Any

from tasks.ingest.parsing.dates import (
    When,
    is_any_date,
    is_written_date,
    read_clock,
    read_date_column,
)
from tasks.ingest.parsing.grids import Grid
from tasks.ingest.parsing.months_across import unpivot_months
from tasks.ingest.parsing.numbers import is_blank, is_number
from tasks.ingest.parsing.unreadable import DateOrder, UnreadableError

_SAMPLE_ROWS = 200
_DATE_WORD = re.compile(
    r"\b(date|datetime|time|timestamp|tanggal|tgl|periode?|waktu|day|bulan|month)\b|^[dxt]$"
)
_DATE_PARTS = (
    ("day", "hari", "tanggal", "tgl"),
    ("month", "bulan", "nama turunan tahun"),
    ("year", "tahun", "nama tahun"),
)
_CLOCK_HEADER = re.compile(r"(time|jam|waktu|pukul)( update| wib)?")
_TOTAL = re.compile(r"\s*((grand |sub ?)?total|jumlah|rata.rata|average|mean|sum)\b", re.IGNORECASE)
_UNIT = re.compile(r"[(\[].*[)\]]|.*[/$%].*|rp|rupiah|idr|usd|persen|percent|index", re.IGNORECASE)
_MAX_RAW_CHARACTERS = 300
_ROW_NUMBERS = ("no", "nomor", "index", "id")


def words_of(text: Any) -> str:
    """Lower-case words with single spaces, so that `Harga_Buyback (Rp)` can be matched."""
    return " ".join(re.findall(r"[a-z0-9]+", str("" if text is None else text).lower()))


def header_words(cell: Any) -> str:
    """Splits camel case too, as in `sellPrice`, but not an abbreviation such as `YoY`."""
    return words_of(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", str("" if cell is None else cell)))


def show_row(row: Sequence[Any]) -> str:
    return " | ".join(str(cell).strip() for cell in row if not is_blank(cell))[:_MAX_RAW_CHARACTERS]


@dataclass(frozen=True)
class Table:
    # One for each column, as `words_of` gives them; all empty if there is no header.
    headers: list[str]
    # The words above the rows.
    title: str
    rows: Grid
    dates: list[Any]
    number_columns: list[int]
    # Cells past this many belong to no column.
    width: int
    date_header: str = ""
    # Where the time of day has a column of its own.
    clock_column: int | None = None
    # The headers as they are written, for messages.
    names: Sequence[str] = ()
    # For each column, its words in every row of headings, such as a name and a unit below it.
    headings: Sequence[Sequence[str]] = ()

    def find_column(self, wanted: str) -> int | None:
        """The one column with this header, however it is spaced, or with this number."""
        letters = words_of(wanted).replace(" ", "")
        matches = [at for at, of in enumerate(self.headers) if of and of == header_words(wanted)]
        matches = (
            matches
            or [at for at, of in enumerate(self.headers) if of and of.replace(" ", "") == letters]
            or [at for at in range(len(self.headers)) if str(at + 1) == wanted]
            or [at for at, of in enumerate(self.headings) if letters and header_words(wanted) in of]
        )
        return matches[0] if len(matches) == 1 else None

    def name_column(self, at: int) -> str:
        """What a flag can call the column."""
        return self.names[at] if self.find_column(self.names[at]) == at else str(at + 1)

    def column(self, at: int) -> list[Any]:
        return [row[at] for row in self.rows]

    def only_rows(self, keep: Sequence[bool]) -> "Table":
        return replace(
            self, rows=list(compress(self.rows, keep)), dates=list(compress(self.dates, keep))
        )

    def read_dates(self, order: DateOrder | None, *, is_daily: bool) -> list[When | None]:
        """Each row's date, with its time of day from wherever that is written."""
        whens = read_date_column(self.dates, order, is_daily=is_daily)
        if self.clock_column is None:
            return whens
        return [
            When(datetime.combine(when.moment, clock))
            if when and clock and not when.is_month and when.moment.time() == time()
            else when
            for when, clock in zip(
                whens, map(read_clock, self.column(self.clock_column)), strict=True
            )
        ]


def select_sheets(grids: dict[str, Grid], wanted: str | None) -> dict[str, Grid]:
    """The sheet that --sheet names, or all of them if it names none."""
    named = {n: grid for n, grid in grids.items() if not wanted or words_of(n) == words_of(wanted)}
    if wanted and not named:
        raise UnreadableError(
            f"it has no sheet {wanted!r}. Give --sheet with one of {', '.join(grids)}."
        )
    return named


def choose_table(grids: dict[str, Grid], wanted: str | None) -> tuple[str, Table]:
    """The file's one table of dates and numbers, with the name of its sheet."""
    # The World Gold Council's workbook holds its daily prices beside eight sheets of averages.
    has_daily = "daily" in map(words_of, grids)
    sheets = select_sheets(grids, wanted or ("daily" if has_daily else None))
    tables = [(name, table) for name, grid in sheets.items() if (table := _find_table(grid))]
    # A workbook may summarise its dated rows with months across, so such a table comes second.
    tables = tables or [
        (name, table)
        for name, grid in sheets.items()
        if (table := _find_table(unpivot_months(_pad(_filled_rows(grid)))))
    ]
    if not tables:
        raise UnreadableError(_explain_no_table(sheets))
    if len(tables) > 1:
        raise UnreadableError(
            f"it has several tables. Give --sheet with one of {', '.join(dict(tables))}."
        )
    return tables[0]


def _filled_rows(grid: Grid) -> Grid:
    return [row for row in grid if not all(map(is_blank, row)) and not str(row[0]).startswith("# ")]


def _pad(rows: Grid) -> Grid:
    width = max(map(len, rows), default=0)
    return [[*row, *[None] * (width - len(row))] for row in rows]


def _explain_no_table(grids: dict[str, Grid]) -> str:
    name, rows = max(
        ((name, _filled_rows(grid)) for name, grid in grids.items()),
        key=lambda pair: len(pair[1]),
        default=(None, []),
    )
    if name is not None and not rows and not name.startswith("table "):
        return "it is empty. Save or download it again."
    if dated := next((row for row in rows[:_SAMPLE_ROWS] if any(map(is_written_date, row))), None):
        return (
            f"it has dates but no column of prices: the first dated row, {show_row(dated)!r}, "
            "holds no number. Add the prices, written as 1567000 or 1.567.000."
        )
    header_at = next(
        (
            at
            for at, row in enumerate(rows[:20])
            if any(_DATE_WORD.search(words_of(c)) for c in row)
        ),
        None,
    )
    below = rows[0 if header_at is None else header_at + 1 : _SAMPLE_ROWS]
    numbered = next((row for row in below if any(map(is_number, row))), None)
    if numbered and header_at is None and all(is_blank(c) or is_number(c) for c in numbered):
        return (
            f"it has no column of dates: its first row of numbers is {show_row(numbered)!r}. "
            "Add one, with dates written as 2024-12-30."
        )
    if unread := numbered or (header_at is not None and below and below[0]):
        return (
            f"its dates cannot be read, first in the row {show_row(unread)!r}. Write dates as "
            "2024-12-30."
        )
    if rows and (header_at is not None or (name == "" and len(rows) == 1)):
        return (
            f"it has a header, {show_row(rows[header_at or 0])!r}, and no rows under it. Check "
            "the period asked for, and export it again."
        )
    return (
        "it has no table of dates and numbers. If it is a web page, save it from a browser once "
        "its prices show."
    )


def _find_table(grid: Grid) -> Table | None:
    rows = _pad(_filled_rows(grid))
    width = max(map(len, rows), default=0)
    parts = _find_date_parts(rows)
    date_columns = parts or _find_date_column(rows)
    if not date_columns:
        return None

    def date_of(row: Sequence[Any]) -> Any:
        if len(date_columns) == 1:
            return row[date_columns[0]]
        return "-".join(_date_part(row[at]) for at in date_columns)

    def has_number(row: Sequence[Any]) -> bool:
        return any(is_number(cell) for at, cell in enumerate(row) if at not in date_columns)

    first = next(
        (at for at, row in enumerate(rows) if is_any_date(date_of(row)) and has_number(row)), None
    )
    if first is None:
        return None
    heading_rows = _rank_heading_rows(rows[:first], rows[first], has_number)
    header_at = heading_rows[0] if heading_rows else None
    header = [None] * width if header_at is None else rows[header_at]
    body = [
        row
        for row in rows[0 if header_at is None else header_at + 1 :]
        if row != header and not is_total(row, date_of(row))
    ]
    headers = [header_words(cell) for cell in header]
    dated = [
        row
        for row in body[: first + _SAMPLE_ROWS] + body[-_SAMPLE_ROWS:]
        if is_any_date(date_of(row))
    ]
    named = [at for at, cell in enumerate(header) if not is_blank(cell)]
    named_width = max(*named, *date_columns) + 1 if named else width
    others = {at: [row[at] for row in dated] for at in range(named_width) if at not in date_columns}
    clock = next((at for at, cells in others.items() if _holds_clocks(headers[at], cells)), None)
    numbers = [
        at for at, cells in others.items() if at != clock and _holds_values(headers[at], cells)
    ]
    title = words_of(
        " ".join(str(cell) for row in rows[:first] for cell in row if cell is not None)
    )
    dates, date_header = [date_of(row) for row in body], headers[date_columns[0]]
    names = ["" if cell is None else str(cell).strip()[:_MAX_RAW_CHARACTERS] for cell in header]
    headings = [[header_words(rows[row][at]) for row in heading_rows] for at in range(width)]
    return Table(
        headers, title, body, dates, numbers, named_width, date_header, clock, names, headings
    )


def _find_date_column(rows: Grid) -> list[int]:
    columns = list(zip(*rows[:_SAMPLE_ROWS], strict=True))

    def fitness(at: int) -> tuple[bool, int, bool]:
        is_named = any(
            isinstance(cell, str) and _DATE_WORD.search(header_words(cell))
            for cell in columns[at][:20]
        )
        written = sum(map(is_written_date, columns[at]))
        # A bare number is a date only under a date's heading, or at the start of a row.
        count = sum(map(is_any_date, columns[at])) if is_named or at == 0 else written
        return 2 * written > len(columns[at]), count, is_named

    best = max(range(len(columns)), key=fitness, default=None)
    return [best] if best is not None and fitness(best)[1] else []


def _find_date_parts(rows: Grid) -> list[int]:
    """The columns of a date that is split up, in an order that reads without doubt."""
    for at, row in enumerate(rows[:20]):
        headers = [words_of(cell) for cell in row]
        day, month, year = (
            next((headers.index(n) for n in names if n in headers), None) for names in _DATE_PARTS
        )
        below = rows[at + 1 : at + 2]
        if month is None or year is None or not below or any(map(is_written_date, below[0])):
            continue
        if day is None or not is_number(below[0][day]):
            return [month, year]
        return [year, month, day] if is_number(below[0][month]) else [day, month, year]
    return []


def _date_part(cell: Any) -> str:
    """A spreadsheet may have formatted the year as a number: 2022.0, or 2,022."""
    return re.sub(r"^(\d)[., ](?=\d{3}\b)|[.,]00?$", r"\1", str(cell).strip())


def is_total(row: Sequence[Any], day: Any) -> bool:
    label = next(str(cell) for cell in row if not is_blank(cell))
    return bool(_TOTAL.match(label)) and not is_any_date(day)


def _rank_heading_rows(
    above: Grid, first_row: Sequence[Any], has_number: Callable[[Sequence[Any]], bool]
) -> list[int]:
    """The rows that head columns. The first is the header.

    That one names a number, a date and the most columns. Of equals it is the nearest, unless that
    is a row of units.
    """
    candidates = []
    for at, row in enumerate(above):
        names = [header_words(cell) for cell in row if not is_blank(cell)]
        names_a_date = any(map(_DATE_WORD.search, names))
        # A header may leave the date's own column unnamed; a title starts in the first.
        is_wide = len(names) > 1 or is_blank(row[0])
        if (
            is_wide
            and ("ticker" not in names or names_a_date)
            and not any(map(is_written_date, row))
            and (names_a_date or not has_number(row))
        ):
            names_a_number = any(
                is_number(cell) and not is_blank(name)
                for name, cell in zip(row, first_row, strict=True)
            )
            has_names = 2 * sum(bool(_UNIT.fullmatch(str(c).strip())) for c in row) <= len(names)
            candidates.append((names_a_number, names_a_date, len(names), has_names, at))
    return [candidate[-1] for candidate in sorted(candidates, reverse=True)]


def _holds_clocks(header: str, cells: Sequence[Any]) -> bool:
    """Whether a column holds its rows' times of day. `10.30` counts only under a time's header."""
    if header and not _CLOCK_HEADER.fullmatch(header):
        return False
    return 2 * sum(bool(read_clock(c)) and bool(header or ":" in str(c)) for c in cells) > len(
        cells
    )


def _holds_values(header: str, cells: Sequence[Any]) -> bool:
    filled = [cell for cell in cells if not is_blank(cell)]
    if header in _ROW_NUMBERS or 2 * sum(map(is_number, filled)) < max(len(filled), 1):
        return False
    counts = [
        int(text)
        for cell in filled[:10]
        if (text := str(cell).strip()).isdecimal() and len(text) < 5
    ]
    is_counter = len(counts) == len(filled[:10]) > 2 and all(
        b - a == 1 for a, b in pairwise(counts)
    )
    return bool(header) or not (is_counter and counts[0] < 2)
