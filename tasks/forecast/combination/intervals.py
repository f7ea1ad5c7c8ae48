"""Every model's intervals, as half-widths in logs.

The first steps are conformal, on errors scaled by recent volatility. A few years hold too few
independent errors at later steps to give a quantile, so those hand over to a variance model, which
is widened online wherever its known errors have been larger than it allowed for.
"""

from bisect import bisect_left, insort
from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import isnan
from statistics import NormalDist

import numpy as np

from schemas.common.arrays import Floats, Ints
from tasks.forecast.combination.origins import Origins
from tasks.forecast.combination.past_errors import PastErrors, recent_sums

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
# The same in modelled deviations. A normal's would be 1.28 and 1.96: these tails are heavier.
# They were chosen before 2020, on gold, the rupiah, oil and the dollar. Skew gained nothing.
_MODELLED_WIDTHS = (1.25, 2.1)
# The variance model is widened by the larger of what a quick and a slow memory of its errors ask.
# These were chosen on London from 1973 to 1984.
_WIDENING_HALF_LIVES_ORIGINS = (60, 500)
# The model itself counts as this many independent errors.
_MODEL_WEIGHT_ERRORS = 2
# So that one freak error does not widen the intervals for years.
_LARGEST_ERROR_DEVIATIONS = 6
# For a series with no tick, the least half-width at step 1, as a share of the usual error.
_LEAST_WIDTH_SHARE = 0.1
# The conformal share of a width falls from all at step 1 to none here, with the log of the step.
_HANDED_OVER_AT_STEP = 25
_LEAST_CONFORMAL_SHARE = 1 / 3
# Widths grow at least as this power of the step, so that rounding cannot make one narrower.
_LEAST_GROWTH_POWER = 0.05


@dataclass(frozen=True)
class Widths:
    # [level, origin, step, model]
    halves: Floats
    # [origin, step, model], as positions in METHODS
    methods: Ints


def conformal_rank(n_errors: int, level_pct: int) -> int | None:
    """The finite-sample rank, from 1, or None if there are too few errors for this level."""
    rank = -(-(n_errors + 1) * level_pct // 100)
    return rank if rank <= n_errors else None


_RANKS = [[conformal_rank(n, pct) for pct in LEVELS_PCT] for n in range(_WINDOW_ERRORS + 1)]


def calibrate(origins: Origins, grid: Ints, past: Sequence[PastErrors], values: Floats) -> Widths:
    """`values` is [origin, grid step, model], with naive first; `past` has one entry a step."""
    halves = np.empty((len(LEVELS_PCT), *values.shape))
    methods = np.empty(values.shape, int)
    first_errors = _recent_first_errors(origins, past[0])
    for at, step in enumerate(grid):
        scales = _scales(origins, step, first_errors)
        share = max(1 - np.log(step) / np.log(_HANDED_OVER_AT_STEP), 0)
        if at:
            modelled = _modelled(origins, step, halves[:, :, 0], values[:, at] / values[:, 0])
            modelled *= _widening(past[at], step, modelled[0] / _MODELLED_WIDTHS[0])
            conformal = _scaled_quantiles(past[at], step, scales) * scales if share else modelled
            method = np.maximum(methods[:, 0], METHODS.index("extrapolated"))
        else:
            moves = np.nan_to_num(np.log(values[:, 0] / values[:, 0, :1]))
            modelled = np.hypot(np.multiply.outer(_NORMAL_WIDTHS, scales), moves)
            conformal = _first_conformal(origins, past[0], scales, moves)
            method = np.full_like(methods[:, 0], METHODS.index("volatility"))
        has_errors = ~np.isnan(conformal).any(axis=0)
        blended = share * conformal + (1 - share) * modelled
        halves[:, :, at] = np.where(has_errors, blended, modelled)
        is_conformal = has_errors & (share >= _LEAST_CONFORMAL_SHARE)
        methods[:, at] = np.where(is_conformal, METHODS.index("conformal"), method)
    # Without the night's close, a model's gain over naive at step 1 is gone at every step.
    gain = np.maximum(halves[:, :, :1, :1] ** 2 - halves[:, :, :1] ** 2, 0)
    halves = np.sqrt(halves**2 + gain * origins.gain_lost[:, None, None])
    # Past origins are posting days, so their errors hold none of the moves of holidays to come.
    holidays = np.sqrt(origins.variance_model.variance(origins.holidays_ahead))
    halves = np.hypot(halves, np.multiply.outer(_MODELLED_WIDTHS, holidays)[..., None, None])
    growth = (grid**_LEAST_GROWTH_POWER)[:, None]
    return Widths(np.maximum.accumulate(halves / growth, axis=2) * growth, methods)


def explain_widening(origins: Origins, shared_cause: str | None = None) -> list[str | None]:
    notes, states = [], (origins.age_steps, origins.gain_lost, origins.is_close_to_come)
    for age, gain_lost, is_to_come in zip(*states, strict=True):
        causes = [f"the last price is {age} posting(s) late"] if age else []
        if shared_cause or gain_lost:
            causes.append(shared_cause or (CLOSE_IS_TO_COME if is_to_come else CLOSE_IS_MISSING))
        notes.append(" and ".join(causes) or None)
    return notes


def _modelled(origins: Origins, step: int, first_halves: Floats, growth: Floats) -> Floats:
    """[level, origin, model]: step 1's interval, the market's variance since, and forecast drift.

    That drift is the growth forecast after step 1, which too few errors have tested.
    """
    variance_model, ages = origins.variance_model, origins.age_steps
    market = variance_model.variance(ages + step) - variance_model.variance(ages + 1)
    deviations = np.sqrt(market[:, None] + np.nan_to_num(np.log(growth)) ** 2)
    return np.asarray(np.hypot(first_halves, np.multiply.outer(_MODELLED_WIDTHS, deviations)))


def _widening(past: PastErrors, step: int, deviations: Floats) -> Floats:
    """[origin, model]: the root mean square of the known errors, in modelled deviations, from 1 up.

    It never narrows an interval: a calm year or two holds too few independent errors to show that
    the tails are thin.
    """
    sizes = np.minimum(past.errors / deviations[past.from_origin], _LARGEST_ERROR_DEVIATIONS)
    # Errors overlap, so each counts for the share of its span that is new. A daily run forecasts
    # the far steps from only some past origins, and then each counts for more.
    new_steps = np.clip(np.diff(past.from_origin, prepend=past.from_origin[:1]), 1, step)
    counts = np.where(np.isnan(sizes), 0, new_steps[:, None] / step)
    variances = [
        (past.faded_sums(counts * np.nan_to_num(sizes) ** 2, half_life) + _MODEL_WEIGHT_ERRORS)
        / (past.faded_sums(counts, half_life) + _MODEL_WEIGHT_ERRORS)
        for half_life in _WIDENING_HALF_LIVES_ORIGINS
    ]
    return np.asarray(np.sqrt(np.maximum(np.max(variances, axis=0), 1)))


def _recent_first_errors(origins: Origins, past: PastErrors) -> Floats:
    """[origin, model]: the size of each model's latest errors at step 1.

    The market's volatility alone will not do: how closely Antam follows the world price changes
    from year to year.
    """

    def recent_sum(values: Floats) -> Floats:
        return recent_sums(values, _OWN_HALF_LIFE_ERRORS)[past.n_known]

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


def _first_conformal(origins: Origins, past: PastErrors, scales: Floats, moves: Floats) -> Floats:
    """[level, origin, model]. Quiet origins, with little news to come, learn from each other.

    Their price often stays put whatever was forecast, so the intervals take in the last price.
    """
    is_quiet = origins.is_quiet
    tick = origins.target.tick
    half_tick = tick / 2 / origins.last_values[:, None] if tick else _LEAST_WIDTH_SHARE * scales
    least = np.abs(moves) * is_quiet[:, None] + half_tick
    # An error that the least interval covers asks nothing of the quantile.
    past = replace(past, errors=np.where(past.errors <= least[past.from_origin], 0, past.errors))
    quantiles = _scaled_quantiles(past, 1, scales)
    for is_alike in (is_quiet, ~is_quiet) if is_quiet.any() else ():
        alike = _scaled_quantiles(past.only(is_alike), 1, scales)
        quantiles = np.where(is_alike[:, None] & ~np.isnan(alike).any(axis=0), alike, quantiles)
    return np.asarray(np.maximum(quantiles * scales, [least, least + half_tick]))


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
    widths = [np.nan] * len(LEVELS_PCT)
    for error, oldest in zip(errors, [np.nan] * _WINDOW_ERRORS + errors, strict=False):
        if not isnan(error):
            insort(window, error)
        if not isnan(oldest):
            del window[bisect_left(window, oldest)]
        for rank in _RANKS[len(window)]:
            widths.append(window[rank - 1] if rank else np.nan)
    return np.array(widths).reshape(-1, len(LEVELS_PCT)).T
