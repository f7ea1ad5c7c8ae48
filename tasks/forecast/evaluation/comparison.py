"""Is a model really better than naive, or only lucky?"""

import warnings
from collections.abc import Mapping, Sequence
from importlib import import_module
from typing import Any

import numpy as np

from schemas.common.arrays import Floats
from tasks.forecast.diagnostics.granger import SIGNIFICANCE
from tasks.forecast.diagnostics.holm import adjust_by_holm

# Over years even a trifle is significant, and "beats naive" would promise more than it is.
_LEAST_GAIN = 0.02
_CONFIDENCE_SET_SIZE = 0.10
_BOOTSTRAP_DRAWS = 300
# Fewer errors than this that do not overlap can show nothing.
MIN_INDEPENDENT_ERRORS = 10


def compare_with_naive(
    losses: Mapping[str, tuple[Floats, Floats]], step: int
) -> dict[str, dict[str, Any]]:
    """Test each model against naive, from its losses and naive's on the same dates."""
    ratios = [float(own.mean() / (naive.mean() or np.nan)) for own, naive in losses.values()]
    p_values = [
        None if model == "naive" else diebold_mariano_p_value(*pair, step)
        for model, pair in losses.items()
    ]
    return {
        model: {"ratio_to_naive": ratio, "dm_p_value": p_value}
        | {"verdict": "the baseline" if model == "naive" else verdict}
        for model, ratio, p_value, verdict in zip(
            losses, ratios, p_values, verdicts(p_values, ratios), strict=True
        )
    }


def diebold_mariano_p_value(losses: Floats, naive_losses: Floats, step: int) -> float | None:
    """One-sided, with Harvey, Leybourne and Newbold's correction for small samples.

    Forecasts `step` ahead overlap. Bartlett weights over twice that many lags take in the
    overlap, and keep the variance positive.
    """
    from scipy.special import stdtr

    gains, n = naive_losses - losses, len(losses)
    if n < MIN_INDEPENDENT_ERRORS * step:
        return None
    # Bartlett's estimate is the sum of squared moving sums; statsmodels takes seconds to load.
    window = 2 * step - 1
    variance = np.square(np.convolve(gains - gains.mean(), np.ones(window))).sum() / window / n**2
    if variance <= 0:
        return 0.5 - float(np.sign(gains.mean())) / 2
    correction = np.sqrt((n + 1 - 2 * step + step * (step - 1) / n) / n)
    return float(stdtr(n - 1, -correction * gains.mean() / np.sqrt(variance)))


def confidence_set(losses: Floats, step: int) -> list[bool] | None:
    """Hansen's model confidence set over the columns of [date, model]; None with too few dates."""
    if len(losses) < MIN_INDEPENDENT_ERRORS * step:
        return None
    # The test divides by the spread of each difference, so identical models enter it once.
    distinct, twin_of = np.unique(losses.round(9), axis=1, return_inverse=True)
    if distinct.shape[1] == 1:
        return [True] * losses.shape[1]
    block_size = max(2 * step, round(len(losses) ** (1 / 3)))
    test = import_module("arch.bootstrap").MCS(
        distinct, _CONFIDENCE_SET_SIZE, _BOOTSTRAP_DRAWS, block_size, "max", "circular", seed=0
    )
    with warnings.catch_warnings(action="ignore"):
        test.compute()
    return [twin in test.included for twin in twin_of.ravel().tolist()]


def verdicts(p_values: Sequence[float | None], ratios_to_naive: Sequence[float]) -> list[str]:
    """For models compared with naive together, allowing for their number by Holm's method."""
    tested = [at for at, p_value in enumerate(p_values) if p_value is not None]
    better = np.array([p_values[at] for at in tested], float)
    said = ["not shown to beat naive: too few independent errors"] * len(p_values)
    for at, wins, loses in zip(
        tested, adjust_by_holm(better), adjust_by_holm(1 - better), strict=True
    ):
        if wins < SIGNIFICANCE and ratios_to_naive[at] < 1 - _LEAST_GAIN:
            said[at] = "beats naive"
        else:
            said[at] = "worse than naive" if loses < SIGNIFICANCE else "not shown to beat naive"
    return said
