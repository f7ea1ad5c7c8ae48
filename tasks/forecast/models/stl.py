"""STL: continue the trend by drift, repeat the last season and add the mean residual."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from pydantic import Field, field_validator

from schemas.common.arrays import Floats
from tasks.forecast.engines.box_cox import BoxCox
from tasks.forecast.engines.contract import Model, Params
from tasks.forecast.engines.recursion import carried_prices, padded_tail, require_rows
from tasks.forecast.panel.panel import Panel

# The decimals kept of a trend or season, which are in percent of the price.
_ENDING_DECIMALS = 8


class StlParams(Params):
    # Left out, it is a week of daily prices, and a year of others.
    period: int | None = Field(None, ge=2, le=366)
    # In periods. A short window takes noise for a season.
    seasonal_window: int = Field(51, ge=3, le=999)
    seasonal_degree: int = Field(0, ge=0, le=1)
    trend_degree: int = Field(1, ge=0, le=1)
    in_logs: bool = True
    starts_from_last_price: bool = True

    @field_validator("seasonal_window")
    @classmethod
    def _is_odd(cls, window: int) -> int:
        if window % 2 == 0:
            raise ValueError("must be odd")
        return window


@dataclass(frozen=True)
class Stl:
    params: StlParams
    period: int
    transform: BoxCox
    drift_per_step: float
    mean_residual: float
    seasonal_range: float

    def forecast(self, panels: Sequence[Panel], horizon: int) -> Floats:
        drift = self.drift_per_step * np.arange(1, horizon + 1)
        # The smoothers are local, so older rows barely touch the last season.
        tail_rows = self.period * (self.params.seasonal_window + 20)
        tails = (carried_prices(panel, tail_rows) for panel in panels)
        windows = [
            self.transform.apply(padded_tail(of, max(len(of), 2 * self.period))) for of in tails
        ]
        paths = np.empty((len(panels), horizon))
        endings = _find_endings(windows, self.period, self.params)
        for path, panel, levels, ending in zip(paths, panels, windows, endings, strict=True):
            trend, season = ending[0], ending[1:]
            if self.params.starts_from_last_price:
                start = levels[-1] - season[-1]
            else:
                start = trend + self.mean_residual
            ahead = start + drift + np.resize(season, horizon)
            path[:] = self.transform.invert(ahead, panel.values[-1])
        return paths

    def describe(self) -> dict[str, Any]:
        return {
            "period": self.period,
            "drift_pct_per_step": self.drift_per_step,
            "mean_residual_pct": self.mean_residual,
            "last_season_range_pct": self.seasonal_range,
        }


def decompose(levels: Floats, period: int, params: StlParams) -> Any:
    from statsmodels.tsa.seasonal import STL as Decomposition

    return Decomposition(
        levels,
        period=period,
        seasonal=params.seasonal_window,
        seasonal_deg=params.seasonal_degree,
        trend_deg=params.trend_degree,
    ).fit()


def _find_endings(windows: Sequence[Floats], period: int, params: StlParams) -> Floats:
    """For each window, the last value of its trend and then its last season.

    STL is linear, so for a backtest's many windows it is quicker to learn each row's effect once.
    """
    rows = max(map(len, windows))
    if sum(len(levels) == rows for levels in windows) < rows / 2:
        rows = 0
    endings = [
        levels @ _effects_of_rows(rows, period, params)
        if len(levels) == rows
        else _find_ending(levels, period, params)
        for levels in windows
    ]
    # Rounded, so that the two ways of computing an ending agree to the last digit.
    return np.round(endings, _ENDING_DECIMALS)


def _find_ending(levels: Floats, period: int, params: StlParams) -> Floats:
    parts = decompose(levels, period, params)
    return np.append(parts.trend[-1], parts.seasonal[-period:])


@lru_cache(maxsize=4)
def _effects_of_rows(rows: int, period: int, params: StlParams) -> Floats:
    return np.array([_find_ending(impulse, period, params) for impulse in np.eye(rows)])


def fit(panel: Panel, params: StlParams) -> Stl:
    period = params.period or panel.season_rows
    require_rows(len(panel), max(panel.min_training_rows, 2 * period))
    transform = BoxCox(0 if params.in_logs else 1, float(panel.values[-1]))
    parts = decompose(transform.apply(carried_prices(panel)), period, params)
    return Stl(
        params,
        period,
        transform,
        drift_per_step=float((parts.trend[-1] - parts.trend[0]) / (len(panel) - 1)),
        mean_residual=float(parts.resid.mean()),
        seasonal_range=float(np.ptp(parts.seasonal[-period:])),
    )


STL = Model(
    "stl",
    StlParams,
    fit,
    search_space={"seasonal_window": (7, 13, 25, 51, 101), "seasonal_degree": (0, 1)},
    reads_drivers=False,
)
