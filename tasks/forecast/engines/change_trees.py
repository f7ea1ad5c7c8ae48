"""Trees that forecast the next log change, so that a price can leave its training range."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from schemas.common.arrays import Flags, Floats, Ints
from tasks.forecast.engines.drivers import driver_levels
from tasks.forecast.engines.recursion import (
    carried_prices,
    compound,
    fade_weights,
    pad_steps,
    require_rows,
)
from tasks.forecast.engines.trees import Trees, XgboostParams, grow_trees
from tasks.forecast.panel.panel import Panel

_DRIVER_LAGS = 2
# A driver that was only carried forward on this many rows has stopped.
_STOPPED_AFTER_ROWS = 6
# A few crashes would otherwise choose most of the splits.
_MAX_TARGET_DEVIATIONS = 4


@dataclass(frozen=True)
class _Features:
    """One row for each forecast. Changes are newest first, and zero means no news."""

    own_changes: Floats  # [row, lag]
    driver_changes: Floats  # [row, driver, lag]
    # How far log(target / driver) is above its recent median.
    gaps: Floats  # [row, driver]
    has_gap: Flags

    def matrix(self) -> Floats:
        by_driver = np.concatenate([self.driver_changes, self.gaps[..., None]], axis=2)
        return np.hstack([self.own_changes, by_driver.reshape(len(self.own_changes), -1)])

    def advance(self, changes: Floats) -> None:
        """Step on in place, with each driver forecast to stay where it is."""
        self.own_changes[:, 1:] = self.own_changes[:, :-1]
        self.own_changes[:, 0] = changes
        self.driver_changes[..., 1:] = self.driver_changes[..., :-1]
        self.driver_changes[..., 0] = 0
        self.gaps[:] += self.has_gap * changes[:, None]


def _cut_features(
    panel: Panel, rows: Ints, driver_ids: Sequence[str], params: XgboostParams
) -> tuple[Floats, Floats, Floats, Flags]:
    """The fields of `_Features` for forecasts of the row after each of `rows`."""
    length = max(params.lags + 1, params.gap_rows, _STOPPED_AFTER_ROWS)
    padded_rows = np.maximum(np.arange(rows[0] + 1 - length, rows[-1] + 1), 0)
    windows = sliding_window_view(padded_rows, length)[rows - rows[0], ::-1]
    log_prices = np.log(carried_prices(panel)[windows])
    changes = np.zeros((len(rows), len(driver_ids), _DRIVER_LAGS))
    gaps, has_gap = np.zeros(changes.shape[:2]), np.zeros(changes.shape[:2], bool)
    for at, id in enumerate(driver_ids):
        if (driver := panel.drivers.get(id)) is None:
            continue
        levels = driver_levels(driver, in_logs=True)[windows]
        changes[:, at] = -np.diff(levels[:, : _DRIVER_LAGS + 1])
        if driver.spec.is_price:
            has_started = ~np.isnan(driver.values[windows[:, params.gap_rows - 1]])
            has_stopped = driver.is_imputed[windows[:, :_STOPPED_AFTER_ROWS]].all(axis=1)
            has_gap[:, at] = has_started & ~has_stopped
            ratios = (log_prices - levels)[:, : params.gap_rows]
            gaps[:, at] = np.where(has_gap[:, at], ratios[:, 0] - np.median(ratios, axis=1), 0)
    return -np.diff(log_prices[:, : params.lags + 1]), np.nan_to_num(changes), gaps, has_gap


@dataclass(frozen=True)
class ChangeTrees:
    trees: Trees
    params: XgboostParams
    driver_ids: tuple[str, ...]
    # The trees forecast what is left of a change, in standard deviations.
    mean_change: float
    deviation: float

    def forecast(self, panels: Sequence[Panel], horizon: int) -> Floats:
        cuts = [
            _cut_features(panel, np.array([len(panel) - 1]), self.driver_ids, self.params)
            for panel in panels
        ]
        features = _Features(*(np.concatenate(field) for field in zip(*cuts, strict=True)))
        booster, weights = self.trees.load(), fade_weights(self.params.fade_steps, horizon)
        signal = np.empty((len(panels), len(weights)))
        for step in range(len(weights)):
            signal[:, step] = self.deviation * booster.inplace_predict(features.matrix())
            features.advance(self.mean_change + signal[:, step])
        changes = self.mean_change + pad_steps(signal * weights, horizon)
        return compound(np.array([panel.values[-1] for panel in panels]), changes)

    def describe(self) -> dict[str, Any]:
        return {
            "trees": self.trees.count,
            "log_growth_per_step": self.mean_change,
            "contribution_shares": self.trees.contribution_shares,
        }


def fit_change_trees(panel: Panel, params: XgboostParams) -> ChangeTrees:
    driver_ids = tuple(panel.drivers)
    rows = np.flatnonzero(~panel.is_imputed[1:])[-params.training_rows :]
    require_rows(len(rows), panel.min_training_rows)
    features = _Features(*_cut_features(panel, rows, driver_ids, params))
    changes = np.diff(np.log(carried_prices(panel)))[rows]
    mean_change = float(changes.sum() / (rows[-1] + 1 - rows[0]))
    deviation = float(changes.std())
    targets = (changes - mean_change) / (deviation or 1)
    inputs = [panel.target.id] * params.lags
    inputs += [id for id in driver_ids for _ in range(_DRIVER_LAGS + 1)]
    clipped = np.clip(targets, -_MAX_TARGET_DEVIATIONS, _MAX_TARGET_DEVIATIONS)
    trees = grow_trees(features.matrix(), inputs, clipped, params)
    return ChangeTrees(trees, params, driver_ids, mean_change, deviation)
