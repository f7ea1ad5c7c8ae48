"""The one catalogue of series: unit, calendar, plausible range, release time and precedence."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from typing import TYPE_CHECKING, Literal

from schemas.calendars import Holidays, is_festive_break, list_holidays, make_business_days
from schemas.common.clock import first_of_next_month

if TYPE_CHECKING:
    import numpy as np

Calendar = Literal["mon_sat", "mon_fri", "daily", "monthly", "irregular"]
WEEKMASKS: Mapping[str, str] = {"mon_sat": "1111110", "mon_fri": "1111100", "daily": "1111111"}

GRAMS_PER_TROY_OUNCE = 31.1034768
# Before this day the seven-day rate ran beside the policy rate, and was a different quantity.
SEVEN_DAY_RATE_BECAME_POLICY = date(2016, 8, 19)
FILE_SOURCE = "file"
SIMULATED_SOURCE = "simulated"
GOLD_QUOTE = "gold_spot_quote"
SAVINGS_SELL = "pegadaian_savings_sell"
SAVINGS_BUYBACK = "pegadaian_savings_buyback"
GALERI24_BRANDS = {
    "antam": "Antam",
    "ubs": "UBS",
    "own": "Galeri24's own",
    "lotus_archi": "Lotus Archi",
}
BAR_UNIT = "IDR/bar"
# The series of each weight in grams, other than the 1 g bar.
ANTAM_BARS: Mapping[float, str] = {
    grams: f"antam_bar_{grams}g".replace(".", "_")
    for grams in (0.5, 2, 3, 5, 10, 25, 50, 100, 250, 500, 1000)
}
# Pegadaian and its shop Galeri24 set their prices about two hours after Antam.
_AFTER_ANTAM = timedelta(hours=10, minutes=30)
_NEXT_MORNING = timedelta(days=1, hours=5, minutes=30)


@dataclass(frozen=True)
class SeriesSpec:
    id: str
    title: str
    unit: str
    calendar: Calendar | Literal["intraday"]
    lowest: float
    highest: float
    # Counted from midnight of the day described; for a monthly series, from the month's end.
    release_delay: timedelta
    # Best first. A source that is not listed is the user's own, and ranks with `file`.
    sources: tuple[str, ...] = (FILE_SOURCE,)
    # The largest believable ratio between neighbouring values; None for rates, which cross zero.
    max_jump_ratio: float | None = 1.25
    stale_after_days: int = 7
    # Prices are posted in multiples of this amount.
    tick: float | None = None
    # The series that is posted earlier on the same day, and that this one follows.
    leader: str | None = None
    # No value is due on these days.
    holidays: Holidays | None = None
    # It is also stale once it has missed this many postings, outside Eid and the New Year.
    stale_after_postings: int | None = None

    @property
    def is_daily(self) -> bool:
        return self.calendar in WEEKMASKS

    @property
    def is_intraday(self) -> bool:
        """Its values are quotes: many a day, each available from the minute of its stamp."""
        return self.calendar == "intraday"

    @property
    def is_price(self) -> bool:
        """The others are rates, which can cross zero."""
        return self.max_jump_ratio is not None

    @property
    def is_shop_price(self) -> bool:
        """Gold in rupiah. It may be listed by weight and brand, and posted twice on one day."""
        return self.unit in ("IDR/g", BAR_UNIT)

    @property
    def weekmask(self) -> str:
        return WEEKMASKS[self.calendar]

    @property
    def business_days(self) -> "np.busdaycalendar":
        """The dates of its calendar, one for each step of a forecast.

        Indonesia's holidays stay in: they move at short notice, and some have had a rate.
        """
        return make_business_days(self.weekmask, "london" if self.holidays == "london" else None)

    @property
    def due_days(self) -> "np.busdaycalendar":
        """The dates for which a missing value is late."""
        return make_business_days(self.weekmask, self.holidays)

    @property
    def steps_per_year(self) -> float:
        # Eight bank holidays, and the eves of Christmas and New Year.
        return self.weekmask.count("1") * 365.25 / 7 - 10 * (self.holidays == "london")

    def rank_of(self, source: str) -> int:
        """The source's place in the order of precedence, from 0."""
        return self.sources.index(source if source in self.sources else FILE_SOURCE)

    def released_at(self, day: date) -> datetime:
        """When the value for `day` counts as available, if the real time is not known."""
        if self.calendar == "monthly":
            day = first_of_next_month(day)
        return datetime.combine(day, time()) + self.release_delay

    def last_due(self, moment: datetime) -> date:
        """The newest date whose value a daily series should have at `moment`."""
        day = (moment - self.release_delay).date()
        while not self.is_due_on(day):
            day -= timedelta(days=1)
        return day

    def explain_staleness(self, last_date: date, moment: datetime) -> str | None:
        """Why a last value of that date is too old at `moment`; None if it is fresh."""
        if (age_days := (moment.date() - last_date).days) > self.stale_after_days:
            return f"{age_days:,} days ago; the limit is {self.stale_after_days}"
        if limit := self.stale_after_postings:
            since = range(1, (self.last_due(moment) - last_date).days + 1)
            days = [day for n in since if self.is_due_on(day := last_date + timedelta(n))]
            # The length is tested first, since looking up festive breaks loads the holidays.
            if len(days) >= limit and (n := sum(not is_festive_break(d) for d in days)) >= limit:
                return f"and it has missed {n} postings since"
        return None

    def is_due_on(self, day: date) -> bool:
        return self.weekmask[day.weekday()] == "1" and day not in list_holidays(self.holidays)


Catalogue = Mapping[str, SeriesSpec]


def _local_gold(id: str, title: str, *sources: str) -> SeriesSpec:
    delay = timedelta(hours=9)
    # Antam's postings have been eleven days apart at Eid.
    spec = SeriesSpec(id, title, "IDR/g", "mon_sat", 5e4, 5e7, delay, sources, 1.25, 12, 1000)
    return replace(spec, stale_after_postings=3)


def _at_galeri24(brand: str) -> tuple[SeriesSpec, SeriesSpec]:
    name, sources = GALERI24_BRANDS[brand], ("galeri24", FILE_SOURCE)
    sell = _local_gold(f"galeri24_{brand}_sell", f"{name} 1 g at Galeri24", *sources)
    buyback = _local_gold(f"galeri24_{brand}_buyback", f"{name} buyback at Galeri24", *sources)
    return _following_antam(sell), _following_antam(buyback)


def _following_antam(spec: SeriesSpec) -> SeriesSpec:
    return replace(spec, release_delay=_AFTER_ANTAM, leader="antam_sell")


def _antam_bar(grams: float) -> SeriesSpec:
    spec = _local_gold(ANTAM_BARS[grams], f"Antam selling price, {grams} g bar", *_ANTAM_ROUTES)
    lowest, highest = grams * spec.lowest, grams * spec.highest
    return replace(spec, unit=BAR_UNIT, lowest=lowest, highest=highest, tick=500)


def _savings(id: str, title: str) -> SeriesSpec:
    """Pegadaian sets the price of its gold savings at about 10:20, every day of the week."""
    delay, sources = _AFTER_ANTAM, ("pegadaian", FILE_SOURCE)
    # From 2018 to 2024 it moved by at most 8% in a day, apart from two errors of over 15%.
    spec = SeriesSpec(id, title, "IDR/g", "daily", 5e4, 5e7, delay, sources, 1.15, tick=1000)
    return replace(spec, leader="antam_sell", stale_after_postings=3)


def _exchange_rate(id: str, title: str) -> SeriesSpec:
    delay, sources = timedelta(hours=17), ("bank_indonesia", FILE_SOURCE)
    # Bank Indonesia closes for up to eleven days at Eid.
    spec = SeriesSpec(id, title, "IDR/USD", "mon_fri", 2e3, 1e5, delay, sources, 1.25, 13)
    return replace(spec, holidays="indonesia")


def _world_gold(id: str, title: str, *sources: str) -> SeriesSpec:
    return SeriesSpec(id, title, "USD/oz", "mon_fri", 30, 5e4, _NEXT_MORNING, sources, 1.25, 8)


def _policy_rate(id: str, title: str, *sources: str) -> SeriesSpec:
    return SeriesSpec(id, title, "%", "irregular", 0, 100, timedelta(hours=17), sources, None, 70)


_ANTAM_ROUTES = (
    "logam_mulia",
    FILE_SOURCE,
    "kontan",
    "antam_archive",
    "galeri24",
    "harga_emas_net",
)
# Galeri24's buyback price is its own.
_BUYBACK_ROUTES = tuple(route for route in _ANTAM_ROUTES if route != "galeri24")
_SPOT_SOURCES = ("wgc", FILE_SOURCE, "dukascopy", "xaus", "gold_api")
_BUILT_IN = (
    _local_gold("antam_sell", "Antam selling price, 1 g", *_ANTAM_ROUTES),
    _local_gold("antam_buyback", "Antam buyback price", *_BUYBACK_ROUTES),
    *_at_galeri24("antam"),
    _exchange_rate("usd_idr_sell", "Kurs Transaksi, selling"),
    _exchange_rate("usd_idr_buy", "Kurs Transaksi, buying"),
    _exchange_rate("usd_idr_jisdor", "JISDOR"),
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
        sources=("bank_indonesia", "bps", FILE_SOURCE, "bis"),
        max_jump_ratio=None,
        stale_after_days=80,
    ),
    _policy_rate("bi_rate", "Policy rate", "bank_indonesia", "bps", FILE_SOURCE, "bis"),
    _policy_rate(
        "bi_7day_repo", "Seven-day rate before it was policy", "bank_indonesia", FILE_SOURCE
    ),
    replace(
        _world_gold("gold_lbma_pm", "LBMA gold price, PM", "lbma", "wgc", FILE_SOURCE),
        holidays="london",
    ),
    _world_gold("gold_spot_close", "Spot gold at New York's close", *_SPOT_SOURCES),
    # Settled at 13:30 in New York, but a chart shows the settlement only once the session is over.
    _world_gold(
        "gold_futures_close", "COMEX gold futures settlement", "yahoo", FILE_SOURCE, "xaus"
    ),
)
# These ids are not reserved, since a user's settings may already declare a series under one.
_ADDED = (
    *(spec for brand in GALERI24_BRANDS if brand != "antam" for spec in _at_galeri24(brand)),
    *map(_antam_bar, ANTAM_BARS),
    _savings(SAVINGS_SELL, "Pegadaian gold savings, selling price"),
    _savings(SAVINGS_BUYBACK, "Pegadaian gold savings, buyback price"),
    SeriesSpec(
        GOLD_QUOTE,
        "Spot gold, hourly",
        "USD/oz",
        "intraday",
        lowest=30,
        highest=5e4,
        release_delay=timedelta(0),
        sources=_SPOT_SOURCES,
        # From 2016 to 2024 no hour moved more than 3.4%, and no weekend more than 4.2%.
        max_jump_ratio=1.04,
        # A weekend with a holiday beside it is three days.
        stale_after_days=4,
    ),
    SeriesSpec(
        "brent_oil",
        "Brent crude, spot",
        "USD/bbl",
        "mon_fri",
        lowest=5,
        highest=1000,
        # Published once a week, on Thursday, up to that Monday or Tuesday.
        release_delay=_NEXT_MORNING + timedelta(days=9),
        sources=("eia", FILE_SOURCE),
        # It fell 47% on 2020-04-21.
        max_jump_ratio=2,
        stale_after_days=21,
    ),
    SeriesSpec(
        "dollar_index",
        "ICE US dollar index",
        "index",
        "mon_fri",
        lowest=40,
        highest=250,
        release_delay=_NEXT_MORNING,
        sources=("yahoo", FILE_SOURCE),
        max_jump_ratio=1.1,
    ),
    SeriesSpec(
        "vix",
        "Cboe volatility index (VIX)",
        "index",
        "mon_fri",
        lowest=3,
        highest=300,
        release_delay=_NEXT_MORNING,
        sources=("cboe", "yahoo", FILE_SOURCE),
        # It more than doubled on 2018-02-05.
        max_jump_ratio=3,
    ),
)
BUILT_IN_SERIES: Catalogue = {spec.id: spec for spec in (*_BUILT_IN, *_ADDED)}
# No declared series may take one of these ids. Under any other, it replaces the built-in one.
RESERVED_IDS = frozenset(spec.id for spec in _BUILT_IN)
# Collected only when they are named in `drivers` or `targets`.
ON_REQUEST = (GOLD_QUOTE, "brent_oil", "dollar_index", "vix")

# Each in order of freshness on a Jakarta morning: 17:00, 13:30 and about 10:00 in New York.
NIGHT_CLOSES = ("gold_spot_close", "gold_futures_close")
WORLD_PRICES = (*NIGHT_CLOSES, "gold_lbma_pm")
EXCHANGE_RATES = ("usd_idr_jisdor", "usd_idr_sell", "usd_idr_buy", "usd_idr_ecb")
# The weight that each built-in price of gold in rupiah is for.
GRAMS_OF_SERIES = {
    **{id: 1.0 for id, spec in BUILT_IN_SERIES.items() if spec.unit == "IDR/g"},
    **{id: float(grams) for grams, id in ANTAM_BARS.items()},
}
# Percentages that are derived from stored prices. A price alert can watch them like any series.
MARGINS = SPREAD, PREMIUM = ("antam_spread", "antam_premium")
SELLING_PRICE_OF = {
    "antam_buyback": "antam_sell",
    **{f"galeri24_{brand}_buyback": f"galeri24_{brand}_sell" for brand in GALERI24_BRANDS},
    SAVINGS_BUYBACK: SAVINGS_SELL,
}


def is_priced_in_rupiah_per_gram(spec: SeriesSpec) -> bool:
    return spec.unit == "IDR/g"


def select_unwanted(catalogue: Catalogue, in_use: Iterable[str]) -> set[str]:
    """The built-in series not to collect: nobody asked for them, or their id is the user's."""
    replaced = {id for id, spec in BUILT_IN_SERIES.items() if catalogue[id] != spec}
    return replaced | set(ON_REQUEST).difference(in_use)
