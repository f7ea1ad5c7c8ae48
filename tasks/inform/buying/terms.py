"""The products, and the taxes and fees of a day.

Money is whole rupiah, and a rate is whole parts per million.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple, TypeVar

from schemas.buying_settings import BarFees, BuybackTax, BuyingSettings, Dated, Tax
from schemas.errors import InputRefusedError
from schemas.series import SAVINGS_BUYBACK, SAVINGS_SELL

_PURCHASE_TAX = (
    Tax(rate_pct=Decimal(0)),
    Tax(
        since=date(2017, 10, 2),
        rate_pct=Decimal("0.45"),
        rate_without_tax_number_pct=Decimal("0.9"),
    ),
    # PMK 48/2023.
    Tax(since=date(2023, 5, 1), rate_pct=Decimal("0.25")),
)
_WITHHOLDING = BuybackTax(rate_pct=Decimal("1.5"), rate_without_tax_number_pct=Decimal(3))
_BUYBACK_TAX = (
    _WITHHOLDING.model_copy(update={"stamp_duty_idr": 0}),
    # Law 10/2020 set the stamp duty.
    _WITHHOLDING.model_copy(update={"since": date(2021, 1, 1)}),
    # PMK 51/2025: Pegadaian, which buys savings back, is a bullion bank.
    BuybackTax(since=date(2025, 8, 1), product="savings", rate_pct=Decimal("0.25")),
)
_BAR_FEES = (
    BarFees(
        since=date(2020, 11, 19),
        fees_idr={
            0.5: 80_000,
            1: 60_000,
            2: 60_000,
            3: 65_000,
            5: 75_000,
            10: 95_000,
            25: 112_000,
            50: 145_000,
            100: 212_000,
            250: 265_000,
            500: 320_000,
            1000: 600_000,
        },
    ),
)
_MILLION = 1_000_000
PPM_IN_A_PERCENT = 10_000

_Entry = TypeVar("_Entry", bound=Dated)


class Product(NamedTuple):
    """A kind of gold that has prices of its own."""

    id: str
    # The series of its selling price for 1 g, and of its buyback price a gram.
    sell: str
    buyback: str
    is_bar: bool = True


def _at_galeri24(id: str, brand: str) -> Product:
    return Product(id, f"galeri24_{brand}_sell", f"galeri24_{brand}_buyback")


ANTAM = Product("antam", "antam_sell", "antam_buyback")
UBS = _at_galeri24("ubs", "ubs")
GALERI24 = _at_galeri24("galeri24", "own")
LOTUS_ARCHI = _at_galeri24("lotus_archi", "lotus_archi")
SAVINGS = Product("savings", SAVINGS_SELL, SAVINGS_BUYBACK, is_bar=False)
# Galeri24 buys back only the Antam bars that were bought through Pegadaian, while Antam buys back
# any. So these prices are compared, but no holding is valued at them.
ANTAM_AT_GALERI24 = _at_galeri24("antam_at_galeri24", "antam")

HELD_PRODUCTS = (ANTAM, UBS, GALERI24, LOTUS_ARCHI, SAVINGS)
PRODUCTS = (*HELD_PRODUCTS, ANTAM_AT_GALERI24)


class Sale(NamedTuple):
    buyback_gross: int
    buyback_tax: int
    stamp_duty: int
    to_receive: int


@dataclass(frozen=True)
class Taxes:
    purchase_ppm: int
    buyback_ppm: int
    threshold: int
    stamp_duty: int
    stamp_duty_threshold: int

    @classmethod
    def on(cls, day: date, settings: BuyingSettings, product: Product = ANTAM) -> "Taxes":
        purchase = find_in_force(day, settings.purchase_tax, _PURCHASE_TAX)
        by_precedence = (
            [entry for entry in entries if entry.product == id]
            for entries in (settings.buyback_tax, _BUYBACK_TAX)
            for id in (product.id, None)
        )
        buyback = find_in_force(day, *by_precedence)
        return cls(
            _rate_ppm(purchase, settings.has_tax_number),
            _rate_ppm(buyback, settings.has_tax_number),
            buyback.threshold_idr,
            buyback.stamp_duty_idr,
            buyback.stamp_duty_threshold_idr,
        )

    def on_purchase(self, list_price: int) -> int:
        return _share(list_price, self.purchase_ppm)

    def sell(self, grams: float, buyback_price: int) -> Sale:
        """Return what one transaction pays out. The thresholds apply to its whole amount."""
        gross = times_grams(buyback_price, grams)
        tax = _share(gross, self.buyback_ppm) if gross > self.threshold else 0
        duty = self.stamp_duty if gross > self.stamp_duty_threshold else 0
        return Sale(gross, tax, duty, gross - tax - duty)


@dataclass(frozen=True)
class Fees:
    by_grams: Mapping[float, int]
    since: date

    @classmethod
    def on(cls, day: date, settings: BuyingSettings) -> "Fees":
        """The fees in force on a day. A day before the earliest known fees takes those."""
        entry = find_in_force(day, settings.bar_fees, _BAR_FEES)
        return cls(entry.fees_idr, entry.since)

    def check_weight(self, grams: float) -> None:
        if grams not in self.by_grams:
            weights = ", ".join(f"{weight:g}" for weight in self.by_grams)
            raise InputRefusedError(f"Antam sells no bar of {grams:g} g. Choose from {weights}.")

    def derive_list_price(self, grams: float, one_gram_price: int) -> int:
        return times_grams(one_gram_price - self.by_grams[1], grams) + self.by_grams[grams]


def whole_rupiah(amount: float) -> int:
    """Halves round up."""
    return int((amount + 0.5) // 1)


def times_grams(price: int, grams: float) -> int:
    return _share(price, round(grams * _MILLION))


def _share(amount: int, ppm: int) -> int:
    """Halves round up."""
    return (amount * ppm + _MILLION // 2) // _MILLION


def _rate_ppm(tax: Tax, has_tax_number: bool) -> int:
    higher = tax.rate_without_tax_number_pct
    return int((tax.rate_pct if has_tax_number or higher is None else higher) * PPM_IN_A_PERCENT)


def find_in_force(day: date, *lists: Sequence[_Entry]) -> _Entry:
    """Return the newest entry of the first list that has begun, or else the earliest of all."""
    for entries in lists:
        if begun := [entry for entry in entries if entry.since <= day]:
            return max(begun, key=lambda entry: entry.since)
    return min((entry for entries in lists for entry in entries), key=lambda entry: entry.since)
