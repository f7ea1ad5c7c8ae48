"""One series' values over time: what stood when, and what was due."""

from dataclasses import dataclass
from datetime import datetime, time, timedelta
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from schemas.common.arrays import Days, Flags, Floats, Ints, Moments
from schemas.series import SeriesSpec
from tasks.forecast.panel.panel import LEADER_CUTOFF, Driver

NEVER = np.datetime64("9999-01-01", "us")
INSTANT = np.timedelta64(1, "us")
# A driver that is back after this long starts anew, or the whole gap would seem one night's move.
_LONG_STOP = np.timedelta64(90, "D")
# No series can have this id, so the leader can be a driver as well.
LEADER_COLUMN = "(leader)"


@dataclass(frozen=True)
class SeriesSpans:
    """In date order, each value with the time for which it stood."""

    spec: SeriesSpec
    dates: Days
    values: Floats
    available_at: Moments
    replaced_at: Moments

    @classmethod
    def cut(cls, spans: pd.DataFrame, spec: SeriesSpec, *, on_calendar: bool = False) -> Self:
        dates = spans["date"].to_numpy("datetime64[D]")
        available_at = spans["available_at"].to_numpy("datetime64[us]")
        rows = np.flatnonzero(spans["series"] == spec.id)
        rows = rows[np.lexsort((available_at[rows], dates[rows]))]
        if on_calendar:
            rows = rows[np.is_busday(dates[rows], busdaycal=spec.business_days)]
        replaced_at = spans["replaced_at"].to_numpy("datetime64[us]")[rows]
        return cls(
            spec,
            dates[rows],
            spans["value"].to_numpy(float)[rows],
            available_at[rows],
            np.where(np.isnat(replaced_at), NEVER, replaced_at),
        )

    def __getstate__(self) -> dict[str, object]:
        # A copy, since one thread may fill a cached property while another sends a job away.
        return self.__dict__.copy()

    @property
    def column(self) -> str:
        """Its name among the columns of a panel."""
        return self.spec.id

    @cached_property
    def restarts(self) -> Moments:
        """When a daily series came back after a long stop."""
        is_after_stop = (np.diff(self.dates) > _LONG_STOP) & self.spec.is_daily
        return np.asarray(self.available_at[1:][is_after_stop])

    def standing_at(self, instant: np.datetime64) -> Flags:
        return (self.available_at <= instant) & (instant < self.replaced_at)

    def read_at(self, mornings: Moments) -> Moments:
        """When the panel's row for each morning is read."""
        return mornings

    def count_known(self, instants: Moments) -> Ints:
        return np.searchsorted(self._arrival_times, instants, side="right")

    def count_revisions(self, instants: Moments) -> Ints:
        """Count the corrections and the late values for old dates, up to each instant."""
        return np.searchsorted(self._revision_times, instants, side="right")

    def count_restarts(self, instants: Moments) -> Ints:
        return np.searchsorted(np.sort(self.restarts), instants, side="right")

    def oldest_dates(self, instants: Moments) -> Days:
        """The first date known at each instant. One must have been."""
        return np.minimum.accumulate(self.dates[self._by_arrival])[self.count_known(instants) - 1]

    def newest_dates(self, instants: Moments) -> Days:
        """The last date known at each instant. One must have been."""
        return np.maximum.accumulate(self.dates[self._by_arrival])[self.count_known(instants) - 1]

    def first_arrivals(self, days: Days) -> Moments:
        at = np.minimum(np.searchsorted(self.dates, days), len(self.dates) - 1)
        return np.where(self.dates[at] == days, self.available_at[at], NEVER)

    def as_driver(self, known_by: Moments, due_by: Moments) -> Driver:
        """The newest value at each moment of `known_by`, flagged if a newer one is missing.

        A holiday is flagged too: nothing is late, but the markets have moved without the series.
        """
        arrived_at, dates, values = self._newest
        at = np.searchsorted(arrived_at, known_by, side="right") - 1
        has_started = at >= 0
        is_carried = has_started & (dates[at] < self.due(due_by, skips_holidays=False))
        return Driver(self.spec, np.where(has_started, values[at], np.nan), is_carried)

    def due(self, moments: Moments, releases_late: int = 0, *, skips_holidays: bool = True) -> Days:
        """The newest date that should be known at each moment, or one that many releases older."""
        days = (moments - np.timedelta64(self.spec.release_delay)).astype("datetime64[D]")
        if self.spec.is_daily:
            calendar = (
                self.spec.due_days if skips_holidays else np.busdaycalendar(self.spec.weekmask)
            )
            return np.busday_offset(days, -releases_late, "backward", busdaycal=calendar)
        if self.spec.calendar == "monthly":
            months = days.astype("datetime64[M]") - np.timedelta64(1 + releases_late, "M")
            return np.asarray(months, days.dtype)
        return np.full(len(days), self.dates[0])

    def count_late_releases(self, moment: datetime) -> int:
        """How many values were due at `moment`, after the newest that was known."""
        instant = np.array([moment], "datetime64[us]")
        known, due = self.dates[self.available_at <= instant[0]], self.due(instant)[0]
        if not len(known) or known[-1] >= due:
            return 0
        if self.spec.calendar == "monthly":
            return int(
                (due.astype("datetime64[M]") - known[-1].astype("datetime64[M]")).astype(int)
            )
        first, end = (day.item() + timedelta(days=1) for day in (known[-1], due))
        return int(np.busday_count(first, end, busdaycal=self.spec.due_days))

    def known_until(self, moments: Moments, releases_late: int) -> Moments:
        """For each moment, the last instant at which the series was still that late."""
        if not releases_late:
            return moments
        first_hidden = np.searchsorted(self.dates, self.due(moments, releases_late), side="right")
        return np.asarray(np.minimum(moments, self._first_arrival_from[first_hidden] - INSTANT))

    @cached_property
    def _by_arrival(self) -> Ints:
        return np.argsort(self.available_at, kind="stable")

    @cached_property
    def _arrival_times(self) -> Moments:
        return self.available_at[self._by_arrival]

    @cached_property
    def _revision_times(self) -> Moments:
        dates = self.dates[self._by_arrival]
        is_for_old_date = dates[1:] <= np.maximum.accumulate(dates)[:-1]
        # Some sources quote a price again later in its day, which changes nothing.
        is_repeat = np.zeros(len(dates), bool)
        is_repeat[1:] = (
            (self.dates[1:] == self.dates[:-1])
            & (self.values[1:] == self.values[:-1])
            & (self.available_at[1:] == self.replaced_at[:-1])
        )
        return self._arrival_times[1:][is_for_old_date & ~is_repeat[self._by_arrival][1:]]

    @cached_property
    def _first_arrival_from(self) -> Moments:
        """For each row, when it or any later-dated one first became available."""
        return np.minimum.accumulate(np.append(self.available_at, NEVER)[::-1])[::-1]

    @cached_property
    def _newest(self) -> tuple[Moments, Days, Floats]:
        """The arrival, date and value of each row that had the newest date when it arrived."""
        order = self._by_arrival
        order = order[self.dates[order] == np.maximum.accumulate(self.dates[order])]
        return self.available_at[order], self.dates[order], self.values[order]


class LeaderSpans(SeriesSpans):
    """The price that a target follows, which is read later in the morning than a driver is."""

    @property
    def column(self) -> str:
        return LEADER_COLUMN

    def read_at(self, mornings: Moments) -> Moments:
        return same_day_at(mornings, LEADER_CUTOFF)


def same_day_at(moments: Moments, clock: time) -> Moments:
    since_midnight = np.timedelta64(timedelta(hours=clock.hour, minutes=clock.minute))
    return np.asarray(moments.astype("datetime64[D]") + since_midnight)
