"""Is a model really better than naive, or only lucky?"""

import warnings

import numpy as np

from schemas.arrays import Floats

SIGNIFICANCE = 0.05
_CONFIDENCE_SET_SIZE = 0.10
_BOOTSTRAP_DRAWS = 300
# Fewer errors than this that do not overlap can show nothing.
MIN_INDEPENDENT_ERRORS = 10


def diebold_mariano_p_value(losses: Floats, naive_losses: Floats, step: int) -> float | None:
    """One-sided, with Harvey, Leybourne and Newbold's correction for small samples.

    Forecasts `step` ahead overlap. Bartlett weights over twice that many lags take in the
    overlap, and keep the variance positive.
    """
    from scipy.stats import t
    from statsmodels.stats.sandwich_covariance import S_hac_simple

    gains, n = naive_losses - losses, len(losses)
    if n < MIN_INDEPENDENT_ERRORS * step:
        return None
    variance = S_hac_simple(gains - gains.mean(), nlags=2 * (step - 1)).item() / n**2
    if variance <= 0:
        return 0.0 if gains.mean() > 0 else 1.0
    correction = np.sqrt((n + 1 - 2 * step + step * (step - 1) / n) / n)
    return float(t.sf(correction * gains.mean() / np.sqrt(variance), n - 1))


def confidence_set(losses: Floats, step: int) -> list[bool] | None:
    """Hansen's model confidence set over the columns of [date, model]; None with too few dates."""
    from arch.bootstrap import MCS

    if len(losses) < MIN_INDEPENDENT_ERRORS * step:
        return None
    # The test divides by the spread of each difference, so identical models enter it once.
    distinct, twin_of = np.unique(losses.round(9), axis=1, return_inverse=True)
    if distinct.shape[1] == 1:
        return [True] * losses.shape[1]
    block_size = max(2 * step, round(len(losses) ** (1 / 3)))
    test = MCS(
        distinct, _CONFIDENCE_SET_SIZE, _BOOTSTRAP_DRAWS, block_size, "max", "circular", seed=0
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        test.compute()
    return [twin in test.included for twin in twin_of.ravel().tolist()]


def verdict(model: str, ratio_to_naive: float, p_value: float | None) -> str:
    if model == "naive":
        return "the baseline"
    if p_value is None:
        return "not shown to beat naive: too few independent errors"
    if p_value < SIGNIFICANCE:
        return "beats naive"
    if p_value > 1 - SIGNIFICANCE and ratio_to_naive > 1:
        return "worse than naive"
    return "not shown to beat naive"
