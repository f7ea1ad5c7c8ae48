"""A target and its drivers over time, from which the panel of any origin is cut."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import cached_property

import numpy as np
import pandas as pd

from schemas.arrays import Days, Flags, Floats, Moments
from schemas.clock import ORIGIN_TIME
from schemas.series import Catalogue, SeriesSpec
from tasks.panel.panel import Driver, Panel

_NEVER = np.datetime64("9999-01-01", "us")
_MORNING = np.timedelta64(timedelta(hours=ORIGIN_TIME.hour))
# Rows laid out past the last price, so that most origins need no new calendar.
_SPARE_DAYS = 14
# A driver that is back after this long starts anew, or the whole gap would seem one night's move.
_LONG_STOP = np.timedelta64(90, "D")


def mornings(days: Days) -> Moments:
    return np.asarray(days.astype("datetime64[us]") + _MORNING)


@dataclass(frozen=True)
class _Spans:
    """One series' values in date order, each with the time for which it stood."""

    spec: SeriesSpec
    dates: Days
    values: Floats
    available_at: Moments
    replaced_at: Moments

    @classmethod
    def cut(cls, spans: pd.DataFrame, spec: SeriesSpec, *, on_calendar: bool = False) -> "_Spans":
        rows = spans[spans["series"] == spec.id].sort_values(["date", "available_at"])
        if on_calendar:
            rows = rows[np.is_busday(rows["date"].to_numpy("datetime64[D]"), spec.weekmask)]
        replaced_at = rows["replaced_at"].to_numpy("datetime64[us]")
        return cls(
            spec,
            rows["date"].to_numpy("datetime64[D]"),
            rows["value"].to_numpy(float),
            rows["available_at"].to_numpy("datetime64[us]"),
            np.where(np.isnat(replaced_at), _NEVER, replaced_at),
        )

    @cached_property
    def restarts(self) -> list[datetime]:
        """When a daily series came back after a long stop."""
        is_after_stop = np.diff(self.dates) > _LONG_STOP
        return self.available_at[1:][is_after_stop].tolist() if self.spec.is_daily else []

    def standing_at(self, moment: datetime) -> Flags:
        instant = np.datetime64(moment, "us")
        return (self.available_at <= instant) & (instant < self.replaced_at)

    def as_driver(self, known_by: Moments, due_by: Moments) -> Driver:
        """The newest value at each moment of `known_by`, flagged if older than was due."""
        order = np.argsort(self.available_at, kind="stable")
        order = order[self.dates[order] == np.maximum.accumulate(self.dates[order])]
        at = np.searchsorted(self.available_at[order], known_by, side="right") - 1
        has_started = at >= 0
        values = np.where(has_started, self.values[order][at], np.nan)
        return Driver(self.spec, values, has_started & (self.dates[order][at] < self._due(due_by)))

    def _due(self, moments: Moments) -> Days:
        days = (moments - np.timedelta64(self.spec.release_delay)).astype("datetime64[D]")
        if self.spec.is_daily:
            return np.busday_offset(days, 0, roll="backward", weekmask=self.spec.weekmask)
        if self.spec.calendar == "monthly":
            return np.asarray(days.astype("datetime64[M]") - np.timedelta64(1, "M"), days.dtype)
        return np.full(len(days), self.dates[0])


class History:
    """Built from `warehouse.observations.read_spans`. It pickles, so workers need no warehouse."""

    def __init__(
        self, spans: pd.DataFrame, catalogue: Catalogue, target_id: str, driver_ids: Iterable[str]
    ) -> None:
        self.target = catalogue[target_id]
        self._prices = _Spans.cut(spans, self.target, on_calendar=True)
        drivers = (_Spans.cut(spans, catalogue[id]) for id in driver_ids if id != target_id)
        self._drivers = [driver for driver in drivers if len(driver.dates)]
        self._calendar: Days = np.array([], "datetime64[D]")

    def posting_days(self, moment: datetime) -> Days:
        """The dates of the target's calendar whose price was known at `moment`."""
        return self._prices.dates[self._prices.standing_at(moment)]

    def actuals(self, dates: Days, moment: datetime) -> Floats:
        """The prices for `dates` as known at `moment`; NaN where there was none."""
        is_standing = self._prices.standing_at(moment)
        known = np.append(self._prices.dates[is_standing], _NEVER.astype("datetime64[D]"))
        values = np.append(self._prices.values[is_standing], np.nan)
        at = np.searchsorted(known, dates)
        return np.where(known[at] == dates, values[at], np.nan)

    def first_actuals(self, dates: Days) -> tuple[Floats, Moments]:
        """Each date's price as it stood on the first morning that knew it, and that morning.

        Learning from these keeps later corrections out of earlier forecasts.
        """
        prices = self._prices
        days, firsts, day_of = np.unique(prices.dates, return_index=True, return_inverse=True)
        just_before = prices.available_at[firsts] - _MORNING - np.timedelta64(1, "us")
        known_at = mornings(just_before.astype("datetime64[D]") + np.timedelta64(1, "D"))
        stood = (prices.available_at <= known_at[day_of]) & (known_at[day_of] < prices.replaced_at)
        at = np.minimum(np.searchsorted(days, dates), len(days) - 1)
        is_posted = days[at] == dates
        values = np.where(is_posted, prices.values[stood][at], np.nan)
        return values, np.where(is_posted, known_at[at], _NEVER)

    def panel(self, origin: datetime) -> Panel:
        """What was known at `origin`. At least one price must have been."""
        is_standing = self._prices.standing_at(origin)
        known_dates = self._prices.dates[is_standing]
        step_one = self._find_step_one(known_dates, origin.date())
        self._lay_out_through(step_one)
        first, end = np.searchsorted(self._calendar, [known_dates[0], step_one])
        known_rows = self._price_rows[is_standing]
        values = np.full(len(self._calendar), np.nan)
        values[known_rows] = self._prices.values[is_standing]
        is_imputed = np.isnan(values)
        gaps = np.flatnonzero(is_imputed)
        # Between two known prices this interpolates; after the last it carries that one forward.
        values[gaps] = np.interp(gaps, known_rows, values[known_rows])
        rows = slice(first, end)
        drivers = self._drivers_at(origin, rows)
        return Panel(
            self.target, origin, self._calendar[rows], values[rows], is_imputed[rows], drivers
        )

    def fingerprint(self, moment: datetime) -> str:
        """A digest of all that was known at `moment`, and of when it became known."""
        digest = hashlib.sha256()
        for spans in (self._prices, *self._drivers):
            is_known = spans.available_at <= np.datetime64(moment, "us")
            if is_known.any():
                digest.update(repr(spans.spec).encode())
                for column in (spans.dates, spans.values, spans.available_at):
                    digest.update(column[is_known].tobytes())
        return digest.hexdigest()[:16]

    def _find_step_one(self, known_dates: Days, day: date) -> np.datetime64:
        weekmask = self.target.weekmask
        step_one = np.busday_offset(max(np.datetime64(day), known_dates[0]), 0, "forward", weekmask)
        for known in known_dates[np.searchsorted(known_dates, step_one) :]:
            if known == step_one:
                step_one = np.busday_offset(step_one, 1, weekmask=weekmask)
        return step_one

    def _lay_out_through(self, day: np.datetime64) -> None:
        if len(self._calendar) and day <= self._calendar[-1]:
            return
        end = max(day, self._prices.dates[-1]) + np.timedelta64(_SPARE_DAYS, "D")
        days = np.arange(self._prices.dates[0], end)
        self._calendar = days[np.is_busday(days, self.target.weekmask)]
        self._price_rows = np.searchsorted(self._calendar, self._prices.dates)
        # A row holds what was known on the next morning, so it is the same from any later origin.
        self._next_mornings = mornings(self._calendar[1:])
        self._aligned = [
            spans.as_driver(self._next_mornings, self._next_mornings) for spans in self._drivers
        ]

    def _drivers_at(self, origin: datetime, rows: slice) -> dict[str, Driver]:
        instant = np.datetime64(origin, "us")
        due_by = self._next_mornings[rows]
        if due_by[-1] == instant:
            known_by, drivers = due_by, [driver.rows(rows) for driver in self._aligned]
        else:
            known_by = np.append(np.minimum(due_by[:-1], instant), instant)
            drivers = [spans.as_driver(known_by, due_by) for spans in self._drivers]
        for at, spans in enumerate(self._drivers):
            if restarts := [moment for moment in spans.restarts if moment <= origin]:
                is_since, old = known_by >= np.datetime64(max(restarts)), drivers[at]
                values = np.where(is_since, old.values, np.nan)
                drivers[at] = Driver(spans.spec, values, old.is_imputed & is_since)
        return {driver.spec.id: driver for driver in drivers if not np.isnan(driver.values[-1])}
