"""What the gold in a ledger is worth, and what its sales gained. Nothing is stored or logged."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

from schemas.errors import InputRefusedError
from tasks.inform.answers.distribution import PriceDistribution
from tasks.inform.buying.bars import BUYBACK, INFLATION, PriceBook, plain_grams
from tasks.inform.buying.break_even import (
    CHANCE_NAMES,
    chances_of_rising,
    choose_outlook,
    find_break_even_price,
)
from tasks.inform.buying.ledger import LeftOut, Lot
from tasks.inform.buying.sales import Disposal, Piece, apply_sales, infer_product, split_into_pieces
from tasks.inform.buying.terms import ANTAM, SAVINGS, Fees, Product, Taxes, whole_rupiah
from tasks.inform.buying.waiting import say_caution
from tasks.inform.buying.zakat import assess_zakat
from tasks.inform.wording import Wording
from tasks.ingest.parsing.unreadable import UnreadableError
from warehouse.connection import Record
from warehouse.prices import Posting

# Shops' margins and discounts stay well within this ratio to the posted price.
_FAR_RATIO = 1.33
_DAYS_IN_A_YEAR = 365.25
# Over less, a yearly rate only magnifies the spread: a bar bought yesterday would show -100%.
_LEAST_DAYS_HELD = 90
# The newest rate of inflation stands in for at most this many months that are not yet published.
_MOST_MONTHS_UNPUBLISHED = 4


def value_holdings(
    entries: Sequence[Lot | LeftOut],
    book: PriceBook,
    outlooks: Mapping[str, PriceDistribution] | None = None,
    say: Wording | None = None,
) -> Record:
    """Return what `emas holdings` gives. `outlooks` are the forecasts of buyback prices."""
    valuer = _Valuer(book, outlooks or {})
    lots = [entry for entry in entries if isinstance(entry, Lot)]
    for lot in lots:
        if lot.date > (today := book.as_of.date()):
            raise UnreadableError(
                f"in row {lot.row}, {lot.date} is in the future: today is {today}. Correct it."
            )
    bought = valuer.buy([lot for lot in lots if not lot.is_sale])
    held, disposals = apply_sales(bought, [lot for lot in lots if lot.is_sale])
    sales = [valuer.describe_sale(of) for of in disposals if not of.sale.is_withdrawal]
    left_out = [entry for entry in entries if isinstance(entry, LeftOut)] + [
        LeftOut(sale.row, f"{sale.grams * sale.count:.10g} g", "withdrawn")
        for sale, _, _ in disposals
        if sale.is_withdrawal
    ]
    # A sale that the ledger lists twice is among the disposals once.
    movements = [lot for lot in lots if not lot.is_sale] + [of.sale for of in disposals]
    gross = sum(book.sell(piece.grams, piece.product).buyback_gross for piece in held)
    prices = [valuer.describe_price(product) for product in dict.fromkeys(p.product for p in held)]
    made = [valuer.outlooks[id].forecast["as_of"] for of in prices if (id := of["forecast_series"])]
    buyback = book.find(BUYBACK)
    return {
        "lots": [valuer.describe_piece(piece) for piece in held],
        "total": valuer.value(held)
        | {
            "realised_gain": sum(sale["realised_gain"] or 0 for sale in sales),
            "worth_together": valuer.value_together(held),
        },
        "sales": sales,
        "left_out": [entry._asdict() for entry in sorted(left_out)],
        "zakat": assess_zakat(movements, gross, book),
        "prices": prices,
        "buyback_price": whole_rupiah(buyback.value) if buyback else None,
        "buyback_date": buyback.date if buyback else None,
        "forecast_as_of": min(made, default=None),
        **book.describe(),
        "caution": " ".join(valuer.list_cautions(say or Wording("en"))) or None,
        "warnings": valuer.warnings,
    }


@dataclass
class _Valuer:
    book: PriceBook
    outlooks: Mapping[str, PriceDistribution]
    warnings: list[str] = field(default_factory=list)
    chances: dict[tuple[str, int, int], list[float | None]] = field(default_factory=dict)

    def buy(self, purchases: Sequence[Lot]) -> list[Piece]:
        """Settle each purchase's product and cost."""
        pieces, guessed = list[Piece](), dict[Product, list[int]]()
        unnamed = [lot.grams for lot in purchases if not lot.product]
        share = sum(grams % 0.5 > 0 for grams in unnamed) / max(len(unnamed), 1)
        for lot in purchases:
            product = infer_product(lot, Fees.on(lot.date, self.book.settings), share)
            pieces += split_into_pieces(lot, product, *self._find_cost(lot, product))
            if not lot.product:
                guessed.setdefault(product, []).append(lot.row)
        # A ledger that names no product and holds only bars is Antam's, and needs no warning.
        if any(piece.product != ANTAM for piece in pieces):
            for product, rows in guessed.items():
                kind = "Pegadaian's gold savings" if product == SAVINGS else "Antam's bars"
                self.warnings.append(
                    f"Rows that name no product, from row {rows[0]}, are taken as {kind} by their "
                    "weight. If they are not, add a column `product`, or give --product."
                )
        return pieces

    def describe_piece(self, piece: Piece) -> Record:
        return {
            "row": piece.lot.row,
            "date": piece.lot.date,
            **self.value([piece]),
            "paid_basis": piece.basis,
            "note": piece.lot.note,
            **self.describe_price(piece.product),
        }

    def describe_price(self, product: Product) -> Record:
        price = self.book.describe_buyback(product)
        outlook = choose_outlook(self.outlooks, price["buyback_series"])
        return price | {"forecast_series": outlook and outlook.target}

    def describe_sale(self, disposal: Disposal) -> Record:
        sale, product, paid = disposal
        received, basis = self._find_proceeds(sale, product)
        return {
            "row": sale.row,
            "date": sale.date if sale.is_dated else None,
            "product": product.id,
            "grams": plain_grams(sale.grams * sale.count),
            "paid": paid,
            "received": received,
            "received_basis": basis,
            "realised_gain": None if received is None else received - paid,
        }

    def value(self, pieces: Sequence[Piece]) -> Record:
        """Value each piece as if it were sold alone."""
        book = self.book
        prices = {of: self.describe_price(of) for of in {piece.product for piece in pieces}}
        day = max((of["buyback_date"] for of in prices.values()), default=book.as_of.date())
        weights, paid = [piece.grams for piece in pieces], sum(piece.paid for piece in pieces)
        worth = self._sell_each(pieces)
        payments = [(piece.lot.date, piece.paid) for piece in pieces]
        price = None
        chances: Sequence[float | None] = [1.0 if worth >= paid else None] * len(CHANCE_NAMES)
        # Products with prices or taxes of their own have no one price at which they break even.
        terms = {(of["buyback_series"], book.taxes(product)) for product, of in prices.items()}
        if worth < paid and len(terms) == 1:
            ((series, taxes),) = terms
            today = whole_rupiah(book.require(series).value)
            price = find_break_even_price(weights, paid, taxes, today)
            chances = self._find_chances(series, today, price)
        return {
            "grams": plain_grams(sum(weights)),
            "paid": paid,
            "worth": worth,
            "gain": worth - paid,
            "gain_pct": round(100 * (worth / paid - 1), 2) if paid else None,
            "yearly_return_pct": yearly_return_pct(payments, worth, day) if paid else None,
            "yearly_inflation_pct": self._find_inflation_pct(payments, day) if paid else None,
            "break_even_price": price,
            **dict(zip(CHANCE_NAMES, chances, strict=True)),
        }

    def value_together(self, pieces: Sequence[Piece]) -> int:
        """Return the worth of all the pieces, with Antam's bars sold in one transaction."""
        grams = sum(piece.grams for piece in pieces if piece.product == ANTAM)
        others = self._sell_each([piece for piece in pieces if piece.product != ANTAM])
        return others + (self.book.sell(grams).to_receive if grams else 0)

    def list_cautions(self, say: Wording) -> list[str]:
        """Return the cautions of the forecasts that chances have been taken from."""
        quoted = dict.fromkeys(series for series, *_ in self.chances)
        cautions = {id: self.outlooks[id].forecast["caution"] for id in quoted}
        return [say_caution(id, caution, say) for id, caution in cautions.items() if caution]

    def _sell_each(self, pieces: Sequence[Piece]) -> int:
        return sum(self.book.sell(piece.grams, piece.product).to_receive for piece in pieces)

    def _find_cost(self, lot: Lot, product: Product) -> tuple[int, str]:
        """Return what was paid and its basis: `given`, or how that day's price was found."""
        book, purchase = self.book, None
        if book.find_recent(product.sell, lot.date):
            try:
                purchase = book.buy(lot.grams, lot.date, product)
            except InputRefusedError:
                # The fee of this weight is not known, so it has no list price.
                purchase = None
        if lot.paid is not None:
            usual = purchase.to_pay * lot.count if purchase else self._estimate(lot, ANTAM.sell)
            return self._choose_amount(lot, lot.paid, usual), "given"
        if not purchase:
            raise UnreadableError(self._explain_no_price(lot, product.sell))
        return purchase.to_pay * lot.count, purchase.basis

    def _find_proceeds(self, sale: Lot, product: Product) -> tuple[int | None, str | None]:
        """Return what a sale paid out and its basis: `given`, `that_day` or `stand_in`."""
        book = self.book
        if sale.paid is not None:
            usual = self._estimate(sale, product.buyback) or self._estimate(sale, BUYBACK)
            return self._choose_amount(sale, sale.paid, usual), "given"
        if not sale.is_dated:
            self.warnings.append(
                f"In row {sale.row}, the sale has no date or price, so its gain is not counted."
            )
            return None, None
        own = book.find_recent(product.buyback, sale.date)
        if not (posting := own or book.find_recent(BUYBACK, sale.date)):
            raise UnreadableError(self._explain_no_price(sale, product.buyback))
        taxes = Taxes.on(sale.date, book.settings, product)
        received = taxes.sell(sale.grams * sale.count, whole_rupiah(posting.value)).to_receive
        return received, "that_day" if own else "stand_in"

    def _estimate(self, lot: Lot, series: str) -> float | None:
        """Return the gold's rough value on its day, to check a price against."""
        posting = self.book.find_recent(series, lot.date)
        return posting.value * lot.grams * lot.count if posting else None

    def _choose_amount(self, lot: Lot, given: int, usual: float | None) -> int:
        """Take the reading that fits that day's price, and warn if the only reading does not."""

        def is_near(amount: float) -> bool:
            return usual is not None and 1 / _FAR_RATIO <= amount / usual <= _FAR_RATIO

        if lot.other_readings:
            readings = sorted((given, *lot.other_readings))
            if usual and (near := list(filter(is_near, readings))):
                return min(near, key=lambda amount: abs(math.log(amount / usual)))
            raise UnreadableError(
                f"in row {lot.row}, the price may come to Rp {readings[0]:,} or Rp "
                f"{readings[-1]:,} in all. Head its column `total`, `price per piece` or `price "
                "per gram`, or give it that role with --column."
            )
        if usual and lot.is_dated and not is_near(given):
            grams, hint = lot.grams * lot.count, "Check the price, the weight and the date."
            if is_near(given * grams):
                hint = "It looks like the price a gram: if so, head its column `price per gram`."
            elif is_near(given * lot.count):
                hint = (
                    "It fits one piece: check that the weight is a piece's and the price for all."
                )
            elif any(is_near(given * lost * n) for lost in (1e3, 1e6) for n in (1, grams)):
                hint = "It looks as if the thousands were left off: give the whole price."
            self.warnings.append(
                f"In row {lot.row}, Rp {given:,} is far from the Rp {usual:,.0f} that {grams:g} g "
                f"{'fetched' if lot.is_sale else 'cost'} on {lot.date}, but is used. {hint}"
            )
        return given

    def _find_chances(self, series: str, today: int, price: int) -> Sequence[float | None]:
        if not (outlook := choose_outlook(self.outlooks, series)):
            return [None] * len(CHANCE_NAMES)
        if (key := (outlook.target, today, price)) not in self.chances:
            self.chances[key] = chances_of_rising(outlook, today, price)
        return self.chances[key]

    def _find_inflation_pct(self, payments: Sequence[tuple[date, int]], day: date) -> float | None:
        """Return the yearly return that would just have kept up with consumer prices."""
        rates, kept_up = self.book.postings.get(INFLATION, ()), 0.0
        for paid_on, paid in payments:
            if (rise := rise_of_prices(rates, paid_on, day)) is None:
                return None
            kept_up += paid * rise
        return yearly_return_pct(payments, kept_up, day)

    def _explain_no_price(self, lot: Lot, series: str) -> str:
        stored = self.book.postings.get(series, ())
        cause = f"has no stored price of {series} for {lot.grams:g} g"
        if stored and lot.date < stored[0].date:
            cause = f"is before the stored history, which starts on {stored[0].date}"
        return (
            f"in row {lot.row}, {lot.date} {cause}. Write the price "
            f"{'received' if lot.is_sale else 'paid'}, or load that day's with `emas import`."
        )


def yearly_return_pct(
    payments: Sequence[tuple[date, int]], worth: float, day: date
) -> float | None:
    """The one yearly rate at which the payments would have grown to `worth` by `day`."""
    held = [((day - paid_on).days, paid) for paid_on, paid in payments]
    if sum(days * paid for days, paid in held) < _LEAST_DAYS_HELD * sum(paid for _, paid in held):
        return None

    def grown_at(log_rate: float) -> float:
        return sum(
            paid * math.exp(min(log_rate * max(days, 0) / _DAYS_IN_A_YEAR, 600))
            for days, paid in held
        )

    low, high = -200.0, 200.0
    for _ in range(50):
        middle = (low + high) / 2
        low, high = (middle, high) if grown_at(middle) < worth else (low, middle)
    return round(100 * math.expm1(low), 2)


def rise_of_prices(year_on_year: Sequence[Posting], first: date, last: date) -> float | None:
    """The ratio of consumer prices on two days, or None if a rate is missing.

    Rates a year apart are chained back from the newest, each spread evenly over its twelve months.
    """
    rates = {_month_number(posting.date): posting.value for posting in year_on_year}
    newest = max(rates, default=0)
    if _month_number(last) - newest > _MOST_MONTHS_UNPUBLISHED:
        return None
    start, end, growth = _months_at(first), _months_at(last), 1.0
    for month in range(int(start), math.ceil(end)):
        if (rate_pct := rates.get(newest - max(newest - month, 0) // 12 * 12)) is None:
            return None
        growth *= (1 + rate_pct / 100) ** ((min(month + 1, end) - max(month, start)) / 12)
    return growth


def _month_number(day: date) -> int:
    return 12 * day.year + day.month


def _months_at(day: date) -> float:
    return _month_number(day) + day.day / 31
