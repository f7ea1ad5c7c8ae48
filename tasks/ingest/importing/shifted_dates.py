"""Dates that a time zone has moved by a day. One day early, every backtest sees tomorrow."""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping
from datetime import date
from itertools import groupby, pairwise
from statistics import median

from schemas.series import SeriesSpec
from tasks.ingest.importing.options import ImportOptions
from tasks.ingest.parsing.unreadable import UnreadableError

# Days are counted from the Sunday that opens their week.
_SUNDAY, _MONDAY, _FRIDAY, _SATURDAY = 0, 1, 5, 6
_MIN_DAYS_IN_WEEK = 4
# Holidays can give the pattern to a week or two of a long file.
_MIN_WEEKS_IN_A_ROW = 4
_MIN_WEEKS_OF_A_WHOLE_FILE = 2
# Prices taken at another hour of the day need more dates to rule out chance.
_MIN_SHARED_DATES, _MIN_SHARED_WITH_ANOTHER_SERIES = 15, 30
# A file counts as shifted if moving it by a day cuts `_miss` to under this share.
_MAX_MISS_RATIO = 0.4


def check_calendar(spec: SeriesSpec, days: Collection[date], options: ImportOptions) -> None:
    if spec.calendar not in ("mon_fri", "mon_sat") or _are_dates_confirmed(options):
        return
    weeks = defaultdict(set)
    for day in sorted(days):
        week, weekday = divmod(day.toordinal(), 7)
        weeks[week].add(weekday)
    shifts = {
        week: _shift_of(weekdays, spec)
        for week, weekdays in weeks.items()
        # A week with no row from Friday to Sunday cannot show a shift.
        if len(weekdays) >= _MIN_DAYS_IN_WEEK and weekdays & {_SUNDAY, _FRIDAY, _SATURDAY}
    }
    for shift, group in groupby(shifts, shifts.__getitem__):
        run = list(group)
        is_throughout = list(shifts.values()).count(shift) > 0.8 * len(shifts)
        least = _MIN_WEEKS_OF_A_WHOLE_FILE if is_throughout else _MIN_WEEKS_IN_A_ROW
        if not shift or len(run) < least:
            continue
        last_day = "Fridays" if spec.calendar == "mon_fri" else "Saturdays"
        sign = (
            f"{spec.id} has rows on Sundays and none on {last_day}"
            if shift > 0
            else f"{spec.id} has rows on Saturdays and none on Mondays"
        )
        if is_throughout:
            raise UnreadableError(_describe(shift, sign, options))
        raise UnreadableError(
            f"some dates look one day {'early' if shift > 0 else 'late'}: in the {len(run)} weeks "
            f"from {date.fromordinal(max(7 * run[0], 1))}, {sign}. Summer time does that in some "
            "download tools. Download it again with times and their zone, or import those weeks "
            f"apart with --shift-days {shift}. If the dates are right, give --shift-days 0."
        )


def check_against_stored(
    series: str,
    values: Mapping[date, float],
    stored_series: str,
    stored: Mapping[date, float],
    options: ImportOptions,
) -> None:
    """`stored` is the same series, or one that moves with it on the same day."""
    least = _MIN_SHARED_DATES if series == stored_series else _MIN_SHARED_WITH_ANOTHER_SERIES
    if _are_dates_confirmed(options) or not (miss := _miss(values, stored, 0, least)):
        return
    for shift in (1, -1):
        shifted_miss = _miss(values, stored, shift, least)
        if shifted_miss is not None and shifted_miss < _MAX_MISS_RATIO * miss:
            sign = (
                f"its prices follow the stored {stored_series} of the day "
                f"{'after' if shift > 0 else 'before'}"
            )
            raise UnreadableError(
                f"{_describe(shift, sign, options)} If the stored dates are wrong, withdraw "
                "their load first."
            )


def _are_dates_confirmed(options: ImportOptions) -> bool:
    return options.shift_days == 0 or (options.shift_days is not None and options.is_forced)


def _shift_of(weekdays: set[int], spec: SeriesSpec) -> int:
    """The days to add to one week's dates. A market that opens on Sunday night has Fridays too."""
    is_five_day = spec.calendar == "mon_fri"
    if _SUNDAY in weekdays and not weekdays & {_SATURDAY, _FRIDAY if is_five_day else _SATURDAY}:
        return 1
    return -1 if _SATURDAY in weekdays and _MONDAY not in weekdays else 0


def _miss(
    values: Mapping[date, float], stored: Mapping[date, float], shift: int, least_dates: int
) -> float | None:
    """How far the file's moves typically are from the stored ones; a steady premium drops out."""
    by_ordinal = {day.toordinal() - shift: value for day, value in stored.items()}
    gaps = [
        math.log(value / other)
        for day, value in sorted(values.items())
        if value > 0 and (other := by_ordinal.get(day.toordinal(), 0)) > 0
    ]
    if len(gaps) < least_dates:
        return None
    return median(abs(later - earlier) for earlier, later in pairwise(gaps))


def _describe(shift: int, sign: str, options: ImportOptions) -> str:
    fault = f"the dates look one day {'early' if shift > 0 else 'late'}: {sign}."
    if shift > 0:
        fault += " That would show tomorrow's price to every backtest."
    if options.shift_days:
        return (
            f"after --shift-days {options.shift_days}, {fault} Give --shift-days "
            f"{options.shift_days + shift}, or --force."
        )
    return f"{fault} Give --shift-days {shift} to move them (or 0, if they are right)."
