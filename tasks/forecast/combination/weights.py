"""How much each model counts in `recommended`.

Naive, drift and carry start with equal weight and the others with none. Each is then weighed by
the likelihood of its known errors against naive's, counting only errors that do not overlap. So one
model can take all at step 1, where there is much evidence, and hardly any a year ahead.
"""

from collections.abc import Mapping

import numpy as np

from schemas.common.arrays import Flags, Floats
from tasks.forecast.combination import constants
from tasks.forecast.combination.past_errors import PastErrors

_BASELINES = ("naive", "drift", "carry")

# An array for each model, with naive first.
ByModel = Mapping[str, Floats]


def learn_weights(
    past: PastErrors, forecasts: ByModel, has_forecast: Mapping[str, Flags], is_like: Flags
) -> dict[str, Floats]:
    """For each origin, weights that sum to 1, from the errors of the origins in `is_like`."""
    half_life, tiny = constants.MEMORY_HALF_LIFE_ORIGINS, 1e-9
    naive_errors = np.where(is_like, past.of(forecasts["naive"]), np.nan)
    log_evidence = np.zeros((len(forecasts), len(is_like)))
    for at, (model, values) in enumerate(list(forecasts.items())[1:], start=1):
        errors = np.where(np.isnan(naive_errors), np.nan, past.of(values))
        own = past.faded_sum(errors, half_life)
        naive = past.faded_sum(np.where(np.isnan(errors), np.nan, naive_errors), half_life)
        gain = past.faded_count(errors, half_life) * np.log((naive + tiny) / (own + tiny))
        log_evidence[at] = np.where(has_forecast[model], gain, -np.inf)

    evidence = np.exp(log_evidence - log_evidence.max(axis=0))
    earned = constants.PRIOR_ODDS_OF_SKILL * np.maximum(evidence - evidence[0], 0)
    weights = np.where(np.isin(list(forecasts), _BASELINES)[:, None], evidence, earned)
    return dict(zip(forecasts, weights / weights.sum(axis=0), strict=True))


def combine(ratios: ByModel, weights: ByModel) -> Floats:
    """The weighted geometric mean of the models' ratios; NaN where naive has none."""
    logs = sum(weights[model] * np.nan_to_num(np.log(ratio)) for model, ratio in ratios.items())
    return np.where(np.isnan(ratios["naive"]), np.nan, np.exp(logs))
