"""The state of the market at each origin, which decides how wide its intervals are."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from schemas.common.arrays import Days, Flags, Floats, Ints, Moments
from schemas.series import BUILT_IN_SERIES, GOLD_QUOTE, NIGHT_CLOSES, WORLD_PRICES, SeriesSpec
from tasks.forecast.combination.volatility import (
    VarianceModel,
    fit_variance_model,
    mean_moves,
)
from tasks.forecast.evaluation.metrics import mase_scales
from tasks.forecast.panel.history import History
from tasks.forecast.panel.information_set import Origin, moments_of
from tasks.forecast.panel.panel import Panel

# From the freshest.
_NEWS = (GOLD_QUOTE, *WORLD_PRICES)
_VOLATILITY_POSTINGS = 500
_RECENT_HALF_LIFE_POSTINGS = 20
_RECENCY = 0.5 ** (np.arange(_VOLATILITY_POSTINGS)[::-1] / _RECENT_HALF_LIFE_POSTINGS)
# A price that has not changed for this many postings is standing still. The rest of such a stretch
# is left out of its volatility, which would otherwise fade to nothing.
_FLAT_POSTINGS = 10
_EVENLY = np.ones(_VOLATILITY_POSTINGS)
# A close that came for this many of the latest origins is one that the models have come to use.
_RELIED_ON, _LATEST_ORIGINS = 48, 60
# With fewer past origins than this in just the same state, those that knew less count too.
_MIN_LIKE_ORIGINS = 40
# The share of parity's gain over naive, in variance, that is lost with futures in place of spot.
_GAIN_LOST_TO_FUTURES = 0.2


@dataclass(frozen=True)
class Origins:
    """One element for each origin."""

    target: SeriesSpec
    moments: Moments
    # No price, and so no error, that came later was known.
    prices_known_until: Moments
    # The date before step 1.
    eves: Days
    last_dates: Days
    last_values: Floats
    age_steps: Ints
    # Mean absolute log changes between postings.
    recent_volatility: Floats
    usual_volatility: Floats
    # The fields of `VarianceModel`.
    recent_variance: Floats
    long_run_variance: Floats
    drift_steps: Floats
    mase_scales: Floats
    # The price has not changed for `_FLAT_POSTINGS` postings.
    is_flat: Flags
    # [origin, world price], in the order of _NEWS.
    is_fresh: Flags
    # From 0, with the usual close in hand, to 1, with none.
    gain_lost: Floats

    @classmethod
    def read(cls, history: History, origins: Sequence[Origin]) -> "Origins":
        prices, groups = history.without_drivers(), history.group_unrevised(origins)
        states = [_read_states(prices.panels([origins[at] for at in group])) for group in groups]
        in_order = np.argsort(np.concatenate(groups))
        columns = [np.concatenate(column)[in_order] for column in zip(*states, strict=True)]
        known_until, step_ones = history.prices_known_until(origins), history.step_ones(origins)
        is_fresh = np.transpose([history.is_fresh(id, origins, step_ones) for id in _NEWS])
        columns += [is_fresh, _gain_lost(is_fresh)]
        return cls(history.target, moments_of(origins), known_until, *columns)

    def __len__(self) -> int:
        return len(self.moments)

    @property
    def variance_model(self) -> VarianceModel:
        return VarianceModel(self.recent_variance, self.long_run_variance, self.drift_steps)

    def rows(self, rows: slice | Flags) -> "Origins":
        return replace(self, **{f.name: getattr(self, f.name)[rows] for f in fields(self)[1:]})

    @property
    def is_quiet(self) -> Flags:
        return is_quiet_between(self.last_dates, self.target_dates(np.array([1]))[:, 0])

    @property
    def has_nights_close(self) -> Flags:
        return np.asarray(self.is_fresh[:, 1:].any(axis=1))

    @property
    def is_close_to_come(self) -> Flags:
        """The last close before step 1 is not yet due, as on the first of London's holidays."""
        sessions = np.busday_offset(self.target_dates(np.array([1]))[:, 0], -1, "forward")
        delay = np.timedelta64(BUILT_IN_SERIES[NIGHT_CLOSES[0]].release_delay)
        return np.asarray(self.moments < sessions + delay)

    @property
    def holidays_ahead(self) -> Ints:
        """The target's holidays from the origin's day until step 1. Gold trades on most of them."""
        span = self.moments.astype("datetime64[D]"), self.target_dates(np.array([1]))[:, 0]
        open_days = np.busday_count(*span, busdaycal=self.target.business_days)
        return np.asarray(np.busday_count(*span, self.target.weekmask) - open_days)

    def like_the_last(self) -> Flags:
        """The earlier origins that had as much news as the last, from the same world price.

        Those at which the price stood still are like only each other.
        """
        is_like = self.is_quiet[:-1] == self.is_quiet[-1]
        is_like &= self.is_flat[:-1] == self.is_flat[-1]
        freshest = np.column_stack([self.is_fresh, np.ones(len(self), bool)]).argmax(axis=1)
        is_same = is_like & (freshest[:-1] == freshest[-1])
        if is_same.sum() >= _MIN_LIKE_ORIGINS:
            return np.asarray(is_same)
        return np.asarray(is_like & (freshest[:-1] >= freshest[-1]))

    def target_dates(self, steps: Ints) -> Days:
        """[origin, step]."""
        return np.busday_offset(self.eves[:, None], steps, busdaycal=self.target.business_days)


def is_quiet_between(last_dates: Days, step_ones: Days) -> Flags:
    """The world market has no day between the last price and step 1, as over a Sunday."""
    return np.asarray(np.busday_count(last_dates, step_ones) == 0)


def _read_states(panels: Sequence[Panel]) -> tuple[NDArray[Any], ...]:
    """Each panel's real prices must be the first of the one that has the most."""
    ages = np.array([panel.age_steps for panel in panels])
    last_rows = np.array([len(panel) - 1 for panel in panels]) - ages
    fullest = panels[last_rows.argmax()]
    rows = np.flatnonzero(~fullest.is_imputed)
    prices, counts = fullest.values[rows], np.searchsorted(rows, last_rows, side="right")
    repeats = _count_repeats(prices)
    is_kept = repeats <= _FLAT_POSTINGS
    kept, kept_rows = prices[is_kept], (rows - np.cumsum(~is_kept))[is_kept]
    kept_counts = np.cumsum(is_kept)[counts - 1]
    moves = np.abs(np.diff(np.log(kept)))
    recent, usual = (mean_moves(moves, kept_counts - 1, of) for of in (_RECENCY, _EVENLY))
    variance_model = fit_variance_model(fullest.target, kept, kept_rows, kept_counts)
    return (
        np.array([panel.dates[-1] for panel in panels]),
        fullest.dates[last_rows],
        fullest.values[last_rows],
        ages,
        recent,
        usual,
        variance_model.recent_variance,
        variance_model.long_run_variance,
        variance_model.drift_steps,
        mase_scales(prices)[counts - 2],
        repeats[counts - 1] >= _FLAT_POSTINGS,
    )


def _count_repeats(prices: Floats) -> Ints:
    """For each price, how many postings in a row have left it unchanged."""
    at = np.arange(len(prices))
    return np.asarray(at - np.maximum.accumulate(at * (np.diff(prices, prepend=prices[0]) != 0)))


def _gain_lost(is_fresh: Flags) -> Floats:
    """Only what is unusual among these origins: their errors already hold what is usual."""
    closes = is_fresh[:, : 1 + len(NIGHT_CLOSES)]
    at = np.arange(len(closes))
    seen: Ints = np.cumsum(closes, axis=0) - closes
    is_relied_on = seen - seen[np.maximum(at - _LATEST_ORIGINS, 0)] >= _RELIED_ON
    lacks_best = is_relied_on.any(axis=1) & ~closes[at, is_relied_on.argmax(axis=1)]
    has_another = (closes & is_relied_on).any(axis=1)
    return np.asarray(lacks_best * np.where(has_another, _GAIN_LOST_TO_FUTURES, 1.0))
