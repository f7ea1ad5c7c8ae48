"""Conformal intervals on errors scaled by recent volatility. Widths are in logs."""

from bisect import bisect_left, insort
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from schemas.arrays import Floats, Ints
from tasks.forecast.combination.origins import Origins
from tasks.forecast.combination.past_errors import PastErrors

LEVELS_PCT = (80, 95)
# From the best founded to the least.
METHODS = ("conformal", "extrapolated", "volatility")
CLOSE_IS_MISSING = "the night's close is missing"
CLOSE_IS_TO_COME = "the night's close is still to come"
_WINDOW_ERRORS = 500
_MIN_INDEPENDENT_ERRORS = 4
_OWN_HALF_LIFE_ERRORS = 10
# The market's volatility counts as this many of a model's own errors, for when it has few.
_MARKET_WEIGHT_ERRORS = 3
# How much recent volatility counts against the usual at step 1, and how fast that fades.
_RECENT_SHARE = 0.8
_RECENT_FADES_OVER_STEPS = 50
# A normal distribution's quantiles, in units of its mean absolute value.
_NORMAL_WIDTHS = [NormalDist().inv_cdf(0.5 + pct / 200) * (np.pi / 2) ** 0.5 for pct in LEVELS_PCT]


@dataclass(frozen=True)
class Widths:
    # [level, origin, step, model]
    halves: Floats
    # [origin, step, model], as positions in METHODS
    methods: Ints


def conformal_width(sorted_errors: Sequence[float], level_pct: int) -> float | None:
    """The error at the finite-sample rank, or None if there are too few for this level."""
    rank = -(-(len(sorted_errors) + 1) * level_pct // 100)
    return sorted_errors[rank - 1] if rank <= len(sorted_errors) else None


def calibrate(origins: Origins, grid: Ints, past: Sequence[PastErrors], values: Floats) -> Widths:
    """`values` is [origin, grid step, model], with naive first; `past` has one entry a step."""
    departures = np.nan_to_num(np.log(values / values[..., :1]))
    halves = np.empty((len(LEVELS_PCT), *values.shape))
    methods = np.empty(values.shape, int)
    first_errors = _recent_first_errors(origins, past[0])
    for at, step in enumerate(grid):
        scales = _scales(origins, step, first_errors)
        conformal = _scaled_quantiles(past[at], step, scales) * scales
        if at:
            # A random walk's spread, and the model's own bet, which nothing has yet tested.
            stretch = np.sqrt((step + origins.age_steps) / (grid[at - 1] + origins.age_steps))
            bet = departures[:, at] - departures[:, at - 1]
            fallback = np.hypot(halves[:, :, at - 1] * stretch[:, None], bet)
            fallback_method = np.maximum(methods[:, at - 1], METHODS.index("extrapolated"))
        else:
            fallback = np.hypot(np.multiply.outer(_NORMAL_WIDTHS, scales), departures[:, 0])
            fallback_method = np.full_like(methods[:, 0], METHODS.index("volatility"))
        is_conformal = ~np.isnan(conformal).any(axis=0)
        halves[:, :, at] = np.where(is_conformal, conformal, fallback)
        methods[:, at] = np.where(is_conformal, METHODS.index("conformal"), fallback_method)
    # Without the night's close, a model's edge over naive at step 1 is gone at every step.
    edge = np.maximum(halves[:, :, :1, :1] ** 2 - halves[:, :, :1] ** 2, 0)
    halves = np.sqrt(halves**2 + edge * origins.edge_lost[:, None, None])
    return Widths(np.maximum.accumulate(halves, axis=2), methods)


def explain_widening(origins: Origins, shared_cause: str | None = None) -> list[str | None]:
    notes = []
    for age, edge_lost in zip(origins.age_steps, origins.edge_lost, strict=True):
        causes = [f"the last price is {age} posting(s) late"] if age else []
        if cause := shared_cause or (CLOSE_IS_MISSING if edge_lost else None):
            causes.append(cause)
        notes.append(" and ".join(causes) or None)
    return notes


def _recent_first_errors(origins: Origins, past: PastErrors) -> Floats:
    """[origin, model]: the size of each model's latest errors at step 1.

    The market's volatility alone will not do: how closely Antam follows the world price changes
    from year to year.
    """
    from scipy.signal import lfilter

    def recent_sum(values: Floats) -> Floats:
        padded = np.vstack([np.zeros(values.shape[1]), values])
        decay = 0.5 ** (1 / _OWN_HALF_LIFE_ERRORS)
        return np.asarray(lfilter([1], [1, -decay], padded, axis=0)[past.n_known])

    total = recent_sum(np.nan_to_num(past.errors))
    total += _MARKET_WEIGHT_ERRORS * origins.recent_volatility[:, None]
    return total / (recent_sum(1.0 - np.isnan(past.errors)) + _MARKET_WEIGHT_ERRORS)


def _scales(origins: Origins, step: int, first_errors: Floats) -> Floats:
    """[origin, model]: a model's own first step, and then a random walk."""
    share = _RECENT_SHARE * np.exp(-(step - 1) / _RECENT_FADES_OVER_STEPS)
    volatility = share * origins.recent_volatility + (1 - share) * origins.usual_volatility
    # An old last price puts every step further from what is known.
    walk = volatility * np.sqrt(step - 1 + origins.age_steps)
    return np.asarray(np.hypot(first_errors, walk[:, None]))


def _scaled_quantiles(past: PastErrors, step: int, scales: Floats) -> Floats:
    """[level, origin, model], NaN where there were too few errors."""
    scaled = past.errors / scales[past.from_origin]
    by_count = np.stack([_sliding_quantiles(errors) for errors in scaled.T.tolist()], axis=-1)
    quantiles = by_count[:, past.n_known]
    quantiles[:, past.independent_count(_WINDOW_ERRORS, step) < _MIN_INDEPENDENT_ERRORS] = np.nan
    return quantiles


def _sliding_quantiles(errors: list[float]) -> Floats:
    """[level, n]: the widths once the first n errors are known."""
    window: list[float] = []
    widths: list[list[float | None]] = [[None] * len(LEVELS_PCT)]
    is_scored = (~np.isnan(errors)).tolist()
    for at, error in enumerate(errors):
        if is_scored[at]:
            insort(window, error)
        if (oldest := at - _WINDOW_ERRORS) >= 0 and is_scored[oldest]:
            del window[bisect_left(window, errors[oldest])]
        widths.append([conformal_width(window, level) for level in LEVELS_PCT])
    return np.array(widths, float).T
