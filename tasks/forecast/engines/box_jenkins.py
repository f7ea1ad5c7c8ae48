"""ARIMA by the Box-Jenkins procedure: transform, difference, choose an order, check the fit."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from schemas.common.arrays import Floats
from tasks.forecast.diagnostics.granger import SIGNIFICANCE, adf_p_value
from tasks.forecast.diagnostics.residuals import check_residuals, read_criteria, to_json_number
from tasks.forecast.engines.box_cox import BoxCox, estimate_power
from tasks.forecast.engines.contract import Params
from tasks.forecast.engines.recursion import carried_prices, require_rows
from tasks.forecast.panel.panel import Panel

_MAX_DIFFERENCES = 2
# The filter has forgotten how it started long before this many rows have passed.
_FILTER_ROWS = 1000

_Lags = Annotated[int, Field(ge=0, le=10)]


class ArimaParams(Params):
    # Left out, the order (p, d, q) is searched for and lambda is estimated.
    order: tuple[_Lags, Annotated[int, Field(ge=0, le=_MAX_DIFFERENCES)], _Lags] | None = None
    box_cox_lambda: float | None = Field(None, ge=0, le=1)
    max_p: _Lags = 2
    max_q: _Lags = 2
    criterion: Literal["aic", "bic"] = "bic"
    has_drift: bool = True
    training_rows: int = Field(1500, ge=0, description="0 for all")


@dataclass(frozen=True)
class Arima:
    transform: BoxCox
    differences: int
    # Of the differenced series, as are the lag polynomials.
    mean: float
    ar_polynomial: Floats
    ma_polynomial: Floats
    findings: dict[str, Any]

    def forecast(self, panels: Sequence[Panel], horizon: int) -> Floats:
        return self.forecast_with_shocks(panels, np.zeros((len(panels), horizon)))

    def describe(self) -> dict[str, Any]:
        return self.findings

    def residuals(self, panel: Panel, last_rows: int = _FILTER_ROWS) -> Floats:
        """One-step errors, on the transformed scale."""
        return self._filter(self.transform.apply(carried_prices(panel, last_rows)))

    def forecast_with_shocks(
        self, panels: Sequence[Panel], shocks: Floats, *, is_fed_back: bool = True
    ) -> Floats:
        """Forecast given each panel's future residuals. Fed back, one moves later steps too."""
        paths = np.empty(shocks.shape)
        for path, panel, future in zip(paths, panels, shocks, strict=True):
            levels = self.transform.apply(carried_prices(panel, _FILTER_ROWS))
            if is_fed_back:
                ahead = self._extend(levels, future)
            else:
                ahead = self._extend(levels, np.zeros(len(future))) + future
            path[:] = self.transform.invert(ahead, panel.values[-1])
        return paths

    def _filter(self, levels: Floats) -> Floats:
        from scipy.signal import lfilter

        centred = np.diff(levels, self.differences) - self.mean
        return np.asarray(lfilter(self.ar_polynomial, self.ma_polynomial, centred))

    def _extend(self, levels: Floats, shocks: Floats) -> Floats:
        from scipy.signal import lfilter

        every_shock = np.append(self._filter(levels), shocks)
        centred = lfilter(self.ma_polynomial, self.ar_polynomial, every_shock)
        ahead = centred[-len(shocks) :] + self.mean
        for order in reversed(range(self.differences)):
            ahead = np.diff(levels, order)[-1] + np.cumsum(ahead)
        return np.asarray(ahead)


def fit(panel: Panel, params: ArimaParams) -> Arima:
    prices = carried_prices(panel, params.training_rows)
    require_rows(len(prices), panel.min_training_rows)
    own_params = ArimaParams(**{name: getattr(params, name) for name in ArimaParams.model_fields})
    return _fit_prices(tuple(prices.tolist()), own_params)


# The two hybrids start from the same fit, and the search for an order takes half a second.
@lru_cache(maxsize=32)
def _fit_prices(price_list: tuple[float, ...], params: ArimaParams) -> Arima:
    prices = np.array(price_list)
    if np.ptp(np.diff(prices)) == 0:
        raise ValueError(
            "the price changes by the same amount at every step, which leaves ARIMA nothing to "
            "estimate; use naive or drift"
        )
    power = estimate_power(prices) if params.box_cox_lambda is None else params.box_cox_lambda
    transform = BoxCox(power, float(prices[-1]))
    levels = transform.apply(prices)
    adf_p_values = _test_unit_roots(levels, params.order[1] if params.order else None)
    differences = len(adf_p_values) - 1
    # A constant in second differences would bend the forecast without limit.
    has_mean = differences == 0 or (differences == 1 and params.has_drift)
    with warnings.catch_warnings():
        series = np.diff(levels, differences)
        candidates = _fit_candidates(series, has_mean, params)
        chosen = candidates[0] if params.order else next(filter(_is_significant, candidates))
        findings = {
            "order": _order(chosen, differences),
            "box_cox_lambda": power,
            "adf_p_value_by_differences": list(map(to_json_number, adf_p_values)),
            **read_criteria(chosen),
            **_check(chosen),
            "candidates": [
                {"order": _order(c, differences)} | read_criteria(c) for c in candidates
            ],
        }
    mean = float(chosen.params[0]) if has_mean else 0.0
    ar, ma = np.append(1.0, -chosen.arparams), np.append(1.0, chosen.maparams)
    return Arima(transform, differences, mean, ar, ma, findings)


def _test_unit_roots(levels: Floats, given_differences: int | None) -> list[float]:
    """ADF p-values after 0, 1, ... differences, ending with the number to use."""
    p_values = []
    for differences in range(_MAX_DIFFERENCES + 1):
        p_values.append(adf_p_value(np.diff(levels, differences)))
        is_stationary = given_differences is None and p_values[-1] < SIGNIFICANCE
        if is_stationary or differences == given_differences:
            break
    return p_values


def _fit_candidates(series: Floats, has_mean: bool, params: ArimaParams) -> list[Any]:
    """statsmodels results, best first."""
    from tasks.forecast.engines.arma import Arma

    # After the import, which switches statsmodels' own warnings on.
    warnings.simplefilter("ignore")
    searched = product(range(params.max_p + 1), range(params.max_q + 1))
    results = []
    for p, q in [(params.order[0], params.order[2])] if params.order else searched:
        try:
            results.append(Arma(series, order=(p, 0, q), trend="c" if has_mean else "n").fit())
        except np.linalg.LinAlgError:
            # An order that cannot be estimated is no candidate, and the findings leave it out.
            if params.order:
                raise
    return sorted(results, key=lambda result: getattr(result, params.criterion))


def _is_significant(result: Any) -> bool:
    """Whether the last AR and MA terms pass their t-tests. If not, a lower order will do."""
    p, _, q = result.model.order
    p_values = dict(zip(result.param_names, result.pvalues, strict=True))
    return all(p_values.get(name, 0) < SIGNIFICANCE for name in (f"ar.L{p}", f"ma.L{q}"))


def _check(result: Any) -> dict[str, Any]:
    columns = (result.param_names, result.params, result.tvalues, result.pvalues)
    return {
        "coefficients": {
            name: dict(zip(("value", "t", "p_value"), map(to_json_number, found), strict=True))
            for name, *found in zip(*columns, strict=True)
        },
        "has_converged": bool(result.mle_retvals["converged"]),
        **check_residuals(result.resid, len(result.arparams) + len(result.maparams)),
    }


def _order(result: Any, differences: int) -> list[int]:
    return [len(result.arparams), differences, len(result.maparams)]
