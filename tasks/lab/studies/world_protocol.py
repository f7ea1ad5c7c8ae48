"""The LSTM study's experiment: its table, its windows, its network, and one trial of that."""

import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np

from schemas.common.arrays import Floats
from tasks.forecast.engines.learner import Scaler, learn
from tasks.forecast.models.lstm import LstmParams
from tasks.forecast.panel.panel import Panel
from tasks.forecast.panel.splits import Fold, split
from tasks.lab.studies.contract import Shift
from tasks.lab.studies.lagged_lstm import forecast_lagged
from tasks.lab.studies.tables import Observed, interpolated_table, training_panel

_FIRST_DAY, _LAST_DAY = date(2003, 1, 1), date(2023, 1, 20)
_TRAIN_DAYS, _TEST_DAYS = 2912, 728
_SHIFT_DAYS: Mapping[Shift, int] = {"yearly": 364, "half-yearly": 182, "quarterly": 91}
BEST_SETTINGS = LstmParams(
    series="levels",
    optimizer="rmsprop",
    learning_rate=0.01,
    epochs=100,
    batch_size=56,
    stops_early=False,
    training_rows=0,
    fade_steps=0,
)
LOOK_AHEAD, HONEST, NAIVE = "ours, look-ahead", "ours, honest", "naive"

log = logging.getLogger("emas")


@dataclass(frozen=True)
class Network:
    """The study's best settings with some changed. A look-back makes the forecast recursive."""

    look_back: int | None
    changes: Mapping[str, Any]

    def but(self, **changes: Any) -> "Network":
        return replace(self, changes={**self.changes, **changes})

    @property
    def params(self) -> LstmParams:
        return BEST_SETTINGS.model_copy(update={**self.changes, "look_back": self.look_back or 1})

    def forecast(self, prices: Floats, horizon: int, seen: Floats) -> tuple[Floats, list[float]]:
        """The path and each epoch's loss. `seen` is what the scaler is fitted on."""
        scaler = Scaler.fit("lstm", seen)
        params = self.params
        log.info(
            "Training on %d days for %d epochs, seed %d", len(prices), params.epochs, params.seed
        )
        if not self.look_back:
            return forecast_lagged(prices, horizon, params, scaler)
        learner = learn("lstm", prices, params, scaler)
        path = learner.continue_series(prices[None, -self.look_back :], horizon)[0]
        return path, learner.network.training_losses


@dataclass(frozen=True)
class Trial:
    actual: Floats
    forecasts: dict[str, Floats]
    # Of the look-ahead fit.
    losses: list[float]

    def score(self, metric: Callable[[Floats, Floats], float]) -> dict[str, float]:
        return {name: metric(self.actual, path) for name, path in self.forecasts.items()}


def lay_out(observed: Observed) -> Panel:
    return interpolated_table(observed, _FIRST_DAY, _LAST_DAY, "daily")


def sliding_windows(table: Panel, shift: Shift) -> list[Fold]:
    sizes = {"train_rows": _TRAIN_DAYS, "test_rows": _TEST_DAYS, "shift_rows": _SHIFT_DAYS[shift]}
    return list(split(len(table), **sizes, is_sliding=True))


def try_fold(table: Panel, fold: Fold, network: Network) -> Trial:
    prices, actual = training_panel(table, fold.train).values, table.values[fold.test]
    peeking, losses = network.forecast(prices, len(actual), np.append(prices, actual))
    forecasts = {
        LOOK_AHEAD: peeking,
        HONEST: network.forecast(prices, len(actual), prices)[0],
        NAIVE: np.full(len(actual), prices[-1]),
    }
    return Trial(actual, forecasts, losses)
