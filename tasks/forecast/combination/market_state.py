"""The state of the market at each origin: the last price, its volatility, and the news in hand."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from schemas.common.arrays import Days, Flags, Floats, Ints, Moments
from schemas.series import SeriesSpec
from tasks.forecast.combination import constants
from tasks.forecast.combination.past_errors import faded_means
from tasks.forecast.evaluation.metrics import mase_scales
from tasks.forecast.panel.history import History
from tasks.forecast.panel.information_set import Origin, moments_of
from tasks.forecast.panel.panel import Panel


@dataclass(frozen=True)
class MarketStates:
    """Each array has an element for each origin."""

    target: SeriesSpec
    moments: Moments
    # No price, and so no error, that came later was known.
    prices_known_until: Moments
    step_ones: Days
    last_dates: Days
    last_values: Floats
    # How many postings late the last price is.
    age_steps: Ints
    # Variances of the log price over a step, and the steps that show its drift.
    recent_variance: Floats
    long_run_variance: Floats
    drift_steps: Floats
    mase_scales: Floats
    # The price has not changed for `FLAT_POSTINGS` postings.
    is_flat: Flags

    @classmethod
    def read(cls, history: History, origins: Sequence[Origin]) -> "MarketStates":
        prices, groups = history.without_drivers(), history.group_unrevised(origins)
        states = [_read_states(prices.panels([origins[at] for at in group])) for group in groups]
        in_order = np.argsort(np.concatenate(groups))
        columns = [np.concatenate(column)[in_order] for column in zip(*states, strict=True)]
        known_until, step_ones = history.prices_known_until(origins), history.step_ones(origins)
        return cls(history.target, moments_of(origins), known_until, step_ones, *columns)

    def __len__(self) -> int:
        return len(self.moments)

    def rows(self, rows: slice | Flags) -> "MarketStates":
        return replace(self, **{f.name: getattr(self, f.name)[rows] for f in fields(self)[1:]})

    def target_dates(self, steps: Ints) -> Days:
        """[origin, step]."""
        calendar = self.target.business_days
        return np.busday_offset(self.step_ones[:, None], steps - 1, busdaycal=calendar)

    @property
    def is_quiet(self) -> Flags:
        """The world market has no day between the last price and step 1, as over a Sunday."""
        return np.asarray(np.busday_count(self.last_dates, self.step_ones) == 0)

    @property
    def holidays_ahead(self) -> Ints:
        """The target's holidays from the origin's day until step 1. Gold trades on most of them."""
        span = self.moments.astype("datetime64[D]"), self.step_ones
        open_days = np.busday_count(*span, busdaycal=self.target.business_days)
        return np.asarray(np.busday_count(*span, self.target.weekmask) - open_days)

    def variance(self, steps: Ints | int) -> Floats:
        """Of the log price over so many steps. Recent volatility gives way to the long run's."""
        fade_steps = constants.RECENT_FADES_OVER_STEPS
        recent_steps = constants.RECENT_SHARE * fade_steps * -np.expm1(-steps / fade_steps)
        long_run_steps = steps - recent_steps + steps**2 / self.drift_steps
        return np.asarray(
            self.recent_variance * recent_steps + self.long_run_variance * long_run_steps
        )


def _read_states(panels: Sequence[Panel]) -> tuple[NDArray[Any], ...]:
    """Each panel's real prices must be the first of the one that has the most."""
    ages = np.array([panel.age_steps for panel in panels])
    last_rows = np.array([len(panel) - 1 for panel in panels]) - ages
    fullest = panels[last_rows.argmax()]
    rows = np.flatnonzero(~fullest.is_imputed)
    prices, newest = fullest.values[rows], np.searchsorted(rows, last_rows)

    # The rest of a flat stretch is cut out, or volatility would fade to nothing.
    repeats = _count_repeats(prices)
    is_kept = repeats <= constants.FLAT_POSTINGS
    kept, kept_rows = prices[is_kept], (rows - np.cumsum(~is_kept))[is_kept]
    newest_kept = np.cumsum(is_kept)[newest] - 1
    year = fullest.target.steps_per_year
    recent, long_run = (
        _step_variances(kept, kept_rows, half_life)[newest_kept]
        for half_life in (
            constants.RECENT_HALF_LIFE_POSTINGS,
            constants.LONG_RUN_HALF_LIFE_YEARS * year,
        )
    )
    # Drift is rarely more than a year's volatility, so even the shortest history counts as a year.
    drift_steps = constants.DRIFT_KNOWN_FROM_SHARE * (kept_rows[newest_kept] - kept_rows[0])
    return (
        fullest.dates[last_rows],
        fullest.values[last_rows],
        ages,
        recent,
        long_run,
        np.maximum(drift_steps, year),
        mase_scales(prices)[newest - 1],
        repeats[newest] >= constants.FLAT_POSTINGS,
    )


def _count_repeats(prices: Floats) -> Ints:
    """For each price, how many postings in a row have left it unchanged."""
    at = np.arange(len(prices))
    return np.asarray(at - np.maximum.accumulate(at * (np.diff(prices, prepend=prices[0]) != 0)))


def _step_variances(prices: Floats, rows: Ints, half_life: float) -> Floats:
    """After each price. It uses absolute moves, which one wild day sways less than squares."""
    span = constants.MOVE_SPAN_POSTINGS
    moves = np.abs(np.log(prices[span:] / prices[:-span])) / np.sqrt(rows[span:] - rows[:-span])
    mean_moves = np.append(np.zeros(span), faded_means(moves, half_life))
    # A normal distribution's variance is π/2 times the square of its mean absolute value.
    return np.asarray(np.pi / 2 * np.where(mean_moves > 0, mean_moves, constants.ASSUMED_MOVE) ** 2)
