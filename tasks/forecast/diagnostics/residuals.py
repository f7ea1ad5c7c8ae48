"""How well a model fits: its information criteria, and tests of its residuals."""

import warnings
from typing import Any

import numpy as np

from schemas.common.arrays import Floats

_LJUNG_BOX_DEGREES_OF_FREEDOM = 12


def check_residuals(residuals: Floats, arma_terms: int = 0) -> dict[str, Any]:
    """Ljung-Box, Kolmogorov-Smirnov and Shapiro-Wilk. A test that cannot be made gives None."""
    from scipy.stats import kstest, shapiro, zscore
    from statsmodels.stats.diagnostic import acorr_ljungbox

    lags = min(_LJUNG_BOX_DEGREES_OF_FREEDOM + arma_terms, len(residuals) - 1)
    with warnings.catch_warnings(action="ignore"):
        statistic, p_value = acorr_ljungbox(residuals, lags=[lags], model_df=arma_terms).iloc[0]
        normality = kstest(zscore(residuals), "norm").pvalue, shapiro(zscore(residuals)).pvalue
    return {
        "ljung_box_lags": lags,
        "ljung_box_statistic": to_json_number(statistic),
        "ljung_box_p_value": to_json_number(p_value),
        "kolmogorov_smirnov_p_value": to_json_number(normality[0]),
        "shapiro_wilk_p_value": to_json_number(normality[1]),
    }


def read_criteria(result: Any) -> dict[str, Any]:
    """The AIC and BIC of a statsmodels result."""
    return {"aic": to_json_number(result.aic), "bic": to_json_number(result.bic)}


def to_json_number(value: float) -> float | None:
    return float(f"{value:.6g}") if np.isfinite(value) else None
