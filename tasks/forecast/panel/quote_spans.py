"""The hourly world price over time. Its values are due by the hour, not by the day."""

import math
from datetime import datetime, timedelta

import numpy as np

from schemas.common.arrays import Flags, Ints, Moments
from schemas.common.new_york import last_open_moment
from tasks.forecast.panel.panel import QUOTE_CUTOFF, Driver
from tasks.forecast.panel.series_spans import SeriesSpans, same_day_at

_HOUR = timedelta(hours=1)
# An older quote gives way to the daily closes.
_STALE_AFTER_HOURS = 3
_PUNCTUAL_WITHIN = timedelta(minutes=5)


class QuoteSpans(SeriesSpans):
    def read_at(self, mornings: Moments) -> Moments:
        return same_day_at(mornings, QUOTE_CUTOFF)

    def as_driver(self, known_by: Moments, due_by: Moments) -> Driver:
        known_by = np.minimum(known_by, due_by)
        at = np.searchsorted(self.available_at, known_by, side="right") - 1
        values = np.where(at >= 0, self.values[at], np.nan)
        return Driver(self.spec, values, self._is_stale(at, known_by))

    def count_known(self, instants: Moments) -> Ints:
        """The number of quotes known, made negative once the newest is stale.

        Going stale changes a panel, so it must change the count by which panels are told apart.
        """
        counts = super().count_known(instants)
        return np.where(self._is_stale(counts - 1, instants), -counts, counts)

    def count_late_releases(self, moment: datetime) -> int:
        known = self.available_at[self.available_at <= np.datetime64(moment, "us")]
        return min(_hours_late(known[-1].item(), moment), _STALE_AFTER_HOURS) if len(known) else 0

    def known_until(self, moments: Moments, releases_late: int) -> Moments:
        if releases_late >= _STALE_AFTER_HOURS:
            return np.full_like(moments, np.datetime64(datetime.min))
        return moments - np.timedelta64(releases_late * _HOUR)

    def _is_stale(self, at: Ints, moments: Moments) -> Flags:
        is_stale = (at >= 0) & (moments - self.available_at[at] > np.timedelta64(_HOUR))
        for row in np.flatnonzero(is_stale):
            late_hours = _hours_late(self.available_at[at[row]].item(), moments[row].item())
            is_stale[row] = late_hours >= _STALE_AFTER_HOURS
        return np.asarray(is_stale)


def _hours_late(newest: datetime, moment: datetime) -> int:
    """The hours by which a quote is older than the last bar that had closed by `moment`."""
    whole_hour = moment.replace(minute=0, second=0, microsecond=0)
    due = last_open_moment(whole_hour - timedelta(seconds=1))
    return max(math.ceil((due - newest - _PUNCTUAL_WITHIN) / _HOUR), 0)
