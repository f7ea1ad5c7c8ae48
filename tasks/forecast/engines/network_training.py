"""Training a Keras network to forecast the next value of a series from the last few."""

import os
import threading
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from pydantic import Field

from schemas.arrays import Floats
from tasks.forecast.engines.contract import Params
from tasks.forecast.engines.networks import Singles
from tasks.forecast.engines.recursion import require_rows

Architecture = Literal["lstm", "sigmoid"]
_LSTM_LAYERS = 2
_VALIDATION_SHARE = 0.2
# TensorFlow reads these once, when it starts. One CPU thread makes its sums repeatable.
_ENVIRONMENT = {
    "CUDA_VISIBLE_DEVICES": "-1",
    "KERAS_BACKEND": "tensorflow",
    "TF_CPP_MIN_LOG_LEVEL": "3",
    "TF_ENABLE_ONEDNN_OPTS": "0",
    "TF_NUM_INTEROP_THREADS": "1",
    "TF_NUM_INTRAOP_THREADS": "1",
}
# Fits share their compiled networks, and a Dask worker may run several in threads.
_ONE_FIT_AT_A_TIME = threading.Lock()


class NetworkParams(Params):
    units: int = Field(50, ge=1, le=512)
    look_back: int = Field(10, ge=1, le=120)
    optimizer: Literal["adam", "rmsprop"] = "adam"
    learning_rate: float = Field(0.003, gt=0, le=1)
    epochs: int = Field(20, ge=1, le=10_000)
    batch_size: int = Field(56, ge=1, le=4096)
    stops_early: bool = True
    patience_epochs: int = Field(5, ge=1)
    seed: int = Field(0, ge=0, lt=2**31)
    training_rows: int = Field(1500, ge=0, description="0 for all")
    fade_steps: int = Field(25, ge=0, description="0 for never")


@dataclass(frozen=True)
class TrainedNetwork:
    weights: list[Singles]
    epochs_run: int
    epoch_kept: int


def train_network(
    architecture: Architecture, series: Floats, params: NetworkParams
) -> TrainedNetwork:
    """Stopping early, it holds out the latest windows and keeps the epoch that did best on them."""
    require_rows(len(series) - params.look_back)
    examples = sliding_window_view(series.astype(np.float32), params.look_back + 1)
    cut = round(len(examples) * (1 - _VALIDATION_SHARE)) if params.stops_early else len(examples)
    rng = np.random.default_rng(params.seed)
    with _ONE_FIT_AT_A_TIME:
        trainer = _trainer(architecture, params.look_back, params.units, params.optimizer)
        trainer.reset(rng, params.learning_rate)
        best_loss, epoch_kept, weights = np.inf, 0, []
        for epoch in range(1, params.epochs + 1):
            trainer.run_epoch(examples[rng.permutation(cut)], params.batch_size)
            loss = float(trainer.loss(examples[cut:])) if params.stops_early else 0.0
            if loss <= best_loss:
                best_loss, epoch_kept, weights = loss, epoch, trainer.network.get_weights()
            elif epoch - epoch_kept >= params.patience_epochs:
                break
    if not weights or not all(np.isfinite(array).all() for array in weights):
        raise ValueError("the network's training diverged; lower its learning_rate")
    return TrainedNetwork(weights, epoch, epoch_kept)


def build_network(architecture: Architecture, look_back: int, units: int) -> Any:
    os.environ.update(_ENVIRONMENT)
    import keras
    from keras import layers

    if architecture == "sigmoid":
        stack = [layers.Dense(units, "sigmoid"), layers.Dense(1, "sigmoid")]
    else:
        recurrent = [
            layers.LSTM(units, return_sequences=layer < _LSTM_LAYERS - 1, unroll=True)
            for layer in range(_LSTM_LAYERS)
        ]
        stack = [layers.Reshape((look_back, 1)), *recurrent, layers.Dense(1)]
    return keras.Sequential([keras.Input((look_back,)), *stack])


class _Trainer:
    """Traced once and reset for each fit: TensorFlow is slow to trace, and frees little after."""

    def __init__(
        self, architecture: Architecture, look_back: int, units: int, optimizer: str
    ) -> None:
        self.network = build_network(architecture, look_back, units)
        import keras
        import tensorflow as tf

        self._optimizer = keras.optimizers.get(optimizer)
        self._optimizer.build(self.network.trainable_variables)
        variables = (*self.network.variables, *self._optimizer.variables)
        self._fresh_values = [(variable, variable.numpy()) for variable in variables]
        examples = tf.TensorSpec((None, look_back + 1))
        self.loss = tf.function(self._loss, [examples], autograph=False)
        self.run_epoch = tf.function(
            self._run_epoch, [examples, tf.TensorSpec((), tf.int32)], autograph=False
        )

    def reset(self, rng: np.random.Generator, learning_rate: float) -> None:
        """Keras's default initial weights, drawn from `rng`."""
        from keras.initializers import GlorotUniform, Orthogonal

        initializers = {"kernel": GlorotUniform, "recurrent_kernel": Orthogonal}
        for variable, value in self._fresh_values:
            if initializer := initializers.get(variable.name):
                value = initializer(seed=int(rng.integers(2**30)))(variable.shape)
            variable.assign(value)
        self._optimizer.learning_rate = learning_rate

    def _loss(self, examples: Any) -> Any:
        import tensorflow as tf

        return tf.reduce_mean(tf.square(self.network(examples[:, :-1]) - examples[:, -1:]))

    def _run_epoch(self, examples: Any, batch_size: Any) -> Any:
        import tensorflow as tf

        def learn_batch(start: Any) -> list[Any]:
            with tf.GradientTape() as tape:
                loss = self._loss(examples[start : start + batch_size])
            self._optimizer.apply(tape.gradient(loss, self.network.trainable_variables))
            return [start + batch_size]

        count = tf.shape(examples)[0]
        return tf.while_loop(lambda start: start < count, learn_batch, [0], parallel_iterations=1)


_trainer = lru_cache(maxsize=4)(_Trainer)
