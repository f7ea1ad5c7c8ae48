"""What a bar costs and what it fetches."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from datetime import date, datetime
from functools import cached_property
from typing import Literal

from schemas.buying_settings import BuyingSettings
from schemas.errors import EmasError
from schemas.series import ANTAM_BARS
from tasks.inform.buying.margins import MARGIN_SERIES, Margin, measure_margins
from tasks.inform.buying.terms import PPM_IN_A_PERCENT, Fees, Sale, Taxes, whole_rupiah
from warehouse.connection import Record, Warehouse
from warehouse.prices import Posting, read_postings

SELL, BUYBACK, INFLATION = "antam_sell", "antam_buyback", "inflation_yoy"
COUNTER_SERIES = (*MARGIN_SERIES, INFLATION, *ANTAM_BARS.values())
# An approximate price is derived from fees that began after its day.
Basis = Literal["collected", "derived", "approximate"]


@dataclass(frozen=True)
class Purchase:
    list_price: int
    purchase_tax: int
    to_pay: int
    basis: Basis
    price_date: date


@dataclass(frozen=True)
class Counter:
    """Antam's prices as they were known at a time, with the terms of buying and selling."""

    as_of: datetime
    settings: BuyingSettings
    postings: Mapping[str, Sequence[Posting]]

    @classmethod
    def read(cls, warehouse: Warehouse, settings: BuyingSettings, as_of: datetime) -> "Counter":
        return cls(as_of, settings, read_postings(warehouse, COUNTER_SERIES, as_of))

    @property
    def taxes(self) -> Taxes:
        return Taxes.on(self.as_of.date(), self.settings)

    @property
    def fees(self) -> Fees:
        return Fees.on(self.require(SELL).date, self.settings)

    @property
    def is_simulated(self) -> bool:
        return any(found.is_simulated for id in (SELL, BUYBACK) if (found := self.find(id)))

    @property
    def spread_pct(self) -> float | None:
        """Of the 1 g bar's price, before tax. None unless both prices are of one day."""
        sell, buyback = self.require(SELL), self.find(BUYBACK)
        if not buyback or buyback.date != sell.date:
            return None
        return 100 * (1 - buyback.value / sell.value)

    @cached_property
    def margins(self) -> list[Margin]:
        """The spread and the premium over world gold, each against its own history."""
        return measure_margins(self.postings, self.as_of.date())

    def find(self, series: str, day: date | None = None) -> Posting | None:
        """The price that stood on a day, by default today. A reseller may post a day ahead."""
        postings = self.postings.get(series, ())
        count = bisect_right(postings, day or self.as_of.date(), key=lambda posting: posting.date)
        return postings[count - 1] if count else None

    def require(self, series: str, day: date | None = None) -> Posting:
        if not (posting := self.find(series, day)):
            raise EmasError(
                f"No price of {series} is stored as of {self.as_of:%Y-%m-%d %H:%M}. Collect it "
                "with `emas run`, or load it with `emas import`."
            )
        return posting

    def buy(self, grams: float, day: date | None = None) -> Purchase:
        posting = self.require(SELL, day)
        fees = Fees.on(posting.date, self.settings)
        listed = self.find(SELL if grams == 1 else ANTAM_BARS.get(grams, ""), posting.date)
        basis: Basis
        if listed and listed.date == posting.date:
            price, basis = whole_rupiah(listed.value), "collected"
        else:
            fees.check_weight(grams)
            price = fees.derive_list_price(grams, whole_rupiah(posting.value))
            basis = "derived" if fees.since <= posting.date else "approximate"
        tax = Taxes.on(day or self.as_of.date(), self.settings).on_purchase(price)
        return Purchase(price, tax, price + tax, basis, posting.date)

    def sell(self, grams: float) -> Sale:
        return self.taxes.sell(grams, whole_rupiah(self.require(BUYBACK).value))

    def quote(self, grams: float) -> Record:
        """With no buyback price stored, the figures of a sale are None."""
        purchase, buyback = asdict(self.buy(grams)), self.find(BUYBACK)
        return {
            "grams": plain_grams(grams),
            **{name: purchase.pop(name) for name in ("list_price", "purchase_tax", "to_pay")},
            **(self.sell(grams)._asdict() if buyback else dict.fromkeys(Sale._fields)),
            **purchase,
            "buyback_date": buyback.date if buyback else None,
        }

    def describe(self) -> Record:
        """What every answer rests on."""
        taxes = self.taxes
        return {
            "purchase_tax_pct": taxes.purchase_ppm / PPM_IN_A_PERCENT,
            "buyback_tax_pct": taxes.buyback_ppm / PPM_IN_A_PERCENT,
            "tax_threshold": taxes.threshold,
            "stamp_duty_threshold": taxes.stamp_duty_threshold,
            "as_of": self.as_of.replace(microsecond=0),
            "is_simulated": self.is_simulated,
        }

    def quote_every_weight(self) -> list[Record]:
        return [self.quote(grams) for grams in self.fees.by_grams]


def plain_grams(grams: float) -> float:
    """So that ten grams are written 10, not 10.0."""
    return int(grams) if grams == int(grams) else round(grams, 6)
