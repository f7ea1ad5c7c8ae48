"""A target and its drivers over time, from which the panel of any origin is cut."""

import copy
import hashlib
from collections.abc import Iterable, Sequence
from datetime import date, datetime

import numpy as np
import pandas as pd

from schemas.common.arrays import Days, Flags, Floats, Ints, Moments
from schemas.series import GOLD_QUOTE, Catalogue
from tasks.forecast.panel.calendar_rows import MORNING, CalendarRows, group_equal, mornings
from tasks.forecast.panel.imputation import estimate_gaps
from tasks.forecast.panel.information_set import (
    InformationKey,
    InformationSet,
    Lateness,
    Origin,
    moments_of,
)
from tasks.forecast.panel.panel import Panel
from tasks.forecast.panel.quote_spans import QuoteSpans
from tasks.forecast.panel.series_spans import (
    INSTANT,
    LEADER_COLUMN,
    NEVER,
    LeaderSpans,
    SeriesSpans,
)

# Rows laid out past the last price, so that most origins need no new calendar.
_SPARE_DAYS = 14
# A driver that has missed this many releases is of no use, so all later ones share one backtest.
_MAX_LATE_RELEASES = 12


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
        drivers = [(QuoteSpans if of.is_intraday else SeriesSpans).cut(spans, of) for of in specs]
        if self.target.leader:
            drivers.append(LeaderSpans.cut(spans, catalogue[self.target.leader]))
        self._drivers = [driver for driver in drivers if len(driver.dates)]
        self._rows: CalendarRows | None = None

    def without_drivers(self) -> "History":
        return self._with_drivers([])

    def without_quotes(self) -> "History":
        """Without the news that comes during the day: hourly quotes, and the leader's posting."""
        hourly = (QuoteSpans, LeaderSpans)
        return self._with_drivers([of for of in self._drivers if not isinstance(of, hourly)])

    def _with_drivers(self, drivers: list[SeriesSpans]) -> "History":
        narrowed = copy.copy(self)
        narrowed._drivers, narrowed._rows = drivers, None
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
        just_before = prices.available_at[firsts] - MORNING - INSTANT
        known_at = mornings(just_before.astype("datetime64[D]") + np.timedelta64(1, "D"))
        stood = (prices.available_at <= known_at[day_of]) & (known_at[day_of] < prices.replaced_at)
        at = np.minimum(np.searchsorted(days, dates), len(days) - 1)
        is_posted = days[at] == dates
        values = np.where(is_posted, prices.values[stood][at], np.nan)
        return values, np.where(is_posted, known_at[at], NEVER)

    def information_set_at(self, moment: datetime) -> InformationSet:
        """The time of day and the late series at `moment`.

        A backtest forecasts from past days with these, so that its errors are comparable.
        """
        late = {self.target.id: self._prices.count_late_releases(moment)} | {
            spans.spec.id: min(spans.count_late_releases(moment), _MAX_LATE_RELEASES)
            for spans in self._drivers
        }
        asked_at, released_at = moment, self.target.released_at(moment.date())
        is_day_done = self.step_ones([Origin(moment)])[0].item() > moment.date()
        # If step 1 is a later day, as on a Sunday, the forecast is like one made after a posting.
        if is_day_done and released_at.date() == moment.date():
            asked_at = max(moment, released_at)
        clock = asked_at.time().replace(second=0, microsecond=0)
        return InformationSet(
            clock, tuple((id, releases) for id, releases in late.items() if releases)
        )

    def prices_known_until(self, origins: Sequence[Origin]) -> Moments:
        return np.asarray(_known_until([self._prices], origins)[0])

    def step_ones(self, origins: Sequence[Origin]) -> Days:
        """For each origin, the first date of the calendar, from its day on, that had no price."""
        until, calendar = self.prices_known_until(origins), self.target.business_days
        days = moments_of(origins).astype("datetime64[D]")
        days = np.maximum(days, self._prices.oldest_dates(until))
        days = np.busday_offset(days, 0, "forward", busdaycal=calendar)
        while (is_posted := self._prices.first_arrivals(days) <= until).any():
            days[is_posted] = np.busday_offset(days[is_posted], 1, busdaycal=calendar)
        return np.asarray(days)

    def group_unrevised(self, origins: Sequence[Origin]) -> list[Ints]:
        """Group the origins, by position, so that within a group the past only grows.

        A corrected or late price starts a new group, and so does a driver that restarts.
        """
        until, *drivers_until = _known_until((self._prices, *self._drivers), origins)
        revisions = self._prices.count_revisions(until)
        restarts = map(SeriesSpans.count_restarts, self._drivers, drivers_until)
        labels = np.unique([revisions, *restarts], axis=1, return_inverse=True)[1]
        return group_equal(labels)

    def due_days(self, origins: Sequence[Origin], late: Lateness) -> list[date]:
        """The newest date whose price each origin should have, if it is as late as `late` says."""
        releases_late = dict(late).get(self.target.id, 0)
        due: list[date] = self._prices.due(moments_of(origins), releases_late).tolist()
        return due

    def is_fresh(self, driver_id: str, origins: Sequence[Origin], step_ones: Days) -> Flags:
        """Whether each origin has the value that the morning of its step 1 would have."""
        for spans in self._drivers:
            if spans.spec.id == driver_id:
                due_by = spans.read_at(mornings(step_ones))
                last = spans.as_driver(_known_until([spans], origins)[0], due_by)
                return np.asarray(~np.isnan(last.values) & ~last.is_imputed)
        return np.zeros(len(origins), bool)

    def identify(self, origins: Sequence[Origin]) -> list[InformationKey]:
        """A key for each origin. Origins with the same key have the same panel.

        The keys stay valid for as long as `fingerprint` is unchanged.
        """
        every = (self._prices, *self._drivers)
        digests = np.zeros(len(origins), np.int64)
        for spans, until in zip(every, _known_until(every, origins), strict=True):
            # A series with no row known adds nothing, as if it had not been imported yet.
            salt = hashlib.sha256(spans.spec.id.encode()).digest()[:8]
            digests += spans.count_known(until) * np.frombuffer(salt, "<i8")
        return list(zip(self.step_ones(origins).tolist(), digests.tolist(), strict=True))

    def panel(self, origin: datetime, late: Lateness = ()) -> Panel:
        """What was known at `origin`, less the `late` values. At least one price must have been."""
        return self.panels([Origin(origin, late)])[0]

    def panels(self, origins: Sequence[Origin]) -> list[Panel]:
        """The panel of each origin, for a small part of the cost of cutting them one by one."""
        if not origins:
            return []
        until, *drivers_until = _known_until((self._prices, *self._drivers), origins)
        step_ones = self.step_ones(origins)
        calendar = self._lay_out_through(step_ones.max())
        first_dates = self._prices.oldest_dates(until)
        starts, ends = np.searchsorted(calendar.dates, [first_dates, step_ones])
        rows = list(map(slice, starts.tolist(), ends.tolist()))
        columns = {
            spans.column: calendar.cut_driver(spans, rows, known_until)
            for spans, known_until in zip(self._drivers, drivers_until, strict=True)
        }
        panels = []
        for at, prices in enumerate(calendar.cut_prices(rows, until)):
            drivers = {id: driver for id, column in columns.items() if (driver := column[at])}
            quote, leader = drivers.pop(GOLD_QUOTE, None), drivers.pop(LEADER_COLUMN, None)
            moment, dates = origins[at].moment, calendar.dates[rows[at]]
            panel = Panel(self.target, moment, dates, *prices, drivers, quote, leader=leader)
            panels.append(estimate_gaps(panel, self.imputation))
        return panels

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

    def _lay_out_through(self, day: np.datetime64) -> CalendarRows:
        if self._rows is None or self._rows.dates[-1] < day:
            end = max(day, self._prices.dates[-1]) + np.timedelta64(_SPARE_DAYS, "D")
            self._rows = CalendarRows(self._prices, self._drivers, end)
        return self._rows


def _known_until(series: Sequence[SeriesSpans], origins: Sequence[Origin]) -> Moments:
    """By series and origin, the last instant at which a value may have arrived to be used."""
    until = np.tile(moments_of(origins), (len(series), 1))
    for late in {origin.late for origin in origins} - {()}:
        is_late = np.array([origin.late == late for origin in origins])
        for moments, spans in zip(until, series, strict=True):
            if releases := dict(late).get(spans.spec.id):
                moments[is_late] = spans.known_until(moments[is_late], releases)
    return until
