"""Reading a person's own list of bars. A row that is unclear refuses the file, by its number."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, NamedTuple

from schemas.common.inert_text import without_controls
from schemas.common.numbers import parse_grams
from schemas.common.typed_prices import list_readings
from tasks.inform.buying.lot_columns import Columns, find_columns
from tasks.inform.buying.terms import times_grams, whole_rupiah
from tasks.ingest.parsing.date_column import When, is_any_date, read_date_column
from tasks.ingest.parsing.grids import Grid, read_grids
from tasks.ingest.parsing.number_column import is_blank
from tasks.ingest.parsing.table import is_total, show_row, words_of
from tasks.ingest.parsing.unreadable import DateOrder, UnreadableError

_MOST_LOTS = 5000
_MOST_PAID_IDR = 1e13
_HEAVIEST_GRAMS = 1e6
# Only its order of size matters: it tells whether 1.500jt is one and a half million.
_ROUGH_IDR_PER_GRAM = 1e6


@dataclass(frozen=True)
class Lot:
    # As a spreadsheet numbers it.
    row: int
    date: date
    grams: float
    paid: int | None = None
    note: str = ""


class _Row(NamedTuple):
    number: int
    cells: Sequence[Any]

    def cell(self, at: int | None) -> Any:
        return self.cells[at] if at is not None and at < len(self.cells) else None

    def fault(self, cell: Any, cause: str) -> UnreadableError:
        shown = "an empty cell" if cell in (None, "") else repr(str(cell)[:40])
        return UnreadableError(f"in row {self.number}, {shown} {cause}")


def read_lots(
    content: bytes, order: DateOrder | None = None, sheet: str | None = None
) -> tuple[list[Lot], list[str]]:
    """The bars, and warnings about how the file was read."""
    grid, columns = _choose_sheet(read_grids(content), sheet)
    lots, warnings = list[Lot](), list[str]()
    if columns.unused:
        warnings.append(f"These columns are not used: {show_row(columns.unused)!r}.")
    rows = list(_find_rows(grid, columns, warnings))
    if not rows:
        raise UnreadableError("it lists no bars. Add a row for each, as 2024-12-30,10,14700000.")
    if len(rows) > _MOST_LOTS:
        raise UnreadableError(f"it lists more than {_MOST_LOTS:,} bars. Split it.")
    whens = _read_dates(rows, columns, order, warnings)
    for row, when, grams in zip(rows, whens, _read_weights(rows, columns), strict=True):
        if when is None or when.is_month:
            raise row.fault(row.cell(columns.date), "is not a day. Write it as 2024-12-30.")
        if not is_blank(count := row.cell(columns.count)) and not _is_one(count):
            raise row.fault(count, "is not one bar. Give each bar a row of its own.")
        paid = _read_rupiah(row, columns.paid, grams)
        if paid is None and (price := _read_rupiah(row, columns.paid_per_gram, 1)):
            paid = times_grams(price, grams)
        note = "" if (cell := row.cell(columns.note)) is None else str(cell)
        lots.append(
            Lot(row.number, when.moment.date(), grams, paid, without_controls(note).strip())
        )
    if not all(lot.note.isascii() for lot in lots) and _is_in_a_code_page(content):
        warnings.append("The file is not in UTF-8, so notes may show wrong letters. Save it so.")
    return lots, warnings


def _is_in_a_code_page(content: bytes) -> bool:
    """Workbooks and UTF-16, which say what they are, hold zero bytes."""
    return b"\0" not in content and content.decode("utf-8", "ignore").encode() != content


def _choose_sheet(grids: dict[str, Grid], wanted: str | None) -> tuple[Grid, Columns]:
    named = {n: grid for n, grid in grids.items() if not wanted or words_of(n) == words_of(wanted)}
    if wanted and not named:
        raise UnreadableError(f"it has no sheet {wanted!r}. Give --sheet with one of {[*grids]}.")
    found = {name: (grid, of) for name, grid in named.items() if (of := find_columns(grid))}
    if len(found) > 1:
        raise UnreadableError(f"it has several lists. Give --sheet with one of {[*found]}.")
    if not found:
        raise UnreadableError(
            "it has no columns of dates and weights. Head them `date` and `grams`, or `tanggal` "
            "and `gram`; `paid` or `harga beli`, and `note` or `catatan`, may follow."
        )
    return next(iter(found.values()))


def _find_rows(grid: Grid, columns: Columns, warnings: list[str]) -> Iterator[_Row]:
    header = grid[columns.first_row - 1] if columns.first_row else None
    for number, cells in enumerate(grid[columns.first_row :], start=columns.first_row + 1):
        row = _Row(number, cells)
        day, filled = row.cell(columns.date), [cell for cell in cells if not is_blank(cell)]
        if not filled or cells == header or is_total(cells, day) or str(cells[0]).startswith("#"):
            continue
        is_remark = len(filled) == 1 and is_blank(row.cell(columns.grams))
        if is_remark and not is_any_date(day) and not str(filled[0]).strip()[0].isdigit():
            warnings.append(f"Row {number}, {show_row(cells)[:40]!r}, is no bar and is left out.")
        elif not all(map(is_blank, cells[columns.width :])):
            raise UnreadableError(
                f"row {number}, {show_row(cells)!r}, has more cells than there are columns. Put "
                'quotes round a cell that holds the separator, as in "0,5", or head the column.'
            )
        else:
            yield row


def _read_dates(
    rows: Sequence[_Row], columns: Columns, order: DateOrder | None, warnings: list[str]
) -> list[When | None]:
    cells = [row.cell(columns.date) for row in rows]
    try:
        return read_date_column(cells, order, is_daily=True)
    except UnreadableError:
        if order:
            raise
        # Where the orders are mixed, a row that is not day first is then refused by its number.
        day_first = read_date_column(cells, "day-first", is_daily=True)
        if all(day_first):
            if not columns.is_indonesian:
                raise
            warnings.append(
                "The dates are read day first, as the headers are Indonesian. If they are not, "
                "give --dates month-first."
            )
        return day_first


def _read_weights(rows: Sequence[_Row], columns: Columns) -> Iterator[float]:
    texts = [str(row.cell(columns.grams)).strip().lstrip("'") for row in rows]
    # 1.000 is a kilogram, except beside 0.500 or 10.000, where the column has three decimals.
    has_decimals = any(re.match(r"(0[.,]500|([2-9]|\d{2,4})[.,]000)\b", text) for text in texts)
    for row, text in zip(rows, texts, strict=True):
        try:
            grams = parse_grams(re.sub(r"[.,]000\b", "", text) if has_decimals else text)
        except ValueError:
            grams = 0
        if not 0 < grams <= _HEAVIEST_GRAMS:
            raise row.fault(row.cell(columns.grams), "is not a weight. Write grams, as 10 or 0.5.")
        yield grams


def _read_rupiah(row: _Row, at: int | None, grams: float) -> int | None:
    """Each cell by itself: people mix styles, and no price in rupiah has three decimals."""
    if is_blank(cell := row.cell(at)):
        return None
    if isinstance(cell, str):
        readings = [] if re.search(r"(?i)\$|usd|%", cell) else list_readings(cell.lstrip(" '"))
    else:
        readings = [cell] if type(cell) in (int, float) else []
    if not (amounts := [amount for amount in readings if 1 <= amount < _MOST_PAID_IDR]):
        raise row.fault(
            cell,
            "is not a price in rupiah. Write it as 14700000, 14.700.000 or 14,7jt, or leave it "
            "out to use that day's.",
        )
    rough = grams * _ROUGH_IDR_PER_GRAM
    return whole_rupiah(min(amounts, key=lambda amount: abs(math.log(amount / rough))))


def _is_one(count: Any) -> bool:
    return bool(re.fullmatch(r"1([.,]0+)?\s*[a-z]*", str(count).strip().lower()))
