"""How much each model counts in `recommended`.

Naive, drift and carry start with equal weight and the others with none. Each is then weighed by
the likelihood of its known errors against naive's, counting only errors that do not overlap. So one
model can take all at step 1, where there is much evidence, and hardly any a year ahead.
"""

from collections.abc import Sequence

import numpy as np

from schemas.common.arrays import Flags, Floats
from tasks.forecast.combination.past_errors import PastErrors

_WINDOW_ERRORS = 1000
# Beyond a week the first day's news is lost in the rest, and all origins are alike.
_LAST_STEP_WITH_NEWS = 6
_BASELINES = ("naive", "drift", "carry")
# The odds, against a baseline, that another model has skill before any error is seen.
_PRIOR_ODDS = 0.1
# Prices have fatter tails and longer spells than the likelihood assumes, so it counts for half.
_TRUST_IN_LIKELIHOOD = 0.5


def learn_weights_by_kind(
    past: PastErrors, step: int, models: Sequence[str], has_forecast: Flags, is_quiet: Flags
) -> Floats:
    """Skill that comes from the world price's move says nothing of a day without one."""
    if step > _LAST_STEP_WITH_NEWS:
        return learn_weights(past, step, models, has_forecast)
    when_quiet, otherwise = (
        learn_weights(past.only(is_alike), step, models, has_forecast)
        for is_alike in (is_quiet, ~is_quiet)
    )
    return np.where(is_quiet[:, None], when_quiet, otherwise)


def learn_weights(
    past: PastErrors, step: int, models: Sequence[str], has_forecast: Flags
) -> Floats:
    """[origin, model], each row summing to 1. Naive is the first model."""
    is_scored = ~np.isnan(past.errors)
    starts = past.window_starts(_WINDOW_ERRORS)

    def known_sum(values: Floats) -> Floats:
        running = np.vstack([np.zeros(len(models)), np.cumsum(np.where(is_scored, values, 0), 0)])
        return np.asarray(running[past.n_known] - running[starts])

    tiny = 1e-9
    ratio_to_naive = (known_sum(past.errors) + tiny) / (known_sum(past.errors[:, :1]) + tiny)
    counts = known_sum(np.ones(1))
    independent = past.independent_count(_WINDOW_ERRORS, step)[:, None]
    independent = independent * counts / np.maximum(counts[:, :1], 1)
    log_evidence = -_TRUST_IN_LIKELIHOOD * independent * np.log(ratio_to_naive)
    log_evidence[~has_forecast] = -np.inf
    log_evidence[:, 0] = 0

    evidence = np.exp(log_evidence - log_evidence.max(axis=1, keepdims=True))
    earned = _PRIOR_ODDS * np.maximum(evidence - evidence[:, :1], 0)
    weights = np.where(np.isin(models, _BASELINES), evidence, earned)
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def combine(forecasts: Floats, weights: Floats) -> Floats:
    """The weighted geometric mean over the last axis; NaN where naive has no forecast."""
    naive = forecasts[..., :1]
    departures = np.nan_to_num(np.log(forecasts / naive))
    return np.asarray(naive[..., 0] * np.exp((weights * departures).sum(axis=-1)))
