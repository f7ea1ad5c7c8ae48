"""The network of `lstm`, reading also the changes of the drivers that the Granger tests chose."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from schemas.common.arrays import Floats
from tasks.forecast.engines.contract import Model
from tasks.forecast.engines.drivers import describe_drivers, driver_levels
from tasks.forecast.engines.learner import Learner, learn
from tasks.forecast.engines.network_training import RecurrentParams
from tasks.forecast.engines.recursion import (
    carried_prices,
    compound,
    padded_tail,
    price_tails,
    require_rows,
)
from tasks.forecast.models.lstm import LSTM
from tasks.forecast.panel.panel import Panel

# A rate that seldom changes would otherwise swamp the other inputs when it does.
_MAX_NEWS_DEVIATIONS = 6


@dataclass(frozen=True)
class LstmWithDrivers:
    learner: Learner
    driver_ids: tuple[str, ...]
    deviations: Floats

    def forecast(self, panels: Sequence[Panel], horizon: int) -> Floats:
        rows = self.learner.look_back + 1
        prices = price_tails(panels, rows)
        moves = np.array([_driver_changes(panel, self.driver_ids, rows) for panel in panels])
        news = _scale(moves, self.deviations)
        changes = self.learner.continue_series(np.diff(np.log(prices)), horizon, news)
        return compound(prices[:, -1], changes)

    def describe(self) -> dict[str, Any]:
        return self.learner.describe() | describe_drivers(self.driver_ids)


def _driver_changes(panel: Panel, ids: Sequence[str], last_rows: int) -> Floats:
    """[row, driver]. A driver that is absent, not started or stopped brings no news."""
    changes = np.zeros((last_rows - 1, len(ids)))
    for at, id in enumerate(ids):
        if driver := panel.drivers.get(id):
            changes[:, at] = np.diff(padded_tail(driver_levels(driver, in_logs=True), last_rows))
    return np.nan_to_num(changes)


def _scale(changes: Floats, deviations: Floats) -> Floats:
    return np.clip(changes / deviations, -_MAX_NEWS_DEVIATIONS, _MAX_NEWS_DEVIATIONS)


def fit(panel: Panel, params: RecurrentParams) -> LstmWithDrivers:
    prices, ids = carried_prices(panel, params.training_rows), tuple(panel.drivers)
    require_rows(len(prices) - 1 - params.look_back, panel.min_training_rows)
    moves = _driver_changes(panel, ids, len(prices))
    # Infinite for a driver that never moved: nothing was learnt of it, so its input is zero.
    deviations = np.where(moves.std(axis=0) > 0, moves.std(axis=0), np.inf)
    learner = learn(params.cell, np.diff(np.log(prices)), params, news=_scale(moves, deviations))
    return LstmWithDrivers(learner, ids, deviations)


LSTM_MULTI = Model(
    "lstm_multi",
    RecurrentParams,
    fit,
    LSTM.search_space,
    uses_granger_drivers=True,
    uses_tensorflow=True,
)
