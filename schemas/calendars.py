"""The holidays on which a publisher posts nothing, and the spacing of dates that are not daily.

`holidays` and numpy are imported where they are used, so that commands that only read stay light.
"""

from collections.abc import Iterable
from datetime import date, timedelta
from functools import cache
from itertools import pairwise
from statistics import median
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    import numpy as np

Holidays = Literal["london", "indonesia"]

# From the first London fix to the last year that `holidays` knows.
_YEARS = range(1968, 2101)
# Until then the afternoon fix was sometimes held on the eves of Christmas and New Year.
_LONDON_EVES_FROM = 1986
# The package lists these as bank holidays, but gold was fixed on them.
_LONDON_WAS_OPEN = {date(1970, 5, 18), date(1970, 12, 28), date(1971, 12, 28), date(1977, 5, 30)}
# Antam's breaks have begun up to five days before Eid al-Fitr, and ended up to six days after.
_EID_BREAK_DAYS = range(-5, 7)
_NEW_YEAR_BREAK_FROM, _NEW_YEAR_BREAK_TO = (12, 24), (1, 2)
DAY, WEEK, MONTH, QUARTER, YEAR = "a day", "a week", "a month", "a quarter", "a year"
# The fewest and the most days between two dates at each spacing.
GAP_DAYS = {DAY: (1, 3), WEEK: (6, 8), MONTH: (28, 31), QUARTER: (89, 92), YEAR: (365, 366)}
# A few dates at other distances are more likely corrections to a daily series.
_MIN_DATES_AT_OTHER_SPACING = 20


def find_spacing(days: Iterable[date]) -> str | None:
    """How far apart the dates usually are, as "a week" or "14 days". None if daily, or too few."""
    if len(ordered := sorted(set(days))) < 3:
        return None
    gap = median((later - earlier).days for earlier, later in pairwise(ordered))
    for spacing, (shortest, longest) in GAP_DAYS.items():
        if shortest <= gap <= longest:
            return None if spacing == DAY else spacing
    return f"{gap:.0f} days" if len(ordered) >= _MIN_DATES_AT_OTHER_SPACING else None


@cache
def list_holidays(place: Holidays | None) -> frozenset[date]:
    """The days without London's afternoon fix, or without Bank Indonesia's rates."""
    if place is None:
        return frozenset()
    from holidays import country_holidays

    if place == "indonesia":
        # "government" adds the days of collective leave, which are decreed about a year ahead.
        return frozenset(country_holidays("ID", years=_YEARS, categories=("public", "government")))
    eves = {
        last_weekday(date(year, 12, day))
        for year in range(_LONDON_EVES_FROM, _YEARS.stop)
        for day in (24, 31)
    }
    return frozenset({*country_holidays("GB", "ENG", _YEARS), *eves} - _LONDON_WAS_OPEN)


@cache
def make_business_days(weekmask: str, place: Holidays | None) -> "np.busdaycalendar":
    import numpy as np

    return np.busdaycalendar(weekmask, np.array(sorted(list_holidays(place)), "datetime64[D]"))


def is_festive_break(day: date) -> bool:
    """Whether Indonesia's gold sellers may be shut for Eid al-Fitr or the New Year."""
    is_new_year = not _NEW_YEAR_BREAK_TO < (day.month, day.day) < _NEW_YEAR_BREAK_FROM
    return is_new_year or day in _list_eid_breaks()


@cache
def _list_eid_breaks() -> frozenset[date]:
    from holidays import country_holidays

    listed = country_holidays("ID", years=_YEARS, language="en_US")
    # A date to come is marked as estimated, until the government has fixed it.
    names = {"Eid al-Fitr", "Eid al-Fitr (estimated)"}
    eids = [day for day in listed if names & set(listed.get_list(day))]
    return frozenset(eid + timedelta(days) for eid in eids for days in _EID_BREAK_DAYS)


def last_weekday(day: date) -> date:
    return day - timedelta(max(day.weekday() - 4, 0))
