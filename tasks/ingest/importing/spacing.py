"""Rows that are a week or more apart: no daily series, and often dated before their prices."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta
from statistics import mode

from schemas.calendars import MONTH, QUARTER, WEEK, YEAR, find_spacing
from schemas.common.clock import first_of_next_month
from schemas.readings import Reading
from schemas.series import SeriesSpec
from tasks.ingest.importing.options import ImportOptions
from tasks.ingest.parsing.dates import When
from tasks.ingest.parsing.table import Table
from tasks.ingest.parsing.unreadable import UnreadableError

_MONDAY, _FRIDAY, _SATURDAY, _SUNDAY = 0, 4, 5, 6
_MONTHS_IN = {QUARTER: 3, YEAR: 12}
# A holiday moves a bar's date, and a download may end in a row for the day on which it was made.
_MIN_SHARE_ALIKE = 0.75


def check_spacing(
    whens: Sequence[When | None], table: Table, spec: SeriesSpec, options: ImportOptions
) -> None:
    """Refuses sparse rows for a daily series, and weekly bars that are dated at their start."""
    days = _list_days(whens)
    spacing = MONTH if any(when and when.is_month for when in whens) else find_spacing(days)
    is_weekly = spacing == WEEK and spec.calendar != "monthly" and options.shift_days is None
    days_early = _count_days_to_close(days, table) if is_weekly else 0
    is_confirmed = spacing != MONTH and (options.is_forced or options.shift_days is not None)
    if spec.is_daily and spacing and not is_confirmed:
        raise UnreadableError(
            f"its rows are {spacing} apart{', as weekly bars are' * bool(days_early)}, and "
            f"{spec.id} is a daily series. Download daily prices, or declare "
            f"{'a monthly' if spacing == MONTH else 'an irregular'} series in emas.toml."
            + " To add them to daily prices all the same, give --force."
            * (spacing != MONTH)
        )
    if days_early:
        raise UnreadableError(
            f"its rows are a week apart, and look like weekly bars, each dated {days_early} days "
            "before its closing price. That would show the future to every backtest. Give "
            f"--shift-days {days_early} to date them at their close (or 0, if they are right)."
        )


def is_dated_by_month(whens: Sequence[When | None]) -> bool:
    """Whether each row stands for a whole month: it names one, or its first trading day."""
    days = _list_days(whens)
    return any(when and when.is_month for when in whens) or (
        find_spacing(days) == MONTH and _are_most([_opens(day, 1) for day in days])
    )


def delay_to_period_ends(
    readings: list[Reading], spec: SeriesSpec, options: ImportOptions, notes: list[str]
) -> list[Reading]:
    """A row that is dated at the start of a quarter or a year counts only once that is over."""
    spacing = find_spacing(reading.date for reading in readings)
    if not (months := _MONTHS_IN.get(spacing or "")) or options.shift_days is not None:
        return readings
    if not _are_most([_opens(reading.date, months) for reading in readings]):
        return readings
    notes.append(
        f"its rows are {spacing} apart, so each value of {spec.id} counts only from the end of "
        "its period; if it is known from its date, give --shift-days 0"
    )

    def find_release(day: date) -> datetime:
        last_month = date(min(day.year, 9998), day.month + -day.month % months, 1)
        return spec.released_at(first_of_next_month(last_month) - timedelta(1))

    return [replace(reading, stamp=find_release(reading.date)) for reading in readings]


def _opens(day: date, months: int) -> bool:
    """Whether it can be the first trading day of a period of so many months."""
    return day.day <= 3 and (day.month - 1) % months == 0


def _count_days_to_close(days: Sequence[date], table: Table) -> int:
    """Charts date a week by its Sunday or Monday, or by the weekday on which the range began."""
    weekday = mode(day.weekday() for day in days)
    if not _are_most([day.weekday() == weekday for day in days]):
        return 0
    if weekday in (_SUNDAY, _MONDAY):
        return (_FRIDAY - weekday) % 7
    has_open = {"open", "pembukaan"} & set(table.headers)
    return 6 if has_open and weekday not in (_FRIDAY, _SATURDAY) else 0


def _list_days(whens: Sequence[When | None]) -> list[date]:
    return [when.moment.date() for when in whens if when]


def _are_most(flags: Sequence[bool]) -> bool:
    return sum(flags) >= _MIN_SHARE_ALIKE * len(flags)
