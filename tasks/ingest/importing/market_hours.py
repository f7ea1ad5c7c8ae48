"""What the gold market's pauses say about the times in a file.

The market pauses from 17:00 to 18:00 in New York, and from Friday 17:00 to Sunday 18:00. A bar that
falls into a pause has a wrong time, and a daily bar on a Sunday was not cut at the close.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from itertools import pairwise

from schemas.common.clock import JAKARTA, to_jakarta
from schemas.common.new_york import NEW_YORK

_HOURS_A_WEEK = 168
# Weeks are counted from the middle of a weekend, so that no wrong zone moves a bar to another.
_SATURDAY_AT_CLOSING_TIME = datetime(2000, 1, 1, 17)
_OPEN_HOURS = frozenset(hour for hour in range(24, 144) if hour % 24)
_SHIFTS = range(-14, 15)
# A week is judged if it has bars in this many hours, and moved if that empties this many pauses.
_MIN_HOURS_TO_JUDGE, _MIN_PAUSES_EMPTIED = 20, 3
_FULL_WEEK_HOURS = 60
# A market that never pauses on weekdays has 3% of its hours in pauses; a token has 32%.
_MAX_SHARE_WHILE_SHUT = 0.1


def trades_at_weekends(closes: Sequence[datetime]) -> bool:
    """Whether no time zone could keep the bars out of the weekends."""
    weeks = _group_hours(closes).values()
    n_hours = sum(map(len, weeks))
    n_shut = sum(min(_count_shut(hours, shift) for shift in _SHIFTS) for hours in weeks)
    return n_hours >= _MIN_HOURS_TO_JUDGE and n_shut > _MAX_SHARE_WHILE_SHUT * n_hours


def find_shifts(closes: Sequence[datetime]) -> dict[int, int]:
    """The hours to add to the bars of each week that does not fit the pauses, by `week_of`.

    Weeks are judged apart, since a wrong rule for summer time spoils only some of them.
    """
    weeks = _group_hours(closes)
    own = {week: _find_shift(hours) for week, hours in weeks.items()}
    full = {week: own[week] for week, hours in weeks.items() if len(hours) >= _FULL_WEEK_HOURS}
    shifts = {}
    for week, hours in weeks.items():
        shifts[week] = full.get(week, 0)
        # A short week has few pauses, so it takes a neighbouring week's shift if that fits as well.
        if not shifts[week]:
            near = full.get(week - 1) or full.get(week + 1) or 0
            is_alike = near and _count_shut(hours, near) <= _count_shut(hours, 0)
            shifts[week] = near if is_alike else own[week]
    return {week: shift for week, shift in shifts.items() if shift}


def week_of(close: datetime) -> int:
    return _place(close)[0]


def find_late_closes(values: Mapping[date, float], zone: tzinfo | None) -> dict[date, datetime]:
    """When each daily bar ended, for the dates on which Sunday bars show a cut at midnight.

    The midnight is UTC's, or `zone`'s if that is later. A Sunday that repeats Friday shows nothing.
    """
    days = sorted(day for day in values if 1900 < day.year < 2200)
    weeks = {day.toordinal() // 7 for day in days}
    with_sunday = {
        day.toordinal() // 7
        for before, day in pairwise([None, *days])
        if day and day.weekday() == 6 and (before is None or values[before] != values[day])
    }
    # Where few weeks have a Sunday, only those weeks count as cut at midnight.
    cut_weeks = weeks if 2 * len(with_sunday) >= len(weeks) else with_sunday
    return {
        day: max(
            to_jakarta(datetime.combine(day + timedelta(1), time(), of))
            for of in (UTC, zone or UTC)
        )
        for day in days
        if day.toordinal() // 7 in cut_weeks
    }


def _place(close: datetime) -> tuple[int, int]:
    """The week and its hour, by New York's clock, of a bar's last minute."""
    last_minute = (close - timedelta(minutes=1)).replace(tzinfo=JAKARTA).astimezone(NEW_YORK)
    since = last_minute.replace(tzinfo=None) - _SATURDAY_AT_CLOSING_TIME
    return divmod(since // timedelta(hours=1), _HOURS_A_WEEK)


def _group_hours(closes: Sequence[datetime]) -> dict[int, set[int]]:
    weeks = defaultdict(set)
    for week, hour in map(_place, closes):
        weeks[week].add(hour)
    return weeks


def _count_shut(hours: Collection[int], shift: int) -> int:
    return len({hour + shift for hour in hours} - _OPEN_HOURS)


def _find_shift(hours: Collection[int]) -> int:
    """The smallest shift that takes one week's bars out of the pauses; 0 if that is unclear."""
    n_shut = _count_shut(hours, 0)
    if len(hours) < _MIN_HOURS_TO_JUDGE or n_shut < _MIN_PAUSES_EMPTIED:
        return 0
    best = min(_SHIFTS, key=lambda shift: (_count_shut(hours, shift), abs(shift)))
    n_left = _count_shut(hours, best)
    # Some feeds never pause on a weekday, which only a full week can show.
    is_clear = not n_left or len(hours) >= _FULL_WEEK_HOURS
    return best if is_clear and n_shut - n_left >= _MIN_PAUSES_EMPTIED else 0
