"""One row of a ledger: what happened, to which product, and for how much money."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from schemas.common.inert_text import without_controls
from schemas.common.typed_prices import list_readings
from schemas.series import BUILT_IN_SERIES
from tasks.inform.buying.ledger_columns import MONEY_ROLES, SALE_MONEY_ROLES, Columns
from tasks.inform.buying.ledger_labels import (
    GRAM_UNIT,
    PIECE_UNIT,
    Action,
    Label,
    Reason,
    is_fine_gold,
    read_flag,
    read_label,
)
from tasks.inform.buying.terms import ANTAM, GALERI24, SAVINGS, Product, times_grams, whole_rupiah
from tasks.ingest.parsing.numbers import is_blank
from tasks.ingest.parsing.unreadable import UnreadableError

_MOST_IDR = 1e13
# Only the order of size matters: it tells whether 1.500jt is one and a half million.
_ROUGH_IDR_PER_GRAM, _ROUGH_FEE_IDR = 1e6, 5e4
# A total may hold fees and taxes that the ledger does not list.
_MOST_UNLISTED_SHARE = 0.15
_UNITS = {"currency": r"idr|rp\.?|rupiah", "unit": f"{GRAM_UNIT}|{PIECE_UNIT}"}


@dataclass(frozen=True)
class Row:
    # As a spreadsheet numbers it.
    number: int
    cells: Sequence[Any]
    columns: Columns

    def filled(self, *roles: str) -> dict[int, Any]:
        """Return the cells of these roles that are not blank, by their column."""
        places = (at for at in self.columns.find(*roles) if at < len(self.cells))
        return {at: self.cells[at] for at in places if not is_blank(self.cells[at])}

    def cell(self, role: str) -> Any:
        return next(iter(self.filled(role).values()), None)

    def text(self, *roles: str) -> str:
        return "; ".join(without_controls(str(of)).strip() for of in self.filled(*roles).values())

    def fault(self, cell: Any, cause: str) -> UnreadableError:
        shown = "an empty cell" if cell in (None, "") else repr(str(cell)[:40])
        return UnreadableError(f"in row {self.number}, {shown} {cause}")


class Meaning(NamedTuple):
    """What a row's words say. Each part is None where they are silent."""

    action: Action | None
    # The column that gave the action.
    action_at: int | None
    product: Product | None
    reason: Reason | None


def read_meaning(row: Row, can_mark_sales: bool) -> Meaning:
    """Combine the row's type, status, product, purity and remarks.

    `can_mark_sales` says that the ledger marks its sales elsewhere, so remarks need not be asked.
    """
    labels = dict(_read_labels(row))
    stated = _choose_product(row, labels)
    for at, cell in row.filled("remark").items():
        label = read_remark(cell)
        if not label.is_understood:
            _question_remark(row, at, label, stated, can_mark_sales)
        else:
            labels[at] = label
    actions = {at: of.action for at, of in labels.items() if of.action not in (None, "done")}
    reasons: list[Reason] = ["void"] if "void" in actions.values() else []
    reasons += [label.reason for label in labels.values() if label.reason]
    sales = [at for at, action in actions.items() if action in ("sell", "sold")]
    holds = [at for at, action in actions.items() if action == "held"]
    if holds and any(actions[at] == "sold" for at in sales):
        raise row.fault(row.cells[holds[0]], "says that it is held, but it is also marked as sold.")
    action_at = next(iter(sales or holds or actions), None)
    return Meaning(
        None if action_at is None else actions[action_at],
        action_at,
        stated or _choose_product(row, labels),
        next(iter(reasons), None),
    )


def read_remark(cell: Any) -> Label:
    """Read free text, where some names of products are ordinary words.

    "Tabungan" is any savings, "emasku" is "my gold", and Pegadaian may be just the shop.
    """
    text = re.sub(r"\b(emasku|brankas|bsi|waris)\b", "", str(cell).lower())
    if not re.search(r"tabungan (emas|pegadaian)|(gold|pegadaian) savings?", text):
        text = re.sub(r"tabungan|savings?|pegadaian|digital", "", text)
    label = read_label(text) if len(text.strip()) > 1 else Label()
    # "Out" or "closed" is too weak to make a sale by itself, but enough to ask.
    if label.action in ("sell", "sold") and not label.mentions_a_sale:
        return Label(mentions_a_sale=label.is_understood, is_understood=False)
    return label


def _read_labels(row: Row) -> Iterator[tuple[int, Label]]:
    for at, cell in row.filled("type", "status").items():
        label = read_label(cell)
        is_named = bool(label.product or label.reason)
        if not (label.action or is_named) and str(cell).strip()[0].isdigit() and not label.grams:
            label = Label(is_understood=False)
        if not label.is_understood and (label.action or not is_named):
            raise row.fault(
                cell,
                "is not a known type, status or product. Write beli, jual, terjual, tarik fisik "
                f"or the brand. {row.columns.offer_to_ignore(at)}",
            )
        yield at, label
    for at, cell in row.filled("product").items():
        label = read_label(cell)
        if label.action in ("sell", "sold", "void") and not label.is_understood:
            raise row.fault(
                cell,
                "may mark the row as sold or cancelled. Write the brand alone, and what happened "
                "in a column `type`.",
            )
        is_known = label.product or label.reason or (label.is_understood and not _is_code(cell))
        yield at, label if is_known else Label(reason="brand")
    for at, cell in row.filled("purity").items():
        if (is_fine := is_fine_gold(cell)) is None:
            raise row.fault(cell, "is not a purity. Write it as 24K or 99.99%.")
        yield at, Label(reason=None if is_fine else "purity")
    for at, cell in row.filled("sold").items():
        if (is_sold := read_flag(cell)) is None:
            raise row.fault(cell, "does not say whether it was sold. Write yes or no.")
        yield at, Label(action="sold" if is_sold else "held")
    # Some apps write the time of deletion instead of a yes.
    for at, cell in row.filled("deleted").items():
        yield at, Label(action=None if read_flag(cell) is False else "void")
    for role, allowed in _UNITS.items():
        if (cell := row.cell(role)) and not re.fullmatch(allowed, str(cell).strip().lower()):
            raise row.fault(cell, "is a unit that is not read. Give grams and rupiah.")


def _is_code(cell: Any) -> bool:
    return str(cell).strip().isdigit()


def _choose_product(row: Row, labels: dict[int, Label]) -> Product | None:
    products = {label.product for label in labels.values() if label.product}
    # Savings may be backed by a brand, and Galeri24 may be the shop.
    if SAVINGS in products and not products & {GALERI24} and len(products) > 1:
        is_shop = any("pegadaian" in str(row.cells[at]).lower() for at in labels)
        products = products - {SAVINGS} if is_shop else {SAVINGS}
    is_unsure = SAVINGS in products and any(label.is_bar for label in labels.values())
    if is_unsure or len(products - {GALERI24}) > 1:
        raise row.fault(row.text("product", "type", "remark"), "fits two products. Name one.")
    return next(iter(products - {GALERI24} or products), None)


def _question_remark(
    row: Row, at: int, label: Label, stated: Product | None, can_mark_sales: bool
) -> None:
    """Refuse a remark that hints at a sale or a product without plainly stating it."""
    if label.mentions_a_sale and not can_mark_sales:
        doubt, column = "this was sold", "`type` with beli or jual"
    elif (label.reason and stated != ANTAM) or (label.product not in (None, ANTAM) and not stated):
        doubt, column = "this is not an Antam bar", "`product`"
    else:
        return
    raise row.fault(
        row.cells[at],
        f"may mean that {doubt}. If so, add a column {column}. If it is only a note, give "
        f"{row.columns.suggest(at, 'note')}.",
    )


def find_prices(row: Row) -> dict[str, int]:
    """Return the filled columns of money that are not headed as a sale's, by role."""
    return {role: at for role in MONEY_ROLES for at in row.filled(role)}


def find_sale_prices(row: Row) -> dict[str, int]:
    """Return the filled columns of money that are headed as a sale's, by the role without `sale_`.

    Apps write a price of 0 for what is not sold yet.
    """
    return {
        role: at
        for role in MONEY_ROLES
        for at, cell in row.filled(f"sale_{role}").items()
        if not is_zero(cell)
    }


def find_proceeds(row: Row) -> dict[str, int]:
    """Return the columns of money of a row that is only a sale, by role.

    A ledger with no column for selling prices writes them under any header. In one that has such
    a column, `harga beli` is the gold's cost, while a plain `total` still belongs to the sale.
    """
    plain = find_prices(row)
    if not row.columns.find(*SALE_MONEY_ROLES):
        return plain
    return {
        role: at
        for role, at in plain.items()
        if not row.columns.is_about_purchase(at) and not is_zero(row.cells[at])
    } | find_sale_prices(row)


def read_money(
    row: Row, prices: Mapping[str, int], grams: float, count: int, extra: int, *, is_signed: bool
) -> tuple[int, ...]:
    """Return what the columns `prices` come to in all, with the `extra` of fees and discounts.

    There are several amounts when a price may be for a gram, a piece or the row, and none when no
    price is given. `is_signed` allows a minus sign.
    """
    found = {}
    for role in filter(prices.__contains__, MONEY_ROLES):
        near = _ROUGH_IDR_PER_GRAM * (1 if role == "price_per_gram" else grams * count)
        found[role] = _read_rupiah(row, row.cells[prices[role]], near, is_signed=is_signed)
    if extra and not found:
        raise row.fault(row.text("fee", "discount"), "is a fee or discount with no price. Add it.")
    total = found.pop("total", None) or found.pop("amount", None)
    parts = [amount for role, of in found.items() for amount in _multiply(role, of, grams, count)]
    if total is None:
        role = next(iter(found), "")
        amounts = _multiply(role, found[role], grams, count) if role else []
        # A lone `price` is never taken for a gram's: it is used as given, with a warning.
        amounts = amounts[:2] if role == "price" and len(found) == 1 else amounts
        return _check_positive(row, [amount + extra for amount in dict.fromkeys(amounts)])
    nearest = min(parts, key=lambda part: abs(part - total), default=None)
    if nearest is None:
        has_fees_in = "total" in prices
    elif min(abs(nearest - total), abs(nearest + extra - total)) > _MOST_UNLISTED_SHARE * total:
        at = prices["total" if "total" in prices else "amount"]
        raise row.fault(
            row.cells[at],
            "does not agree with the row's price, weight and quantity. Correct them, or leave one "
            f"column out, as with {row.columns.suggest(at, 'ignore')}.",
        )
    else:
        has_fees_in = abs(nearest + extra - total) <= abs(nearest - total)
    return _check_positive(row, [total if has_fees_in else total + extra])


def _multiply(role: str, price: int, grams: float, count: int) -> list[int]:
    """List what a price under this header may come to for the whole row."""
    by_piece, by_gram = price * count, times_grams(price, grams * count)
    if role == "unit_price" and price < BUILT_IN_SERIES[ANTAM.sell].lowest:
        # Pegadaian quotes its savings for a hundredth of a gram.
        return [times_grams(100 * price, grams * count)]
    return {
        "amount": [price],
        "price": [price, by_piece, by_gram],
        "price_per_gram": [by_gram],
        "price_per_piece": [by_piece],
        "unit_price": [by_piece, by_gram],
    }[role]


def read_fees(row: Row, *, is_sale: bool) -> int:
    """Return what fees and discounts add to the row's money: a fee lowers what a sale pays."""
    fees, discounts = (
        sum(
            _read_rupiah(row, cell, _ROUGH_FEE_IDR, is_signed=True)
            for cell in row.filled(role).values()
            if not is_zero(cell)
        )
        for role in ("fee", "discount")
    )
    return -(fees + discounts) if is_sale else fees - discounts


def _check_positive(row: Row, amounts: list[int]) -> tuple[int, ...]:
    if any(amount < 1 for amount in amounts):
        raise UnreadableError(f"in row {row.number}, the money comes to nothing. Correct it.")
    return tuple(amounts)


def is_zero(cell: Any) -> bool:
    return bool(re.fullmatch(r"(rp\.?|idr)?\s*(0([.,]0+)?|-)", str(cell).strip().lower()))


def _read_rupiah(row: Row, cell: Any, near: float, *, is_signed: bool) -> int:
    """Each cell is read by itself: people mix styles, and no price has three decimals."""
    if isinstance(cell, str):
        text = cell.lstrip(" '")
        text = text.strip("+-\N{MINUS SIGN}() ").removesuffix(",") if is_signed else text
        readings = [] if re.search(r"(?i)\$|usd|%", text) else list_readings(text)
    else:
        readings = [cell] if type(cell) in (int, float) else []
    readings = [abs(amount) for amount in readings] if is_signed else readings
    if not (amounts := [amount for amount in readings if 1 <= amount < _MOST_IDR]):
        raise row.fault(
            cell,
            "is not a price in rupiah. Write it as 14700000, 14.700.000 or 14,7jt, or leave it "
            "out to use that day's.",
        )
    return whole_rupiah(min(amounts, key=lambda amount: abs(math.log(amount / near))))
