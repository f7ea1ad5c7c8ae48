"""Granger tests between a panel's series, and the choice of drivers that follows from them."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from itertools import permutations
from typing import Any

import numpy as np

from schemas.common.arrays import Floats
from tasks.forecast.diagnostics.holm import adjust_by_holm
from tasks.forecast.panel.panel import Panel

SIGNIFICANCE = 0.05
MAX_LAG = 6
_MAX_DIFFERENCES = 2
# A driver that has only been carried forward for this many rows has stopped.
_STOPPED_AFTER_ROWS = 30


@dataclass(frozen=True)
class GrangerTest:
    cause: str
    effect: str
    n: int
    lag: int | None = None
    f_statistic: float | None = None
    p_value: float | None = None
    adjusted_p_value: float | None = None
    cause_differences: int | None = None
    effect_differences: int | None = None
    is_selected: bool = False
    not_testable_reason: str | None = None


@dataclass(frozen=True)
class _Stationary:
    id: str
    values: Floats
    differences: int | None = None
    fault: str | None = None


def adf_p_value(values: Floats) -> float:
    return float(run_adf(values)[1])


def run_adf(values: Floats) -> Any:
    """statsmodels' augmented Dickey-Fuller test of a unit root, with the lag that BIC chooses."""
    return _run_adf(values.astype(float).tobytes())


# The diagnostics and each model with drivers test the same series.
@lru_cache(maxsize=512)
def _run_adf(value_bytes: bytes) -> Any:
    from statsmodels.tsa.stattools import adfuller

    with warnings.catch_warnings(action="ignore"):
        return adfuller(np.frombuffer(value_bytes), MAX_LAG, autolag="BIC", result_object=False)


def run_all_pairs(panel: Panel) -> list[GrangerTest]:
    return _run(panel, permutations((panel.target.id, *panel.drivers), 2))


def select_drivers(panel: Panel) -> list[str]:
    """The drivers whose past helps to explain the target, on this panel's rows alone."""
    tests = _run(panel, ((id, panel.target.id) for id in panel.drivers))
    return [test.cause for test in tests if test.is_selected]


def _run(panel: Panel, pairs: Iterable[tuple[str, str]]) -> list[GrangerTest]:
    # An interpolated price holds the next one, and would seem to foretell the other series.
    is_real = ~panel.is_imputed
    make_stationary = partial(_make_stationary, min_rows=2 * panel.min_training_rows)
    series = {panel.target.id: make_stationary(panel.target.id, np.log(panel.values[is_real]))}
    for id, driver in panel.drivers.items():
        values = driver.values[is_real]
        if driver.is_imputed[-_STOPPED_AFTER_ROWS:].all():
            series[id] = _Stationary(id, values, fault=f"{id} has stopped")
        else:
            series[id] = make_stationary(id, np.log(values) if driver.spec.is_price else values)
    lags: dict[frozenset[str], int] = {}
    tests = [_test_pair(series[cause], series[effect], lags) for cause, effect in pairs]
    for effect in series:
        family = [at for at, t in enumerate(tests) if t.effect == effect and t.p_value is not None]
        if not family:
            continue
        adjusted = adjust_by_holm(np.array([tests[at].p_value for at in family]))
        for at, p_value in zip(family, adjusted, strict=True):
            is_selected = effect == panel.target.id and bool(p_value < SIGNIFICANCE)
            tests[at] = replace(tests[at], adjusted_p_value=float(p_value), is_selected=is_selected)
    return tests


def _make_stationary(id: str, levels: Floats, min_rows: int) -> _Stationary:
    values = levels[~np.isnan(levels)]
    for differences in range(_MAX_DIFFERENCES + 1):
        if len(values) < min_rows:
            return _Stationary(id, values, fault=f"{id} has fewer than {min_rows} rows")
        if np.ptp(values) < 1e-12:
            cause = "changes at a constant rate" if differences else "is constant"
            return _Stationary(id, values, fault=f"{id} {cause}")
        if adf_p_value(values) < SIGNIFICANCE:
            return _Stationary(id, values, differences)
        values = np.diff(values)
    return _Stationary(id, values, fault=f"{id} is not stationary after two differences")


def _test_pair(
    cause: _Stationary, effect: _Stationary, lags: dict[frozenset[str], int]
) -> GrangerTest:
    # Both end on the same row; a driver may have started later.
    n = min(len(cause.values), len(effect.values))
    test = GrangerTest(
        cause.id,
        effect.id,
        n,
        cause_differences=cause.differences,
        effect_differences=effect.differences,
    )
    if fault := cause.fault or effect.fault:
        return replace(test, not_testable_reason=fault)
    pair = np.column_stack([effect.values[-n:], cause.values[-n:]])
    key = frozenset((cause.id, effect.id))
    try:
        lag = lags[key] = lags.get(key) or choose_lag(pair)
        f_statistic, p_value = run_wald_test(pair, lag)
    except np.linalg.LinAlgError as error:
        return replace(test, not_testable_reason=str(error))
    return replace(test, lag=lag, f_statistic=f_statistic, p_value=p_value)


def run_wald_test(pair: Floats, lag: int) -> tuple[float, float]:
    """The F statistic and p-value of the second column's lags, in a regression of the first.

    The standard errors are HC3. The classical F test assumes a constant variance, and finds causes
    wherever two series have the same calm and wild spells.
    """
    from scipy.special import fdtrc

    effect = pair[lag:, 0]
    lagged = [series[lag - back : -back] for series in pair.T for back in range(1, lag + 1)]
    # The last columns of an orthonormal basis span what the cause adds to the effect's own past.
    basis, _ = np.linalg.qr(np.column_stack([np.ones(len(effect)), *lagged]))
    coefficients, leverage = basis.T @ effect, (basis**2).sum(axis=1)
    if leverage.max() > 1 - 1e-8:
        raise np.linalg.LinAlgError("one series changes too seldom over the rows that both cover")
    left_out_residuals = (effect - basis @ coefficients) / (1 - leverage)
    scores, tested = basis[:, -lag:] * left_out_residuals[:, None], coefficients[-lag:]
    f_statistic = float(tested @ np.linalg.solve(scores.T @ scores, tested)) / lag
    return f_statistic, float(fdtrc(lag, len(effect) - basis.shape[1], f_statistic))


def choose_lag(pair: Floats) -> int:
    """The lag of the VAR with the lowest BIC, and at least 1.

    statsmodels' `select_order` gives the same, but would add a fifth to a daily run.
    """
    lagged = np.column_stack([pair[MAX_LAG - lag : len(pair) - lag] for lag in range(MAX_LAG + 1)])
    if np.ptp(lagged, axis=0).min() == 0:
        raise np.linalg.LinAlgError("one series is constant over the rows that both cover")
    covariance, n = np.cov(lagged.T), len(lagged)
    if np.linalg.eigvalsh(np.corrcoef(lagged.T))[0] < 1e-10:
        raise np.linalg.LinAlgError("one series is an exact copy or function of the pair's lags")
    bics = []
    for lag in range(MAX_LAG + 1):
        now, past = slice(2), slice(2, 2 + 2 * lag)
        coefficients = np.linalg.solve(covariance[past, past], covariance[past, now])
        residual_covariance = covariance[now, now] - covariance[now, past] @ coefficients
        bics.append(np.linalg.slogdet(residual_covariance)[1] + 4 * lag * np.log(n) / n)
    return max(int(np.argmin(bics)), 1)
