"""The variance that a price gains after step 1: a model of the market, widened by known errors.

A few years hold too few independent errors at far steps to give a quantile, but enough to show
that a variance was too small. No constant depends on how calm or wild the series is.
"""

import numpy as np

from schemas.common.arrays import Floats
from tasks.forecast.combination import constants
from tasks.forecast.combination.market_state import MarketStates
from tasks.forecast.combination.past_errors import PastErrors


def learn_variances(
    states: MarketStates, past: list[PastErrors], medians: Floats, first_variance: Floats
) -> Floats:
    """The variance that the log price gains after step 1, as [origin, step].

    `medians` has the same shape, and `past` has an entry for each step.
    """
    ages = states.age_steps
    market = [states.variance(ages + of.step) - states.variance(ages + 1) for of in past]
    # Too few errors have tested the growth that is forecast after step 1, so it may all be wrong.
    growth = np.nan_to_num(np.log(medians / medians[:, :1]))
    modelled = np.transpose(market) + np.maximum.accumulate(growth**2, axis=1)
    widening = np.ones(modelled.shape)
    for at, errors in enumerate(past[1:], start=1):
        squares = errors.of(medians[:, at]) ** 2 / (first_variance + modelled[:, at])
        widening[:, at] = _mean_known(errors, squares)
    # A calm year or two cannot show that the tails are thin, so it is never under 1. What nearer
    # steps have shown counts for farther ones, whose own errors arrive late.
    return np.asarray(modelled * np.maximum.accumulate(widening, axis=1))


def _mean_known(past: PastErrors, squares: Floats) -> Floats:
    """The recent mean of the known squared errors, which are in modelled variances."""
    squares = np.minimum(squares, constants.LARGEST_ERROR_DEVIATIONS**2)
    half_life, prior = constants.MEMORY_HALF_LIFE_ORIGINS, constants.PRIOR_WEIGHT_ERRORS
    total, count = past.faded_sum(squares, half_life), past.faded_count(squares, half_life)
    return (total + prior) / (count + prior)
