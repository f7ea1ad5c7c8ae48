"""Yearly returns, and what inflation took over the same days."""

import math
from collections.abc import Sequence
from datetime import date

from warehouse.prices import Posting

_DAYS_IN_A_YEAR = 365.25
# Over less, a yearly rate only magnifies the spread: a bar bought yesterday would show -100%.
_LEAST_DAYS_HELD = 90
# The newest rate of inflation stands in for at most this many months that are not yet published.
_MOST_MONTHS_UNPUBLISHED = 4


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
