"""What a weight of gold costs and what it fetches."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from datetime import date, datetime
from functools import cached_property
from typing import Literal

from schemas.buying_settings import BuyingSettings
from schemas.errors import EmasError
from schemas.series import ANTAM_BARS, BUILT_IN_SERIES
from tasks.inform.buying.margins import MARGIN_SERIES, Margin, measure_margins
from tasks.inform.buying.terms import (
    ANTAM,
    PPM_IN_A_PERCENT,
    PRODUCTS,
    Fees,
    Product,
    Sale,
    Taxes,
    times_grams,
    whole_rupiah,
)
from warehouse.connection import Record, Warehouse
from warehouse.prices import Posting, read_postings

SELL, BUYBACK, INFLATION = ANTAM.sell, ANTAM.buyback, "inflation_yoy"
PRODUCT_SERIES = tuple(id for product in PRODUCTS for id in (product.sell, product.buyback))
BOOK_SERIES = (*MARGIN_SERIES, INFLATION, *ANTAM_BARS.values(), *PRODUCT_SERIES)
# An approximate price is derived from fees that began after its day, or are another brand's.
Basis = Literal["collected", "derived", "approximate"]


@dataclass(frozen=True)
class Purchase:
    list_price: int
    purchase_tax: int
    to_pay: int
    basis: Basis
    price_date: date


@dataclass(frozen=True)
class PriceBook:
    """The prices as they were known at a time, with the terms of buying and selling."""

    as_of: datetime
    settings: BuyingSettings
    postings: Mapping[str, Sequence[Posting]]

    @classmethod
    def read(cls, warehouse: Warehouse, settings: BuyingSettings, as_of: datetime) -> "PriceBook":
        return cls(as_of, settings, read_postings(warehouse, BOOK_SERIES, as_of))

    def taxes(self, product: Product = ANTAM) -> Taxes:
        return Taxes.on(self.as_of.date(), self.settings, product)

    @property
    def fees(self) -> Fees:
        return Fees.on(self.require(SELL).date, self.settings)

    @property
    def is_simulated(self) -> bool:
        return any(found.is_simulated for id in PRODUCT_SERIES if (found := self.find(id)))

    @property
    def spread_pct(self) -> float | None:
        """Antam's spread on 1 g, before tax. None unless both prices are of one day."""
        return self.find_spread_pct(ANTAM)

    @cached_property
    def margins(self) -> list[Margin]:
        """The spread and the premium over world gold, each against its own history."""
        return measure_margins(self.postings, self.as_of.date())

    def find(self, series: str, day: date | None = None) -> Posting | None:
        """The price that stood on a day, by default today. A reseller may post a day ahead."""
        postings = self.postings.get(series, ())
        count = bisect_right(postings, day or self.as_of.date(), key=lambda posting: posting.date)
        return postings[count - 1] if count else None

    def find_recent(self, series: str, day: date) -> Posting | None:
        """The price that stood on a day, unless it was by then too old to count."""
        posting, oldest_days = self.find(series, day), BUILT_IN_SERIES[series].stale_after_days
        return posting if posting and (day - posting.date).days <= oldest_days else None

    def find_spread_pct(self, product: Product) -> float | None:
        sell, buyback = self.require(product.sell), self.find(product.buyback)
        if not buyback or buyback.date != sell.date:
            return None
        return 100 * (1 - buyback.value / sell.value)

    def require(self, series: str, day: date | None = None) -> Posting:
        if not (posting := self.find(series, day)):
            raise EmasError(
                f"No price of {series} is stored as of {self.as_of:%Y-%m-%d %H:%M}. Collect it "
                "with `emas run`, or load it with `emas import`."
            )
        return posting

    def buy(self, grams: float, day: date | None = None, product: Product = ANTAM) -> Purchase:
        posting = self.require(product.sell, day)
        fees = Fees.on(posting.date, self.settings)
        if product != ANTAM:
            return _buy_at_pegadaian(grams, product, posting, fees)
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

    def sell(self, grams: float, product: Product = ANTAM) -> Sale:
        return self.taxes(product).sell(grams, self.describe_buyback(product)["buyback_price"])

    def describe_buyback(self, product: Product) -> Record:
        """The price at which a product is valued. Antam's stands in for one that is not stored."""
        series = product.buyback if self.find(product.buyback) else BUYBACK
        posting = self.require(series)
        return {
            "product": product.id,
            "buyback_series": series,
            "buyback_price": whole_rupiah(posting.value),
            "buyback_date": posting.date,
            "is_stand_in": series != product.buyback,
            "buyback_tax_pct": self.taxes(product).buyback_ppm / PPM_IN_A_PERCENT,
        }

    def quote(self, grams: float) -> Record:
        """What an Antam bar costs and fetches. What it fetches is None with no buyback price."""
        purchase, buyback = asdict(self.buy(grams)), self.find(BUYBACK)
        return {
            "grams": plain_grams(grams),
            **{name: purchase.pop(name) for name in ("list_price", "purchase_tax", "to_pay")},
            **(self.sell(grams)._asdict() if buyback else dict.fromkeys(Sale._fields)),
            **purchase,
            "buyback_date": buyback.date if buyback else None,
        }

    def compare_products(self, grams: float) -> list[Record]:
        """What this weight costs and fetches as each product that has a stored selling price."""
        stored = [product for product in PRODUCTS if self.find(product.sell)]
        is_listed = grams in self.fees.by_grams
        return [self._quote_briefly(grams, of) for of in stored if is_listed or not of.is_bar]

    def _quote_briefly(self, grams: float, product: Product) -> Record:
        purchase, buyback = self.buy(grams, product=product), self.find(product.buyback)
        spread_pct = self.find_spread_pct(product)
        return {
            "product": product.id,
            "to_pay": purchase.to_pay,
            "to_receive": self.sell(grams, product).to_receive if buyback else None,
            "spread_pct": None if spread_pct is None else round(spread_pct, 2),
            "basis": purchase.basis,
            "price_date": purchase.price_date,
            "buyback_date": buyback.date if buyback else None,
        }

    def describe(self) -> Record:
        """The tax rates, thresholds and time that every answer reports."""
        taxes = self.taxes()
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


def _buy_at_pegadaian(grams: float, product: Product, posting: Posting, fees: Fees) -> Purchase:
    """Pegadaian and its shop, Galeri24, list no tax, and only their price for 1 g is stored."""
    one_gram = whole_rupiah(posting.value)
    if grams == 1 or not product.is_bar:
        price = times_grams(one_gram, grams)
        return Purchase(price, 0, price, "collected", posting.date)
    fees.check_weight(grams)
    price = fees.derive_list_price(grams, one_gram)
    return Purchase(price, 0, price, "approximate", posting.date)


def plain_grams(grams: float) -> float:
    """Round a weight, so that ten grams are written 10, not 10.0."""
    grams = round(grams, 6)
    return int(grams) if grams == int(grams) else grams
