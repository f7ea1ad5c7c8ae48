"""A network with its scaler: it learns any one series, and continues it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from schemas.common.arrays import Floats
from tasks.forecast.engines.network_training import (
    Architecture,
    NetworkParams,
    TrainedNetwork,
    train_network,
)
from tasks.forecast.engines.networks import roll_recurrent, roll_sigmoid
from tasks.forecast.engines.recursion import fade_weights, pad_steps

# Clear of the flat ends of a sigmoid.
_SIGMOID_LOW, _SIGMOID_HIGH = 0.1, 0.9


@dataclass(frozen=True)
class Scaler:
    offset: float
    scale: float

    @classmethod
    def fit(cls, architecture: Architecture, series: Floats) -> "Scaler":
        """Standard scores for a recurrent network, and 0.1 to 0.9 for a sigmoid network."""
        if series.min() == series.max():
            raise ValueError(
                "the series never varies, which leaves a network nothing to learn; use naive or "
                "drift"
            )
        if architecture != "sigmoid":
            return cls(float(series.mean()), float(series.std()))
        scale = float(series.max() - series.min()) / (_SIGMOID_HIGH - _SIGMOID_LOW)
        return cls(float(series.min()) - _SIGMOID_LOW * scale, scale)

    def apply(self, values: Floats) -> Floats:
        return (values - self.offset) / self.scale

    def invert(self, scaled: Floats) -> Floats:
        return self.offset + self.scale * scaled


@dataclass(frozen=True)
class Learner:
    architecture: Architecture
    network: TrainedNetwork
    scaler: Scaler
    look_back: int
    fade_steps: int
    # What the forecast fades to.
    mean: float

    def continue_series(self, windows: Floats, horizon: int, news: Floats | None = None) -> Floats:
        """One row of `horizon` values for each row of `look_back` values."""
        weights = fade_weights(self.fade_steps, horizon)
        inputs = _stack_inputs(self.scaler.apply(windows), news)
        if self.architecture == "sigmoid":
            scaled = roll_sigmoid(self.network.weights, inputs[..., 0], len(weights))
        else:
            scaled = roll_recurrent(self.architecture, self.network.weights, inputs, len(weights))
        return self.mean + pad_steps((self.scaler.invert(scaled) - self.mean) * weights, horizon)

    def describe(self) -> dict[str, Any]:
        return {
            "architecture": self.architecture,
            "epochs_run": len(self.network.training_losses),
            "epoch_kept": self.network.epoch_kept,
            "scaler": {"offset": self.scaler.offset, "scale": self.scaler.scale},
        }


def learn(
    architecture: Architecture,
    series: Floats,
    params: NetworkParams,
    scaler: Scaler | None = None,
    news: Floats | None = None,
) -> Learner:
    """The scaler is fitted on `series` unless one is given.

    `news` gives each value further inputs, along a last axis. They come scaled, and zero is none.
    """
    scaler = scaler or Scaler.fit(architecture, series)
    network = train_network(architecture, _stack_inputs(scaler.apply(series), news), params)
    mean = float(series.mean())
    return Learner(architecture, network, scaler, params.look_back, params.fade_steps, mean)


def _stack_inputs(scaled: Floats, news: Floats | None) -> Floats:
    own = scaled[..., None]
    return own if news is None else np.concatenate([own, news], axis=-1)
