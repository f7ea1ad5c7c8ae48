"""Which dates to ask a source for. The stored dates are the only record of progress."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import pairwise

_DAY = timedelta(days=1)


@dataclass(frozen=True)
class Backlog:
    """What a source offers of the past, and how to ask for it."""

    first_date: date
    window_days: int
    # Recent days are asked for again, to catch revisions.
    overlap_days: int = 30
    # A longer stretch without a value is a hole to fill. Eid closes offices for up to 12 days.
    max_gap_days: int = 14


@dataclass(frozen=True)
class Window:
    first: date
    last: date
    # Before everything stored, so an empty reply means that the source's history has ended.
    is_before_stored: bool


def plan_windows(
    backlog: Backlog, stored: Collection[date], earliest: date, today: date
) -> list[Window]:
    """Recent days, then holes, then older history: newest first, as today matters most."""
    start = min(max(backlog.first_date, earliest), today - timedelta(backlog.overlap_days))
    days = sorted(day for day in stored if start <= day <= today)
    if not days:
        return _cut(start, today, backlog, is_before_stored=True)
    recent_start = max(days[-1] - timedelta(backlog.overlap_days), start)
    windows = _cut(recent_start, today, backlog, is_before_stored=False)
    for before, after in reversed(list(pairwise([start, *days]))):
        if (after - before).days > backlog.max_gap_days and before < recent_start:
            windows += _cut(before, after, backlog, is_before_stored=after == days[0])
    return windows


def _cut(first: date, last: date, backlog: Backlog, *, is_before_stored: bool) -> list[Window]:
    windows = []
    while last >= first:
        start = max(last - timedelta(backlog.window_days - 1), first)
        windows.append(Window(start, last, is_before_stored))
        last = start - _DAY
    return windows
