"""Series laid out on a target's calendar, and the rows of them that each origin knew.

Most origins know just the first rows of what later ones know. They get a view of those, which is
read-only since it is shared. Only an origin whose last rows differ gets a copy.
"""

from collections.abc import Sequence
from datetime import timedelta
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from schemas.common.arrays import Days, Flags, Floats, Ints, Moments
from schemas.common.clock import ORIGIN_TIME
from tasks.forecast.panel.panel import Driver
from tasks.forecast.panel.series_spans import SeriesSpans

MORNING = np.timedelta64(timedelta(hours=ORIGIN_TIME.hour))
Column = TypeVar("Column", bound=NDArray[Any])


def mornings(days: Days) -> Moments:
    return np.asarray(days.astype("datetime64[us]") + MORNING)


def group_equal(labels: Ints) -> list[Ints]:
    """The positions of each label."""
    return [np.flatnonzero(labels == label) for label in np.unique(labels)]


class CalendarRows:
    """Cuts the columns of panels, given each origin's rows and its last instant for arrivals."""

    def __init__(
        self, prices: SeriesSpans, drivers: Sequence[SeriesSpans], end: np.datetime64
    ) -> None:
        days = np.arange(prices.dates[0], end)
        self.dates: Days = _shared(days[np.is_busday(days, busdaycal=prices.spec.business_days)])
        self._prices = prices
        self._price_rows = np.searchsorted(self.dates, prices.dates)
        # A row holds what was known on the next morning, so it is the same from any later origin.
        self._read_at = {of.column: of.read_at(mornings(self.dates[1:])) for of in drivers}
        self._settled = {
            of.column: of.as_driver(at, at)
            for of, at in zip(drivers, self._read_at.values(), strict=True)
        }

    def cut_prices(self, rows: Sequence[slice], until: Moments) -> list[tuple[Floats, Flags]]:
        """Between two known prices a gap is interpolated; after the last, that one is carried."""
        known_ends = np.searchsorted(self.dates, self._prices.newest_dates(until), "right").tolist()
        cuts = {}
        for group in group_equal(self._prices.count_revisions(until)):
            values, is_imputed = self._fill(until[group].max())
            for at in group.tolist():
                cut, known_end = rows[at], known_ends[at]
                if (age := cut.stop - known_end) > 0:
                    cuts[at] = (
                        _ending_in(values, cut, np.full(age, values[known_end - 1])),
                        _ending_in(is_imputed, cut, np.ones(age, bool)),
                    )
                else:
                    cuts[at] = values[cut], is_imputed[cut]
        return [cuts[at] for at in range(len(rows))]

    def cut_driver(
        self, spans: SeriesSpans, rows: Sequence[slice], until: Moments
    ) -> list[Driver | None]:
        """None for an origin at which the series had not started."""
        read_at, drivers = self._read_at[spans.column], {}
        starts, ends = np.array([cut.start for cut in rows]), np.array([cut.stop for cut in rows])
        # The last row, and any whose morning has not come, hold the newest value known.
        tail_starts = np.clip(np.searchsorted(read_at, until, "right"), starts, ends - 1)
        restarts = spans.count_restarts(until)
        started = np.flatnonzero(spans.count_known(until))
        for members in group_equal(restarts[started]):
            group = started[members]
            settled = self._since_restart(spans, until[group[0]])
            lengths = ends[group] - tail_starts[group]
            offsets = np.cumsum(lengths) - lengths
            tail_rows = np.repeat(tail_starts[group] - offsets, lengths) + np.arange(lengths.sum())
            tails = spans.as_driver(np.repeat(until[group], lengths), read_at[tail_rows])
            differs = tails.values != settled.values[tail_rows]
            differs |= tails.is_imputed != settled.is_imputed[tail_rows]
            for at, offset, length, has_own_tail in np.column_stack(
                [group, offsets, lengths, np.logical_or.reduceat(differs, offsets)]
            ).tolist():
                if not has_own_tail:
                    drivers[at] = settled.rows(rows[at])
                elif not np.isnan((tail := tails.rows(slice(offset, offset + length))).values[-1]):
                    drivers[at] = Driver(
                        spans.spec,
                        _ending_in(settled.values, rows[at], tail.values),
                        _ending_in(settled.is_imputed, rows[at], tail.is_imputed),
                    )
        return [drivers.get(at) for at in range(len(rows))]

    def _fill(self, until: np.datetime64) -> tuple[Floats, Flags]:
        is_standing = self._prices.standing_at(until)
        known_rows = self._price_rows[is_standing]
        values = np.full(len(self.dates), np.nan)
        values[known_rows] = self._prices.values[is_standing]
        is_imputed = np.isnan(values)
        gaps = np.flatnonzero(is_imputed)
        values[gaps] = np.interp(gaps, known_rows, values[known_rows])
        return _shared(values), _shared(is_imputed)

    def _since_restart(self, spans: SeriesSpans, until: np.datetime64) -> Driver:
        driver = self._settled[spans.column]
        values, is_imputed = driver.values, driver.is_imputed
        if len(restarts := spans.restarts[spans.restarts <= until]):
            is_since = self._read_at[spans.column] >= restarts.max()
            values, is_imputed = np.where(is_since, values, np.nan), is_imputed & is_since
        return Driver(spans.spec, _shared(values), _shared(is_imputed))


def _shared(column: Column) -> Column:
    column.flags.writeable = False
    return column


def _ending_in(column: Column, rows: slice, tail: Column) -> Column:
    return cast(Column, np.concatenate([column[rows.start : rows.stop - len(tail)], tail]))
