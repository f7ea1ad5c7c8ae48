"""Two recurrent layers and a dense one, forecasting recursively."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from schemas.common.arrays import Floats
from tasks.forecast.engines.contract import Model, SearchSpace, Span
from tasks.forecast.engines.learner import Learner, learn
from tasks.forecast.engines.network_training import RecurrentParams
from tasks.forecast.engines.recursion import carried_prices, compound, price_tails, require_rows
from tasks.forecast.panel.panel import Panel

STUDY_GRID: SearchSpace = {
    "optimizer": ("adam", "rmsprop"),
    "learning_rate": (0.01, 0.001, 0.0001),
    "epochs": (100, 500, 1000),
    "stops_early": (False, True),
}


class LstmParams(RecurrentParams):
    # Log changes, or prices as in the study. A forecast of prices does not fade.
    series: Literal["changes", "levels"] = "changes"


@dataclass(frozen=True)
class Lstm:
    learner: Learner
    series: Literal["changes", "levels"]

    def forecast(self, panels: Sequence[Panel], horizon: int) -> Floats:
        prices = price_tails(panels, self.learner.look_back + 1)
        if self.series == "levels":
            return self.learner.continue_series(prices[:, 1:], horizon)
        changes = self.learner.continue_series(np.diff(np.log(prices)), horizon)
        return compound(prices[:, -1], changes)

    def describe(self) -> dict[str, Any]:
        return {"series": self.series, **self.learner.describe()}


def fit(panel: Panel, params: LstmParams) -> Lstm:
    prices = carried_prices(panel, params.training_rows)
    require_rows(len(prices) - 1 - params.look_back, panel.min_training_rows)
    if params.series == "levels":
        return Lstm(replace(learn(params.cell, prices, params), fade_steps=0), params.series)
    return Lstm(learn(params.cell, np.diff(np.log(prices)), params), params.series)


LSTM = Model(
    "lstm",
    LstmParams,
    fit,
    search_space={
        "optimizer": ("adam", "rmsprop"),
        "learning_rate": Span(0.0001, 0.01, is_log=True),
        "look_back": (5, 10, 20),
    },
    uses_tensorflow=True,
    reads_drivers=False,
)
