"""Reading a ledger of purchases and sales. A row that is unclear refuses the file, by number."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, NamedTuple

from schemas.common.numbers import parse_grams
from tasks.inform.buying.ledger_columns import LABEL_ROLES, Columns, find_header, read_columns
from tasks.inform.buying.ledger_labels import GRAM_UNIT, Reason, read_label
from tasks.inform.buying.ledger_rows import (
    Meaning,
    Row,
    find_prices,
    find_proceeds,
    find_sale_prices,
    is_zero,
    read_fees,
    read_meaning,
    read_money,
    read_remark,
)
from tasks.inform.buying.terms import ANTAM, Product
from tasks.ingest.parsing.dates import UnclearOrderError, When, is_any_date, read_date_column
from tasks.ingest.parsing.grids import Grid, read_grids
from tasks.ingest.parsing.numbers import is_blank
from tasks.ingest.parsing.table import is_total, select_sheets, show_row
from tasks.ingest.parsing.unreadable import DateOrder, UnreadableError

_DASHES = str.maketrans("\N{MINUS SIGN}\N{EN DASH}", "--")
_MOST_LOTS = 5000
_LIGHTEST_GRAMS, _HEAVIEST_GRAMS = 1e-6, 1e6
# Apps round each weight, and their totals, to a few decimals.
_ROUNDING_GRAMS = 0.011
_WEIGHT_ROLES = ("grams", "total_grams", "sale_grams", "balance")


@dataclass(frozen=True)
class Lot:
    """A purchase or a sale of `count` pieces, each of `grams`."""

    # As a spreadsheet numbers it.
    row: int
    date: date
    grams: float
    # What was paid for all the pieces, or for a sale, received. None if it is left out.
    paid: int | None = None
    note: str = ""
    count: int = 1
    # None if the ledger does not name it.
    product: Product | None = None
    is_sale: bool = False
    # What else `paid` may be, where a price may be for a gram, a piece or the row.
    other_readings: tuple[int, ...] = ()
    # For a sale on the row of its purchase: False if the ledger does not say when it was.
    is_dated: bool = True
    # Savings that were taken out as a bar. They leave as in a sale, but bring no money.
    is_withdrawal: bool = False

    @property
    def grams_added(self) -> float:
        return (-1 if self.is_sale else 1) * self.grams * self.count


class LeftOut(NamedTuple):
    row: int
    name: str
    reason: Reason


def read_lots(
    content: bytes,
    order: DateOrder | None = None,
    sheet: str | None = None,
    *,
    chosen: Mapping[str, str] | None = None,
    product: Product | None = None,
) -> tuple[list[Lot | LeftOut], list[str]]:
    """Return the ledger's entries, and warnings about how it was read.

    `chosen` gives columns their roles, by header or number. `product` is for rows that name none.
    """
    name, grid, first_row = _choose_sheet(read_grids(content), sheet, chosen or {})
    columns, warnings = read_columns(grid, first_row, chosen or {}), list[str]()
    rows = list(_find_rows(grid, columns, warnings))
    if not rows:
        raise UnreadableError("it lists no bars. Add a row for each, as 2024-12-30,10,14700000.")
    _check_size(len(rows))
    reader = _Reader(rows, _read_dates(rows, order, warnings), [name, *columns.titles], product)
    entries = [entry for row in rows for entry in reader.read(row)]
    lots = [entry for entry in entries if isinstance(entry, Lot)]
    _check_size(sum(lot.count for lot in lots))
    reader.check_balance(lots)
    if not all(lot.note.isascii() for lot in lots) and _is_in_a_code_page(content):
        warnings.append("The file is not in UTF-8, so notes may show wrong letters. Save it so.")
    return entries, warnings


@dataclass
class _Reader:
    """Reads each row in the light of the whole ledger."""

    rows: Sequence[Row]
    # By row number and role.
    whens: Mapping[tuple[int, str], When | None]
    titles: Sequence[str]
    product: Product | None
    meanings: dict[int, Meaning] = field(init=False)

    def __post_init__(self) -> None:
        rows, self.columns = self.rows, self.rows[0].columns
        weights = [
            str(cell).lstrip(" '+-(") for r in rows for cell in r.filled(*_WEIGHT_ROLES).values()
        ]
        # 1.000 is a kilogram, except beside 0.500 or 10.000, where the column has three decimals.
        three_decimals = r"(?!1[.,]000\b)\d{1,4}[.,]\d{3}\b"
        self.has_decimals = any(re.match(three_decimals, text) for text in weights)
        self.has_negatives = any(map(_is_negative, rows))
        # Which actions each column holds anywhere.
        self.actions = {
            at: {read_label(row.cells[at]).action for row in rows if at < len(row.cells)}
            for at in self.columns.find("type", "status", "product", "remark")
        }
        self.can_mark_sales = (
            self.has_negatives
            or bool(self.columns.find("sale_date", "sale_grams", "sold"))
            or any(
                self.actions[at] & {"sell", "sold"} for at in self.columns.find("type", "status")
            )
        )
        self.meanings = {row.number: read_meaning(row, self.can_mark_sales) for row in rows}
        self.unvalued_rows = [
            number for number, of in self.meanings.items() if of.reason not in (None, "void")
        ]
        self._check_statuses()

    def read(self, row: Row) -> Iterator[Lot | LeftOut]:
        meaning = self.meanings[row.number]
        if meaning.reason:
            name = row.text("product", "type", "purity", "status", "remark") or "-"
            yield LeftOut(row.number, name[:80], meaning.reason)
            return
        product = meaning.product or self.product or self._read_titles()
        lot = Lot(row.number, date.min, 0, note=row.text("remark", "note"), product=product)
        lot = replace(lot, is_withdrawal=meaning.action == "withdraw")
        sold_grams = None if is_zero(cell := row.cell("sale_grams")) else cell
        has_bought = any(not is_zero(of) for of in row.filled("grams", "total_grams").values())
        if sold_grams is not None and not has_bought:
            yield self._read_sale(row, replace(lot, grams=self._read_grams(row, sold_grams)))
            return
        lot = self._weigh(row, lot)
        if lot.is_withdrawal or self._is_a_sale(row, meaning):
            yield self._read_sale(row, lot)
            return
        lot = replace(lot, date=self._read_day(row, "date"))
        is_signed = self.has_negatives or meaning.action == "buy"
        yield _add_money(row, lot, find_prices(row), read_fees(row, is_sale=False), is_signed)
        if meaning.action in ("sell", "sold") or row.cell("sale_date") or sold_grams is not None:
            if sold_grams is not None:
                lot = replace(lot, grams=self._read_grams(row, sold_grams), count=1)
            yield self._read_own_sale(row, lot, meaning)
        elif meaning.action != "held":
            _question_sale_price(row, self.can_mark_sales)

    def check_balance(self, lots: Sequence[Lot]) -> None:
        """A balance that the rows do not add up to means that some rows are missing."""
        if not (rows := [row for row in self.rows if row.filled("balance")]):
            return
        net = sum(lot.grams_added for lot in lots)
        ends = [self._parse_grams(row.cell("balance")) for row in (rows[0], rows[-1])]
        if not any(abs(net - end) < _ROUNDING_GRAMS for end in ends):
            raise rows[-1].fault(
                rows[-1].cell("balance"),
                f"is a balance, but the rows add up to {net:.10g} g. Add the earlier rows, or give "
                f"{self.columns.suggest(self.columns.find('balance')[0], 'ignore')}.",
            )

    def _check_statuses(self) -> None:
        """Beside "active", a row that is "completed" may have been sold."""
        for at in self.columns.find("type", "status"):
            if {"held", "done"} <= self.actions[at]:
                raise UnreadableError(
                    f"the column {self.columns.names[at]!r} does not say plainly which rows were "
                    "sold. Write `terjual` or `sold` on those, and `disimpan` or `held` on others."
                )

    def _read_titles(self) -> Product | None:
        """Return the product that the sheet's name or title gives to rows that name none."""
        for title in self.titles:
            label = read_remark(title)
            if label.reason or (label.product not in (None, ANTAM) and not label.is_understood):
                raise UnreadableError(
                    f"its title, {title[:40]!r}, may mean that these are not Antam's bars. Name "
                    "them in a column `product`, or with --product."
                )
            if label.product:
                return label.product
        return None

    def _is_a_sale(self, row: Row, meaning: Meaning) -> bool:
        """Tell a sale from a purchase, which may itself be marked as since sold."""
        at = meaning.action_at
        if _is_negative(row):
            if meaning.action in ("buy", "held") and at is not None:
                raise row.fault(row.cells[at], "does not fit a negative weight. Correct either.")
            return True
        if row.cell("sale_date"):
            is_one_day = row.cell("sale_date") == row.cell("date") and meaning.action == "sell"
            has_both_prices = find_prices(row) and find_sale_prices(row)
            return not row.cell("date") or (is_one_day and not has_both_prices)
        types = (self.actions[of] for of in self.columns.find("type", "status"))
        if meaning.action is None and any({"buy", "sell"} <= actions for actions in types):
            raise UnreadableError(f"row {row.number} does not say whether it is beli or jual.")
        if meaning.action not in ("sell", "sold") or at is None:
            return False
        is_status = self.columns.roles[at] in ("status", "sold")
        if "buy" not in self.actions.get(at, ()):
            is_status |= self.columns.roles[at] == "type" and "held" in self.actions[at]
            return meaning.action == "sell" and not is_status
        if meaning.action == "sold" and self.columns.roles[at] != "type":
            raise row.fault(
                row.cells[at],
                "may be a sale, or a purchase that was sold later. Give "
                f"{self.columns.suggest(at, 'type')} for the first, or add its date of sale.",
            )
        return True

    def _read_sale(self, row: Row, lot: Lot) -> Lot:
        """Read a sale that has a row to itself."""
        if self.unvalued_rows and not lot.product and not row.cell("purity"):
            raise UnreadableError(
                f"in row {row.number}, the sale may be of row {self.unvalued_rows[0]}, which is "
                "left out. Say what was sold in a column `product`."
            )
        day = self._read_day(row, "sale_date" if row.cell("sale_date") else "date")
        sale = replace(lot, date=day, is_sale=True)
        if sale.is_withdrawal:
            return sale
        return _add_money(row, sale, find_proceeds(row), read_fees(row, is_sale=True))

    def _read_own_sale(self, row: Row, purchase: Lot, meaning: Meaning) -> Lot:
        """Read the sale that stands on the row of its purchase."""
        sale = replace(purchase, is_sale=True, is_dated=bool(row.cell("sale_date")))
        if sale.is_dated:
            sale = replace(sale, date=self._read_day(row, "sale_date"))
            if meaning.action == "held" and not row.cell("sale_grams"):
                raise row.fault(row.cell("sale_date"), "is a date of sale, but the row is held.")
            if sale.date < purchase.date:
                raise row.fault(row.cell("sale_date"), "is a sale before its purchase. Correct it.")
        # The row's fees are the purchase's.
        return _add_money(row, sale, find_sale_prices(row), 0)

    def _read_day(self, row: Row, role: str) -> date:
        when = self.whens.get((row.number, role))
        if when is None or when.is_month or not 1900 < when.moment.year < 9999:
            raise row.fault(row.cell(role), "is not a day. Write it as 2024-12-30.")
        return when.in_jakarta().date()

    def _weigh(self, row: Row, lot: Lot) -> Lot:
        """Fill in the number of pieces and the weight of each."""
        each, in_all = row.cell("grams"), row.cell("total_grams")
        if each is None and in_all is None and not self.columns.find("grams"):
            labels = map(read_label, row.filled(*LABEL_ROLES).values())
            each = next((label.grams for label in labels if label.grams), None)
            if re.fullmatch(GRAM_UNIT, _plain(row.cell("unit"))):
                # The quantity is the row's weight: 10 grams of "Antam 5 gr" are two bars.
                grams = self._read_grams(row, row.cell("quantity"))
                count = int(grams / each) if each and not grams % each else 1
                return replace(lot, grams=grams / count, count=count)
        count = _read_count(row)
        if each is None and in_all is not None:
            grams = self._read_grams(row, in_all) / count
            return replace(lot, grams=self._read_grams(row, grams), count=count)
        grams = self._read_grams(row, each)
        if in_all is not None and abs(self._parse_grams(in_all) - grams * count) > _ROUNDING_GRAMS:
            at = self.columns.find("total_grams")[0]
            raise row.fault(
                in_all,
                "is not the weight times the quantity. Correct it, or give "
                f"{self.columns.suggest(at, 'balance')} if it is a running total.",
            )
        return replace(lot, grams=grams, count=count)

    def _read_grams(self, row: Row, cell: Any) -> float:
        if not _LIGHTEST_GRAMS <= (grams := self._parse_grams(cell)) <= _HEAVIEST_GRAMS:
            raise row.fault(cell, "is not a weight. Write grams, as 10 or 0.5.")
        return round(grams, 6)

    def _parse_grams(self, cell: Any) -> float:
        """Return the weight without its sign, or 0 if the cell is not one."""
        text = re.sub(r"([.,]\d{9})\d+", r"\1", _plain(cell).strip("+-() "))
        try:
            return parse_grams(re.sub(r"[.,]000\b", "", text) if self.has_decimals else text)
        except ValueError:
            return 0


def _check_size(n_bars: int) -> None:
    if n_bars > _MOST_LOTS:
        raise UnreadableError(f"it lists more than {_MOST_LOTS:,} bars. Split it.")


def _read_count(row: Row) -> int:
    """Return the number of pieces. Words such as "x2" must agree with it."""
    count = 1
    if (cell := row.cell("quantity")) is not None:
        written = re.fullmatch(r"[-+]?([1-9]\d{0,3})([.,]0{1,2})?\s*([a-z]*)", _plain(cell))
        if not written or re.fullmatch(f"{GRAM_UNIT}|kg", written[3]):
            raise row.fault(cell, "is not a number of pieces. Write it as 1 or 2.")
        count = int(written[1])
    for at, cell in row.filled(*LABEL_ROLES).items():
        label = read_label(cell)
        # Beside other words, "12x" may count instalments.
        if label.count not in (None, count) and (label.is_understood or label.is_bar):
            raise row.fault(
                cell,
                f"names {label.count} pieces. Give their number in a column `quantity`, with the "
                f"weight of one, or give {row.columns.suggest(at, 'note')} if that is only a note.",
            )
    return count


def _add_money(
    row: Row, lot: Lot, prices: Mapping[str, int], extra: int, is_signed: bool = True
) -> Lot:
    amounts = read_money(row, prices, lot.grams, lot.count, extra, is_signed=is_signed)
    return replace(lot, paid=next(iter(amounts), None), other_readings=amounts[1:])


def _question_sale_price(row: Row, can_mark_sales: bool) -> None:
    for at in find_sale_prices(row).values():
        # Ignoring the column would also drop the prices of the rows that were sold.
        remedy = "empty the cell" if can_mark_sales else row.columns.suggest(at, "ignore")
        raise row.fault(
            row.cells[at],
            "is a selling price on a row that is not marked as sold. Add a column `tanggal jual` "
            f"if it was sold. Otherwise give {row.columns.suggest(at, 'price')} if it is what you "
            f"paid, or {remedy}.",
        )


def _plain(cell: Any) -> str:
    return str(cell).strip().lstrip("'").lower().translate(_DASHES)


def _is_negative(row: Row) -> bool:
    cells = row.filled("grams", "total_grams", "quantity").values()
    return any(re.match(r"[-(]\s*\d|[\d.,]+-$", _plain(cell)) for cell in cells)


def _is_in_a_code_page(content: bytes) -> bool:
    """Workbooks and UTF-16, which say what they are, hold zero bytes."""
    return b"\0" not in content and content.decode("utf-8", "ignore").encode() != content


def _choose_sheet(
    grids: dict[str, Grid], wanted: str | None, chosen: Mapping[str, str]
) -> tuple[str, Grid, int]:
    named = select_sheets(grids, wanted)
    headers = {name: find_header(grid, chosen) for name, grid in named.items()}
    found = {name: first_row for name, first_row in headers.items() if first_row is not None}
    sales = [name for name, grid in named.items() if read_label(name).mentions_a_sale and grid[1:]]
    if found and sales and not wanted and len(grids) > 1:
        raise UnreadableError(
            f"its sheet {sales[0]!r} seems to list sales. Put the purchases and the sales in one "
            "list, with a column `type`, or give --sheet to read one sheet alone."
        )
    if len(found) > 1:
        raise UnreadableError(f"it has several lists. Give --sheet with one of {[*found]}.")
    if not found:
        raise UnreadableError(
            "it has no columns of dates and weights. Head them `date` and `grams`, or `tanggal` "
            'and `gram`, or name them as in --column "kapan=date".'
        )
    ((name, first_row),) = found.items()
    return name, grids[name], first_row


def _find_rows(grid: Grid, columns: Columns, warnings: list[str]) -> Iterator[Row]:
    header = grid[columns.first_row - 1] if columns.first_row else None
    for number, cells in enumerate(grid[columns.first_row :], start=columns.first_row + 1):
        row = Row(number, cells, columns)
        day = row.cell("date") or row.cell("sale_date")
        filled = [cell for cell in cells if not is_blank(cell)]
        is_comment = filled and str(cells[0]).startswith("#") and not is_any_date(day)
        if not filled or cells == header or is_total(cells, day) or is_comment:
            continue
        is_remark = len(filled) == 1 and not row.filled(*_WEIGHT_ROLES)
        if is_remark and not is_any_date(day) and not str(filled[0]).strip()[0].isdigit():
            label = read_remark(filled[0])
            if label.mentions_a_sale or label.reason or label.product not in (None, ANTAM):
                raise row.fault(
                    filled[0],
                    "may be a heading for the rows below it. Say that on each row, in a column "
                    "`type` or `product`, and remove the heading.",
                )
            warnings.append(f"Row {number}, {show_row(cells)[:40]!r}, is no bar and is left out.")
        elif not all(map(is_blank, cells[len(columns.roles) :])):
            raise UnreadableError(
                f"row {number}, {show_row(cells)!r}, has more cells than there are columns. Put "
                'quotes round a cell that holds the separator, as in "0,5", or head the column.'
            )
        else:
            yield row


def _read_dates(
    rows: Sequence[Row], order: DateOrder | None, warnings: list[str]
) -> dict[tuple[int, str], When | None]:
    """Dates of purchase and of sale are read together, since either may settle the order."""
    cells = {
        (row.number, role): cell
        for role in ("date", "sale_date")
        for row in rows
        if (cell := row.cell(role)) is not None
    }
    try:
        whens = read_date_column([*cells.values()], order, is_daily=True)
    except UnclearOrderError:
        # Where the orders are mixed, a row that is not day first is then refused by its number.
        whens = read_date_column([*cells.values()], "day-first", is_daily=True)
        if all(whens):
            if not rows[0].columns.is_indonesian:
                raise
            warnings.append(
                "The dates are read day first, as the headers are Indonesian. If they are not, "
                "give --dates month-first."
            )
    return dict(zip(cells, whens, strict=True))
