"""Exponential smoothing: Holt's two-parameter method, and its relatives as options."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from pydantic import Field

from schemas.common.arrays import Floats
from tasks.forecast.diagnostics.residuals import check_residuals, read_criteria
from tasks.forecast.engines.box_cox import BoxCox
from tasks.forecast.engines.contract import Model, Params
from tasks.forecast.engines.recursion import carried_prices, require_rows
from tasks.forecast.panel.panel import Panel

Method = Literal["holt", "simple", "brown", "damped", "holt_winters"]


class HoltParams(Params):
    method: Method = "holt"
    in_logs: bool = True
    # For holt_winters. Left out, it is a week of daily prices, and a year of others.
    period: int | None = Field(None, ge=2, le=366)
    training_rows: int = Field(1500, ge=0, description="0 for all")


@dataclass(frozen=True)
class Smoothing:
    """Every method is Holt-Winters with some of its weights at zero."""

    method: Method
    transform: BoxCox
    alpha: float
    beta: float
    gamma: float
    damping: float
    # The state on the last training date. The first season is that of the date after it.
    last_date: np.datetime64
    level: float
    trend: float
    seasons: tuple[float, ...]
    checks: dict[str, Any]

    def forecast(self, panels: Sequence[Panel], horizon: int) -> Floats:
        trend_steps = np.cumsum(self.damping ** np.arange(1, horizon + 1))
        paths = np.empty((len(panels), horizon))
        for path, panel in zip(paths, panels, strict=True):
            level, trend, seasons = self._update(panel)
            ahead = level + trend * trend_steps + np.resize(seasons, horizon)
            path[:] = self.transform.invert(ahead, panel.values[-1])
        return paths

    def describe(self) -> dict[str, Any]:
        return {
            "method": self.method,
            "alpha": self.alpha,
            "beta": self.beta,
            "gamma": self.gamma,
            "damping": self.damping,
            "trend_pct_per_step": self.trend,
            **self.checks,
        }

    def _update(self, panel: Panel) -> tuple[float, float, list[float]]:
        """Continue smoothing from the fitted state. With a small beta, the trend needs all rows."""
        if panel.dates[-1] < self.last_date:
            raise ValueError(f"it was fitted through {self.last_date}; give it a later panel")
        level, trend, seasons = self.level, self.trend, list(self.seasons)
        first_new_row = np.searchsorted(panel.dates, self.last_date, side="right")
        for value in self.transform.apply(carried_prices(panel)[first_new_row:]).tolist():
            season, trend = seasons.pop(0), self.damping * trend
            error = value - level - trend - season
            level += trend + self.alpha * error
            trend += self.alpha * self.beta * error
            seasons.append(season + self.gamma * error)
        return level, trend, seasons


def fit(panel: Panel, params: HoltParams) -> Smoothing:
    from statsmodels.tsa.holtwinters import ExponentialSmoothing

    prices = carried_prices(panel, params.training_rows)
    is_seasonal, has_trend = params.method == "holt_winters", params.method != "simple"
    period = (params.period or panel.season_rows) if is_seasonal else 1
    require_rows(len(prices), max(panel.min_training_rows, 3 * period))
    transform = BoxCox(0 if params.in_logs else 1, float(prices[-1]))
    with warnings.catch_warnings(action="ignore"):
        model = ExponentialSmoothing(
            transform.apply(prices),
            trend="add" if has_trend else None,
            damped_trend=params.method == "damped",
            seasonal="add" if is_seasonal else None,
            seasonal_periods=period if is_seasonal else None,
        )
        result = _fit_brown(model) if params.method == "brown" else model.fit()
    found = result.params
    return Smoothing(
        params.method,
        transform,
        alpha=float(found["smoothing_level"]),
        beta=float(found["smoothing_trend"]) if has_trend else 0.0,
        gamma=float(found["smoothing_seasonal"]) if is_seasonal else 0.0,
        damping=float(found["damping_trend"]) if params.method == "damped" else 1.0,
        last_date=panel.dates[-1],
        level=float(result.level[-1]),
        trend=float(result.trend[-1]) if has_trend else 0.0,
        seasons=tuple(result.season[-period:].tolist()) if is_seasonal else (0.0,),
        checks=read_criteria(result) | check_residuals(result.resid),
    )


def _fit_brown(model: Any) -> Any:
    """Brown's method is Holt's with both weights set by one number."""
    from scipy.optimize import minimize_scalar

    def smooth(weight: float) -> Any:
        alpha, beta = weight * (2 - weight), weight / (2 - weight)
        return model.fit(smoothing_level=alpha, smoothing_trend=beta, optimized=False)

    return smooth(minimize_scalar(lambda weight: smooth(weight).sse, bounds=(0.001, 0.999)).x)


HOLT = Model(
    "holt",
    HoltParams,
    fit,
    search_space={
        "method": ("holt", "simple", "damped", "holt_winters"),
        "training_rows": (750, 1500, 3000),
    },
    reads_drivers=False,
)
