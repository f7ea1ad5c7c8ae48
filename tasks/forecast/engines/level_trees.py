"""Trees as the first study used them: on prices less a straight line, from lags of each series."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from schemas.common.arrays import Floats
from tasks.forecast.engines.drivers import driver_levels
from tasks.forecast.engines.recursion import carried_prices, padded_tail, price_tails, require_rows
from tasks.forecast.engines.trees import Trees, XgboostParams, grow_trees
from tasks.forecast.panel.panel import Panel


@dataclass(frozen=True)
class LevelTrees:
    trees: Trees
    lags: int
    # The line's price on the last training date, and its slope.
    last_date: np.datetime64
    last_trend: float
    slope_per_step: float
    # Each stands in for its driver if a later panel lacks it.
    last_driver_values: Mapping[str, float]

    def forecast(self, panels: Sequence[Panel], horizon: int) -> Floats:
        return self.roll(panels, horizon, {})

    def describe(self) -> dict[str, Any]:
        return {
            "trees": self.trees.count,
            "price_change_per_step": self.slope_per_step,
            "contribution_shares": self.trees.contribution_shares,
        }

    def roll(
        self, panels: Sequence[Panel], horizon: int, driver_paths: Mapping[str, Floats]
    ) -> Floats:
        """Forecast along the given paths. A driver without one stays at its last value."""
        rows_on = np.array([np.count_nonzero(panel.dates > self.last_date) for panel in panels])
        steps = rows_on[:, None] + np.arange(1 - self.lags, horizon + 1)
        trend = self.last_trend + self.slope_per_step * steps
        series = np.empty((len(panels), 1 + len(self.last_driver_values), self.lags + horizon))
        past, future = series[..., : self.lags], series[..., self.lags :]
        past[:, 0] = price_tails(panels, self.lags) - trend[:, : self.lags]
        for at, id in enumerate(self.last_driver_values, start=1):
            past[:, at] = [self._driver_tail(panel, id) for panel in panels]
            future[:, at] = driver_paths.get(id, past[:, at, -1:])
        booster = self.trees.load()
        for step in range(horizon):
            features = series[..., step : step + self.lags].reshape(len(panels), -1)
            future[:, 0, step] = booster.inplace_predict(np.ascontiguousarray(features))
        return np.asarray(future[:, 0] + trend[:, self.lags :])

    def _driver_tail(self, panel: Panel, id: str) -> Floats:
        if id not in panel.drivers:
            return np.full(self.lags, self.last_driver_values[id])
        return padded_tail(driver_levels(panel.drivers[id], in_logs=False), self.lags)


def fit_level_trees(panel: Panel, params: XgboostParams) -> LevelTrees:
    panel = panel.rows(slice(-params.training_rows, None))
    require_rows(len(panel) - params.lags, panel.min_training_rows)
    prices, steps = carried_prices(panel), np.arange(1 - len(panel), 1)
    slope, last_trend = np.polyfit(steps, prices, 1)
    detrended = prices - last_trend - slope * steps
    drivers = {id: driver_levels(driver, in_logs=False) for id, driver in panel.drivers.items()}
    series = {panel.target.id: detrended, **drivers}
    features = np.hstack([sliding_window_view(v[:-1], params.lags) for v in series.values()])
    inputs = [id for id in series for _ in range(params.lags)]
    return LevelTrees(
        grow_trees(features, inputs, detrended[params.lags :], params),
        params.lags,
        panel.dates[-1],
        float(last_trend),
        float(slope),
        {id: float(values[-1]) for id, values in drivers.items()},
    )
