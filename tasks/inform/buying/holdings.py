"""What a person's bars are worth. Nothing here is stored or logged."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from schemas.errors import InputRefusedError
from schemas.series import BUILT_IN_SERIES
from tasks.inform.buying.bars import BUYBACK, INFLATION, SELL, Counter, plain_grams
from tasks.inform.buying.break_even import CHANCE_NAMES, chances_of_reaching, find_break_even_price
from tasks.inform.buying.lots import Lot
from tasks.inform.buying.returns import rise_of_prices, yearly_return_pct
from tasks.inform.buying.terms import Fees, whole_rupiah
from tasks.ingest.parsing.unreadable import UnreadableError
from warehouse.connection import Record
from warehouse.odds import PriceOutlook

# Shops' margins and discounts stay well within this ratio to Antam's price.
_FAR_RATIO = 1.33


class _Bought(NamedTuple):
    lot: Lot
    paid: int
    # `given`, or the basis of that day's price.
    basis: str


def value_holdings(
    lots: Sequence[Lot], counter: Counter, outlook: PriceOutlook | None = None
) -> Record:
    """What `emas holdings` gives. `outlook` is of the buyback price, from its newest posting on."""
    valuer, buyback = _Valuer(counter, outlook), counter.require(BUYBACK)
    bought = [valuer.settle(lot) for lot in lots]
    records = [
        {
            "row": one.lot.row,
            "date": one.lot.date,
            **valuer.value([one]),
            "paid_basis": one.basis,
            "note": one.lot.note,
        }
        for one in bought
    ]
    return {
        "lots": records,
        "total": valuer.value(bought),
        "buyback_price": whole_rupiah(buyback.value),
        "buyback_date": buyback.date,
        "forecast_as_of": outlook.as_of if outlook else None,
        **counter.describe(),
        "warnings": valuer.warnings,
    }


@dataclass
class _Valuer:
    counter: Counter
    outlook: PriceOutlook | None
    warnings: list[str] = field(default_factory=list)
    chances: dict[int, list[float | None]] = field(default_factory=dict)

    def settle(self, lot: Lot) -> _Bought:
        if lot.date > (today := self.counter.as_of.date()):
            raise UnreadableError(
                f"in row {lot.row}, {lot.date} is in the future: today is {today}. Correct it."
            )
        try:
            Fees.on(lot.date, self.counter.settings).check_weight(lot.grams)
        except InputRefusedError as error:
            raise UnreadableError(f"in row {lot.row}, {error}") from None
        posting = self.counter.find(SELL, lot.date)
        if not posting or (lot.date - posting.date).days > BUILT_IN_SERIES[SELL].stale_after_days:
            if lot.paid is None:
                raise UnreadableError(self._explain_no_price(lot))
            return _Bought(lot, lot.paid, "given")
        purchase = self.counter.buy(lot.grams, lot.date)
        if lot.paid is None:
            return _Bought(lot, purchase.to_pay, purchase.basis)
        self._warn_if_far(lot, lot.paid, purchase.to_pay)
        return _Bought(lot, lot.paid, "given")

    def value(self, bought: Sequence[_Bought]) -> Record:
        counter, buyback = self.counter, self.counter.require(BUYBACK)
        weights, paid = [one.lot.grams for one in bought], sum(one.paid for one in bought)
        worth = sum(counter.sell(grams).to_receive for grams in weights)
        payments = [(one.lot.date, one.paid) for one in bought]
        price = None
        chances: Sequence[float | None] = [1.0] * len(CHANCE_NAMES)
        if worth < paid:
            price = find_break_even_price(weights, paid, counter.taxes, whole_rupiah(buyback.value))
            chances = self._find_chances(price)
        return {
            "grams": plain_grams(sum(weights)),
            "paid": paid,
            "worth": worth,
            "gain": worth - paid,
            "gain_pct": round(100 * (worth / paid - 1), 2),
            "yearly_return_pct": yearly_return_pct(payments, worth, buyback.date),
            "yearly_inflation_pct": self._find_inflation_pct(payments, buyback.date),
            "break_even_price": price,
            **dict(zip(CHANCE_NAMES, chances, strict=True)),
        }

    def _find_chances(self, price: int) -> Sequence[float | None]:
        if self.outlook and price not in self.chances:
            self.chances[price] = chances_of_reaching(self.outlook, price)
        return self.chances.get(price, [None] * len(CHANCE_NAMES))

    def _find_inflation_pct(self, payments: Sequence[tuple[date, int]], day: date) -> float | None:
        """The return that would just have kept up with consumer prices."""
        rates, kept_up = self.counter.postings.get(INFLATION, ()), 0.0
        for paid_on, paid in payments:
            if (rise := rise_of_prices(rates, paid_on, day)) is None:
                return None
            kept_up += paid * rise
        return yearly_return_pct(payments, kept_up, day)

    def _warn_if_far(self, lot: Lot, paid: int, usual: int) -> None:
        def is_near(amount: float) -> bool:
            return 1 / _FAR_RATIO <= amount / usual <= _FAR_RATIO

        if is_near(paid):
            return
        hint = "Check the price, the weight and the date."
        if is_near(paid * lot.grams):
            hint = "It looks like the price a gram: give the price of the whole bar."
        elif any(is_near(paid * lost * n) for lost in (1e3, 1e6) for n in (1, lot.grams)):
            hint = "It looks as if the thousands were left off: give the whole price."
        self.warnings.append(
            f"In row {lot.row}, Rp {paid:,} is far from the Rp {usual:,} that {lot.grams:g} g "
            f"cost on {lot.date}, but is used. {hint}"
        )

    def _explain_no_price(self, lot: Lot) -> str:
        stored = self.counter.postings.get(SELL, ())
        cause = "has no stored price"
        if stored and lot.date < stored[0].date:
            cause = f"is before the stored history, which starts on {stored[0].date}"
        return (
            f"in row {lot.row}, {lot.date} {cause}. Write the price paid, or load that day's "
            "with `emas import`."
        )
