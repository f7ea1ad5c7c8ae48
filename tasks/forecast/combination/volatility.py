"""The variance of a price some steps ahead, from its own history, for where past errors run out.

Every constant is a time or a share, so none depends on how calm or wild the series is.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from schemas.common.arrays import Floats, Ints
from schemas.series import SeriesSpec

# A price that has never moved shows nothing of how far it could. It is given this mean move.
_ASSUMED_MOVE = 0.001
# Moves are taken over several postings, since a managed rate or a list price adjusts gradually.
_RECENT_SPAN_POSTINGS = 5
_LONG_RUN_SPAN_POSTINGS = 10
_RECENT_HALF_LIFE_POSTINGS = 20
_LONG_RUN_HALF_LIFE_YEARS = 2
_REMEMBERED_HALF_LIVES = 8
# How much recent volatility counts against the long run's at first, and how fast that fades.
_RECENT_SHARE = 0.8
_RECENT_FADES_OVER_STEPS = 50
# Drift changes, so it is known only as well as if from this share of the history. Yet it is rarely
# more than a year's volatility, so even the shortest history counts as a year.
_DRIFT_KNOWN_FROM_SHARE = 1 / 3
# A normal distribution's standard deviation, in units of its mean absolute value.
_DEVIATIONS_PER_MEAN_MOVE = (np.pi / 2) ** 0.5


@dataclass(frozen=True)
class VarianceModel:
    """For each origin: variances of the log price a step, and the steps that show its drift."""

    recent_variance: Floats
    long_run_variance: Floats
    drift_steps: Floats

    def variance(self, steps: Ints) -> Floats:
        """Of the log price, so many steps after each origin's last."""
        fading = -np.expm1(-steps / _RECENT_FADES_OVER_STEPS)
        recent_steps = _RECENT_SHARE * _RECENT_FADES_OVER_STEPS * fading
        long_run_steps = steps - recent_steps + steps**2 / self.drift_steps
        return np.asarray(
            self.recent_variance * recent_steps + self.long_run_variance * long_run_steps
        )


def fit_variance_model(
    target: SeriesSpec, prices: Floats, rows: Ints, counts: Ints
) -> VarianceModel:
    """For origins that each knew the first so many prices. `rows` places those on the calendar."""
    year = target.steps_per_year
    long_half_life = round(_LONG_RUN_HALF_LIFE_YEARS * year)
    return VarianceModel(
        _step_variance(prices, rows, counts, _RECENT_SPAN_POSTINGS, _RECENT_HALF_LIFE_POSTINGS),
        _step_variance(prices, rows, counts, _LONG_RUN_SPAN_POSTINGS, long_half_life),
        np.maximum(_DRIFT_KNOWN_FROM_SHARE * (rows[counts - 1] - rows[0]), year),
    )


def mean_moves(moves: Floats, counts: Ints, weights: Floats) -> Floats:
    """The mean of the first so many moves, for each count. The last weight is the newest's."""
    lengths = np.minimum(counts, len(weights))
    sums = [
        moves[count - length : count].dot(weights[-length:])
        for count, length in zip(counts.tolist(), lengths.tolist(), strict=True)
    ]
    means = sums / np.cumsum(weights[::-1])[lengths - 1]
    return np.where(means > 0, means, _ASSUMED_MOVE)


def _step_variance(prices: Floats, rows: Ints, counts: Ints, span: int, half_life: int) -> Floats:
    """From absolute moves, which one wild day sways less than it does their squares."""
    moves = np.abs(np.log(prices[span:] / prices[:-span])) / np.sqrt(rows[span:] - rows[:-span])
    mean_move = mean_moves(moves, counts - span, _recency(half_life))
    return np.asarray((_DEVIATIONS_PER_MEAN_MOVE * mean_move) ** 2)


@cache
def _recency(half_life: int) -> Floats:
    return np.asarray(0.5 ** (np.arange(_REMEMBERED_HALF_LIVES * half_life)[::-1] / half_life))
