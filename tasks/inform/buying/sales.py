"""Which gold each sale took, and so what is still held."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from tasks.inform.buying.ledger import Lot
from tasks.inform.buying.terms import ANTAM, SAVINGS, Fees, Product, whole_rupiah
from tasks.ingest.parsing.unreadable import UnreadableError

# Weights are kept to the microgram.
_DECIMALS = 6


@dataclass
class Piece:
    """One bar or one deposit of savings, or what is left of it."""

    lot: Lot
    product: Product
    grams: float
    paid: int
    # `given`, or the basis of that day's price.
    basis: str


class Disposal(NamedTuple):
    sale: Lot
    product: Product
    # What was paid for the gold that it took.
    paid: int


def infer_product(lot: Lot, fees: Fees, share_of_fractions: float) -> Product:
    """Return a purchase's product, which its weight tells if the ledger does not.

    `share_of_fractions` is the share of unnamed purchases whose weight is no multiple of 0.5 g.
    If it is over half, all unnamed purchases are savings. Otherwise a weight on Antam's list is
    Antam's bar, and any other is savings. With no fractions at all, a weight such as 4 g could be
    two bars or another brand, so it is refused.
    """
    if lot.product:
        return lot.product
    if lot.grams in fees.by_grams and share_of_fractions <= 0.5:
        return ANTAM
    if share_of_fractions:
        return SAVINGS
    raise UnreadableError(
        f"in row {lot.row}, Antam sells no bar of {lot.grams:g} g. Give each bar a row or add a "
        "column `quantity`, or name the gold in a column `product` or with --product."
    )


def split_into_pieces(lot: Lot, product: Product, paid: int, basis: str) -> Iterator[Piece]:
    """Share the payment among the pieces, to the rupiah."""
    each, spare = divmod(paid, lot.count)
    return (Piece(lot, product, lot.grams, each + (n < spare), basis) for n in range(lot.count))


def apply_sales(
    pieces: Sequence[Piece], sales: Sequence[Lot]
) -> tuple[list[Piece], list[Disposal]]:
    """Return what is still held, in the ledger's order, and what each sale took.

    A sale on the row of its purchase takes that gold. Any other takes the oldest bar of its product
    and weight, or else the oldest grams of its product, from what was bought up to its day.
    """
    held = [replace(piece) for piece in pieces]
    oldest_first = sorted(held, key=lambda piece: piece.lot.date)
    by_row: dict[int, list[Piece]] = {}
    for piece in held:
        by_row.setdefault(piece.lot.row, []).append(piece)
    others = sorted((sale for sale in sales if sale.row not in by_row), key=lambda of: of.date)
    disposals = []
    for sale in (sale for sale in sales if sale.row in by_row):
        stock = by_row[sale.row]
        # A ledger may mark the bar as sold and also list the sale, which is then one sale.
        if twin := next((of for of in others if _is_twin(sale, of, stock[0].product)), None):
            others.remove(twin)
        fuller = twin if twin and (twin.paid or not sale.paid) else sale
        disposals.append(Disposal(fuller, stock[0].product, _take(sale, stock)))
    for sale in others:
        stock = [piece for piece in oldest_first if piece.grams and piece.lot.date <= sale.date]
        product = sale.product or _infer_sold_product(sale, stock)
        stock = [piece for piece in stock if piece.product == product]
        disposals.append(Disposal(sale, product, _take(sale, stock)))
    return [piece for piece in held if piece.grams], sorted(disposals, key=lambda of: of.sale.row)


def _is_twin(marked: Lot, listed: Lot, product: Product) -> bool:
    return (
        (listed.grams, listed.count) == (marked.grams, marked.count)
        and not listed.is_withdrawal
        and listed.product in (None, product)
        and (listed.date == marked.date if marked.is_dated else listed.date >= marked.date)
    )


def _infer_sold_product(sale: Lot, stock: Sequence[Piece]) -> Product:
    """An unnamed sale is of the only product held, or of the only one that fits its weight."""
    products = {piece.product for piece in stock}
    if len(products) > 1:
        fitting = {of.product for of in stock if of.product.is_bar and of.grams == sale.grams}
        is_fraction = sale.grams % 0.5
        products = fitting or (products & {SAVINGS} if is_fraction else products) or products
    if len(products) > 1:
        names = " or ".join(sorted(product.id for product in products))
        raise UnreadableError(
            f"in row {sale.row}, the sale may be of {names}. Say which in a column `product`."
        )
    return next(iter(products), ANTAM)


def _take(sale: Lot, stock: Sequence[Piece]) -> int:
    """Take the sale's gold out of the stock, and return what was paid for it."""
    wanted = round(sale.grams * sale.count, _DECIMALS)
    if wanted > (available := round(sum(piece.grams for piece in stock), _DECIMALS)):
        raise UnreadableError(
            f"in row {sale.row}, {wanted:.10g} g is sold, but only {available:.10g} g of that "
            f"product was held on {sale.date}. Add the purchase, or correct the row."
        )
    alike = [of for of in stock if of.product.is_bar and of.grams == sale.grams][: sale.count]
    paid = 0
    for piece in (*alike, *stock):
        if grams := min(wanted, piece.grams):
            share = whole_rupiah(piece.paid * grams / piece.grams)
            piece.grams, piece.paid = round(piece.grams - grams, _DECIMALS), piece.paid - share
            wanted, paid = round(wanted - grams, _DECIMALS), paid + share
    return paid
