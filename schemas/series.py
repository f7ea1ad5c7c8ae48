"""The one catalogue of series: unit, calendar, plausible range, release time and precedence."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import Literal

from schemas.clock import first_of_next_month

Calendar = Literal["mon_sat", "mon_fri", "daily", "monthly", "irregular"]
WEEKMASKS: Mapping[Calendar, str] = {"mon_sat": "1111110", "mon_fri": "1111100", "daily": "1111111"}

GRAMS_PER_TROY_OUNCE = 31.1034768
# Before this day the seven-day rate ran beside the policy rate, and was a different quantity.
SEVEN_DAY_RATE_BECAME_POLICY = date(2016, 8, 19)
FILE_SOURCE = "file"
SIMULATED_SOURCE = "simulated"


@dataclass(frozen=True)
class SeriesSpec:
    id: str
    title: str
    unit: str
    calendar: Calendar
    lowest: float
    highest: float
    # Counted from midnight of the day described; for a monthly series, from the month's end.
    release_delay: timedelta
    # Best first. A source that is not listed ranks after all of these.
    sources: tuple[str, ...] = (FILE_SOURCE,)
    # The largest believable ratio between neighbouring values; None for rates, which cross zero.
    max_jump_ratio: float | None = 1.25
    stale_after_days: int = 7
    # Prices are posted in multiples of this amount.
    tick: float | None = None

    @property
    def is_daily(self) -> bool:
        return self.calendar in WEEKMASKS

    @property
    def is_price(self) -> bool:
        """The others are rates, which can cross zero."""
        return self.max_jump_ratio is not None

    @property
    def weekmask(self) -> str:
        return WEEKMASKS[self.calendar]

    def released_at(self, day: date) -> datetime:
        """When the value for `day` counts as available, if the real time is not known."""
        if self.calendar == "monthly":
            day = first_of_next_month(day)
        return datetime.combine(day, time()) + self.release_delay


Catalogue = Mapping[str, SeriesSpec]


def _local_gold(id: str, title: str, *sources: str) -> SeriesSpec:
    delay = timedelta(hours=9)
    # Antam's postings have been eleven days apart at Eid.
    return SeriesSpec(id, title, "IDR/g", "mon_sat", 5e4, 5e7, delay, sources, 1.25, 12, 1000)


def _exchange_rate(id: str, title: str, publisher: str) -> SeriesSpec:
    delay, sources = timedelta(hours=17), (publisher, FILE_SOURCE)
    # Bank Indonesia closes for up to eleven days at Eid.
    return SeriesSpec(id, title, "IDR/USD", "mon_fri", 2e3, 1e5, delay, sources, 1.25, 13)


def _world_gold(id: str, title: str, *sources: str) -> SeriesSpec:
    delay = timedelta(days=1, hours=5, minutes=30)
    return SeriesSpec(id, title, "USD/oz", "mon_fri", 30, 5e4, delay, sources, stale_after_days=8)


def _policy_rate(id: str, title: str, *sources: str) -> SeriesSpec:
    return SeriesSpec(id, title, "%", "irregular", 0, 100, timedelta(hours=17), sources, None, 70)


_BUILT_IN = (
    _local_gold("antam_sell", "Antam selling price, 1 g", "logam_mulia", FILE_SOURCE, "kontan"),
    _local_gold("antam_buyback", "Antam buyback price", "logam_mulia", FILE_SOURCE, "kontan"),
    _local_gold("galeri24_antam_sell", "Antam 1 g at Galeri24", "galeri24", FILE_SOURCE),
    _local_gold("galeri24_antam_buyback", "Antam buyback at Galeri24", "galeri24", FILE_SOURCE),
    _exchange_rate("usd_idr_sell", "Kurs Transaksi, selling", "bank_indonesia"),
    _exchange_rate("usd_idr_buy", "Kurs Transaksi, buying", "bank_indonesia"),
    _exchange_rate("usd_idr_jisdor", "JISDOR", "bank_indonesia"),
    # The ECB publishes at about 16:00 in Frankfurt, late in Jakarta's evening.
    SeriesSpec(
        "usd_idr_ecb",
        "USD/IDR from ECB reference rates",
        "IDR/USD",
        "mon_fri",
        lowest=2e3,
        highest=1e5,
        release_delay=timedelta(hours=23),
        sources=("ecb", FILE_SOURCE),
    ),
    SeriesSpec(
        "inflation_yoy",
        "Inflation, year on year",
        "%",
        "monthly",
        lowest=-20,
        highest=100,
        release_delay=timedelta(days=9),
        sources=("bank_indonesia", "bps", FILE_SOURCE),
        max_jump_ratio=None,
        stale_after_days=80,
    ),
    _policy_rate("bi_rate", "Policy rate", "bank_indonesia", "bps", FILE_SOURCE, "bis"),
    _policy_rate(
        "bi_7day_repo", "Seven-day rate before it was policy", "bank_indonesia", FILE_SOURCE
    ),
    _world_gold("gold_lbma_pm", "LBMA gold price, PM", "lbma", "wgc", FILE_SOURCE),
    _world_gold("gold_spot_close", "Spot gold at New York's close", "wgc", FILE_SOURCE, "gold_api"),
    _world_gold("gold_futures_close", "COMEX gold futures close", "yahoo", FILE_SOURCE, "xaus"),
)
BUILT_IN_SERIES: Catalogue = {spec.id: spec for spec in _BUILT_IN}

# Each in order of freshness on a Jakarta morning.
NIGHT_CLOSES = ("gold_spot_close", "gold_futures_close")
WORLD_PRICES = (*NIGHT_CLOSES, "gold_lbma_pm")
EXCHANGE_RATES = ("usd_idr_jisdor", "usd_idr_sell", "usd_idr_buy", "usd_idr_ecb")
SELLING_PRICE_OF = {"antam_buyback": "antam_sell", "galeri24_antam_buyback": "galeri24_antam_sell"}
