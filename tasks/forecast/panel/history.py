"""A target and its drivers over time, from which the panel of any origin is cut."""

import copy
import hashlib
from collections.abc import Iterable, Sequence
from datetime import date, datetime, timedelta
from typing import cast

import numpy as np
import pandas as pd

from schemas.arrays import Days, Flags, Floats, Moments
from schemas.clock import ORIGIN_TIME
from schemas.series import GOLD_QUOTE, Catalogue
from tasks.forecast.panel.imputation import estimate_gaps
from tasks.forecast.panel.panel import Driver, Panel
from tasks.forecast.panel.quote_spans import QuoteSpans
from tasks.forecast.panel.series_spans import INSTANT, NEVER, SeriesSpans
from tasks.forecast.panel.vantage import Knowledge, Lateness, Origin, Vantage

_MORNING = np.timedelta64(timedelta(hours=ORIGIN_TIME.hour))
# Rows laid out past the last price, so that most origins need no new calendar.
_SPARE_DAYS = 14
# A driver this late tells no model anything, so a later one needs no backtest of its own.
_MAX_LATE_RELEASES = 12


def mornings(days: Days) -> Moments:
    return np.asarray(days.astype("datetime64[us]") + _MORNING)


class History:
    """Built from `warehouse.observations.read_spans`. It pickles, so workers need no warehouse."""

    def __init__(
        self,
        spans: pd.DataFrame,
        catalogue: Catalogue,
        target_id: str,
        driver_ids: Iterable[str],
        imputation: str = "linear",
    ) -> None:
        self.imputation = imputation
        self.target = catalogue[target_id]
        self._prices = SeriesSpans.cut(spans, self.target, on_calendar=True)
        specs = (catalogue[id] for id in driver_ids if id != target_id)
        drivers = ((QuoteSpans if of.is_intraday else SeriesSpans).cut(spans, of) for of in specs)
        self._drivers = [driver for driver in drivers if len(driver.dates)]
        self._calendar: Days = np.array([], "datetime64[D]")

    def without_drivers(self) -> "History":
        return self._with_drivers([])

    def without_quotes(self) -> "History":
        return self._with_drivers([of for of in self._drivers if not of.spec.is_intraday])

    def _with_drivers(self, drivers: list[SeriesSpans]) -> "History":
        narrowed = copy.copy(self)
        narrowed._drivers, narrowed._calendar = drivers, self._calendar[:0]
        return narrowed

    def has_driver(self, id: str) -> bool:
        return any(driver.spec.id == id for driver in self._drivers)

    def posting_days(self, moment: datetime) -> Days:
        """The dates of the target's calendar whose price was known at `moment`."""
        return self._prices.dates[self._prices.standing_at(np.datetime64(moment, "us"))]

    def actuals(self, dates: Days, moment: datetime) -> Floats:
        """The prices for `dates` as known at `moment`; NaN where there was none."""
        is_standing = self._prices.standing_at(np.datetime64(moment, "us"))
        known = np.append(self._prices.dates[is_standing], NEVER.astype("datetime64[D]"))
        values = np.append(self._prices.values[is_standing], np.nan)
        at = np.searchsorted(known, dates)
        return np.where(known[at] == dates, values[at], np.nan)

    def first_actuals(self, dates: Days) -> tuple[Floats, Moments]:
        """Each date's price as it stood on the first morning that knew it, and that morning.

        Learning from these keeps later corrections out of earlier forecasts.
        """
        prices = self._prices
        days, firsts, day_of = np.unique(prices.dates, return_index=True, return_inverse=True)
        just_before = prices.available_at[firsts] - _MORNING - INSTANT
        known_at = mornings(just_before.astype("datetime64[D]") + np.timedelta64(1, "D"))
        stood = (prices.available_at <= known_at[day_of]) & (known_at[day_of] < prices.replaced_at)
        at = np.minimum(np.searchsorted(days, dates), len(days) - 1)
        is_posted = days[at] == dates
        values = np.where(is_posted, prices.values[stood][at], np.nan)
        return values, np.where(is_posted, known_at[at], NEVER)

    def vantage_at(self, moment: datetime) -> Vantage:
        """How to ask on a past posting day so as to know no more than is known at `moment`."""
        late = {self.target.id: self._prices.count_late_releases(moment)} | {
            spans.spec.id: min(spans.count_late_releases(moment), _MAX_LATE_RELEASES)
            for spans in self._drivers
        }
        asked_at, released_at = moment, self.target.released_at(moment.date())
        is_day_done = self._find_step_one(self.posting_days(moment), moment.date()) > moment.date()
        # On a Sunday, or after an early posting, a whole night lies ahead, as after any posting.
        if is_day_done and released_at.date() == moment.date():
            asked_at = max(moment, released_at)
        clock = asked_at.time().replace(second=0, microsecond=0)
        return Vantage(clock, tuple((id, releases) for id, releases in late.items() if releases))

    def prices_known_until(self, origins: Sequence[Origin]) -> Moments:
        return self._known_until(self._prices, origins)

    def due_days(self, origins: Sequence[Origin], late: Lateness) -> list[date]:
        """The newest date whose price each origin should have, if it is as late as `late` says."""
        moments = np.array([origin.moment for origin in origins], "datetime64[us]")
        due: list[date] = self._prices.due(moments, dict(late).get(self.target.id, 0)).tolist()
        return due

    def is_fresh(self, driver_id: str, origins: Sequence[Origin], step_ones: Days) -> Flags:
        """Whether each origin has the value that the morning of its step 1 would have."""
        for spans in self._drivers:
            if spans.spec.id == driver_id:
                due_by = spans.read_at(mornings(step_ones))
                last = spans.as_driver(self._known_until(spans, origins), due_by)
                return np.asarray(~np.isnan(last.values) & ~last.is_imputed)
        return np.zeros(len(origins), bool)

    def identify(self, origins: Sequence[Origin]) -> list[Knowledge]:
        """What each origin knows, for as long as `fingerprint` of its time stays the same."""
        every = (self._prices, *self._drivers)
        counts = [spans.count_known(self._known_until(spans, origins)) for spans in every]
        knowledge = []
        for origin, until, known in zip(
            origins, self.prices_known_until(origins), np.transpose(counts).tolist(), strict=True
        ):
            known_dates = self._prices.dates[self._prices.standing_at(until)]
            rows = [(spans.spec.id, n) for spans, n in zip(every, known, strict=True) if n]
            digest = hashlib.blake2s(repr(rows).encode(), digest_size=8).digest()
            knowledge.append((self._find_step_one(known_dates, origin.moment.date()), digest))
        return knowledge

    def panel(self, origin: datetime, late: Lateness = ()) -> Panel:
        """What was known at `origin`, less the `late` values. At least one price must have been."""
        instant, releases_late = np.datetime64(origin, "us"), dict(late)

        def known_until(spans: SeriesSpans) -> np.datetime64:
            if releases := releases_late.get(spans.spec.id):
                return np.datetime64(spans.known_until(np.array([instant]), releases)[0])
            return instant

        is_standing = self._prices.standing_at(known_until(self._prices))
        known_dates = self._prices.dates[is_standing]
        step_one = np.datetime64(self._find_step_one(known_dates, origin.date()))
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
        drivers = (
            self._cut_driver(spans, aligned, rows, known_until(spans))
            for spans, aligned in zip(self._drivers, self._aligned, strict=True)
        )
        started = {driver.spec.id: driver for driver in drivers if not np.isnan(driver.values[-1])}
        quote = started.pop(GOLD_QUOTE, None)
        dates = self._calendar[rows]
        panel = Panel(self.target, origin, dates, values[rows], is_imputed[rows], started, quote)
        return estimate_gaps(panel, self.imputation)

    def fingerprint(self, moment: datetime) -> str:
        """A digest of all that was known at `moment`, and of when it became known."""
        digest = hashlib.sha256(self.imputation.encode())
        for spans in (self._prices, *self._drivers):
            is_known = spans.available_at <= np.datetime64(moment, "us")
            if is_known.any():
                digest.update(repr(spans.spec).encode())
                for column in (spans.dates, spans.values, spans.available_at):
                    digest.update(column[is_known].tobytes())
        return digest.hexdigest()[:16]

    @staticmethod
    def _known_until(spans: SeriesSpans, origins: Sequence[Origin]) -> Moments:
        until = np.array([origin.moment for origin in origins], "datetime64[us]")
        for late in {origin.late for origin in origins}:
            if releases := dict(late).get(spans.spec.id):
                rows = [origin.late == late for origin in origins]
                until[rows] = spans.known_until(until[rows], releases)
        return until

    def _find_step_one(self, known_dates: Days, day: date) -> date:
        step_one, weekmask = max(day, known_dates[0].item()), self.target.weekmask
        posted = known_dates[known_dates.searchsorted(np.datetime64(step_one)) :].tolist()
        while weekmask[step_one.weekday()] == "0" or step_one in posted:
            step_one += timedelta(days=1)
        return cast(date, step_one)

    def _lay_out_through(self, day: np.datetime64) -> None:
        if len(self._calendar) and day <= self._calendar[-1]:
            return
        end = max(day, self._prices.dates[-1]) + np.timedelta64(_SPARE_DAYS, "D")
        days = np.arange(self._prices.dates[0], end)
        self._calendar = days[np.is_busday(days, self.target.weekmask)]
        self._price_rows = np.searchsorted(self._calendar, self._prices.dates)
        # A row holds what was known on the next morning, so it is the same from any later origin.
        self._next_mornings = mornings(self._calendar[1:])
        read_at = [spans.read_at(self._next_mornings) for spans in self._drivers]
        self._aligned = [
            of.as_driver(at, at) for of, at in zip(self._drivers, read_at, strict=True)
        ]

    def _cut_driver(
        self, spans: SeriesSpans, aligned: Driver, rows: slice, until: np.datetime64
    ) -> Driver:
        driver, due_by = aligned.rows(rows), spans.read_at(self._next_mornings[rows])
        if due_by[-1] != until:
            # The last row, and any whose morning has not come, hold the newest value known.
            settled = min(int(np.searchsorted(due_by, until, side="right")), len(due_by) - 1)
            rest = spans.as_driver(np.full(len(due_by) - settled, until), due_by[settled:])
            driver = Driver(
                spans.spec,
                np.append(driver.values[:settled], rest.values),
                np.append(driver.is_imputed[:settled], rest.is_imputed),
            )
        if len(spans.restarts) and len(restarts := spans.restarts[spans.restarts <= until]):
            is_since = np.append(due_by[:-1] >= restarts.max(), True)
            values = np.where(is_since, driver.values, np.nan)
            driver = Driver(spans.spec, values, driver.is_imputed & is_since)
        return driver
