"""The first page's fan chart, as coordinates for SVG: no script has to run for it to show."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import NamedTuple, TypeVar

from schemas.distribution import BAND_CHANCES
from tasks.inform.report.snapshot import Target
from tasks.inform.wording import Wording

_LEAST_HISTORY = timedelta(days=14)
_HISTORY_POINTS, _FORECAST_POINTS = 120, 26
_MOST_TICKS = 6
_MARGIN_SHARE = 0.04
_DAYS_WITHOUT_YEARS = 300

_Item = TypeVar("_Item")


class Tick(NamedTuple):
    at: int
    label: str


@dataclass(frozen=True)
class Fan:
    """Ticks and the last price have places from 0 to 1000, rightwards and downwards.

    The lines are in days from `first_day` and in multiples of `price_unit`, so that the page's
    script can read a date and a price off them.
    """

    first_day: date
    price_unit: int
    view_box: str
    history: str
    middle: str
    range80: str
    range95: str
    last_x: int
    last_y: int
    days: list[Tick]
    prices: list[Tick]


def draw_fan(target: Target, until: date, say: Wording) -> Fan:
    newest = target.answer.row
    last_day, last_price, _ = target.last
    since = last_day - max(until - last_day, _LEAST_HISTORY)
    past = [(day, price) for day, price, _ in target.history if since <= day < last_day]
    past = _thin([*past, (last_day, last_price)], _HISTORY_POINTS)
    # A refresh replaces the steps up to its own.
    later = [
        row
        for row in (target.daily.path if target.daily else [])
        if newest["target_date"] < row["target_date"] <= until
    ]
    start = {"target_date": last_day} | dict.fromkeys(BAND_CHANCES, last_price)
    coming = [row for row in (newest, *later) if row["target_date"] > last_day]
    rows = [start, *_thin(coming, _FORECAST_POINTS)]

    first_day = past[0][0]
    drawn = [price for _, price in past] + [row[name] for row in rows for name in BAND_CHANCES]
    margin = _MARGIN_SHARE * (max(drawn) - min(drawn) or last_price)
    low, high = min(drawn) - margin, max(drawn) + margin

    unit = 1000 if low >= 1e5 else 1

    def x(day: date) -> int:
        return round(1000 * (day - first_day) / (until - first_day))

    def y(price: float) -> int:
        return round(1000 * (high - price) / (high - low))

    def points(prices: Iterable[tuple[date, float]], digits: int = 5) -> str:
        return " ".join(f"{(day - first_day).days},{of / unit:.{digits}g}" for day, of in prices)

    def path(name: str) -> list[tuple[date, float]]:
        return [(row["target_date"], row[name]) for row in rows]

    has_years = (until - first_day).days > _DAYS_WITHOUT_YEARS
    # Where the last price is near an end, its date would run into that end's.
    days = [first_day, *([last_day] if 200 < x(last_day) < 800 else []), until]
    return Fan(
        first_day,
        unit,
        f"0 {-high / unit:.7g} {(until - first_day).days} {(high - low) / unit:.7g}",
        points(past, digits=9),
        points(path("value")),
        points(path("hi80") + path("lo80")[::-1]),
        points(path("hi95") + path("lo95")[::-1]),
        x(last_day),
        y(last_price),
        [Tick(x(day), _label_day(day, say, has_year=has_years)) for day in days],
        [Tick(y(price), label) for price, label in _round_prices(low, high, say).items()],
    )


def _thin(items: Sequence[_Item], most: int) -> list[_Item]:
    """Keep about `most` evenly spaced items, including the first and the last."""
    return [*items[: -1 : math.ceil(len(items) / most)], items[-1]]


def _label_day(day: date, say: Wording, *, has_year: bool) -> str:
    return f"{say.month(day)} {day.year}" if has_year else f"{day.day} {say.month(day)}"


def _round_prices(low: float, high: float, say: Wording) -> dict[float, str]:
    power = 10.0 ** math.floor(math.log10((high - low) / _MOST_TICKS))
    gap = next(n * power for n in (1, 2, 5, 10) if (high - low) / (n * power) <= _MOST_TICKS)
    unit, key = (1e6, "millions") if high >= 1e6 else (1e3, "thousands") if high >= 1e5 else (1, "")
    decimals = max(0, math.ceil(math.log10(unit / gap) - 1e-9))
    prices = [n * gap for n in range(math.ceil(low / gap), math.floor(high / gap) + 1)]
    return {price: say.number(price / unit, decimals) + say.get(key, "") for price in prices}
