"""Training a Keras network to forecast the next value of a series from the last few."""

import os
import threading
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from pydantic import Field, model_validator

from schemas.common.arrays import Floats
from tasks.forecast.engines.contract import Params
from tasks.forecast.engines.networks import CONVOLUTION_STEPS, Cell, Singles

Architecture = Cell | Literal["sigmoid"]
_RECURRENT_LAYERS, _CONVOLUTION_FILTERS = 2, 16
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


class RecurrentParams(NetworkParams):
    # `cnn_lstm` is a convolution before the LSTM layers.
    cell: Cell = "lstm"

    @model_validator(mode="after")
    def _fits_the_convolution(self) -> Self:
        if self.cell == "cnn_lstm" and self.look_back < CONVOLUTION_STEPS:
            raise ValueError(f"cnn_lstm needs a look_back of at least {CONVOLUTION_STEPS}")
        return self


@dataclass(frozen=True)
class TrainedNetwork:
    weights: list[Singles]
    epoch_kept: int
    # One for each epoch that was run. Nothing is held out unless training stops early.
    training_losses: list[float]
    held_out_losses: list[float]


def train_network(
    architecture: Architecture, series: Floats, params: NetworkParams
) -> TrainedNetwork:
    """Learn the first column of [row, input] from the rows before.

    Stopping early, it holds out the latest windows and keeps the epoch that did best on them.
    """
    examples = sliding_window_view(series.astype(np.float32), params.look_back + 1, axis=0)
    windows, nexts = examples[..., :-1].swapaxes(1, 2), examples[:, :1, -1]
    cut = round(len(examples) * (1 - _VALIDATION_SHARE)) if params.stops_early else len(examples)
    rng = np.random.default_rng(params.seed)
    with _ONE_FIT_AT_A_TIME:
        trainer = _trainer(architecture, windows.shape[1:], params.units, params.optimizer)
        trainer.reset(rng, params.learning_rate)
        best_loss, epoch_kept, weights = np.inf, 0, []
        training_losses, held_out_losses = [], []
        for epoch in range(1, params.epochs + 1):
            order = rng.permutation(cut)
            trained = trainer.run_epoch(windows[order], nexts[order], params.batch_size)
            training_losses.append(float(trained))
            loss = 0.0
            if params.stops_early:
                held_out_losses.append(loss := float(trainer.loss(windows[cut:], nexts[cut:])))
            if loss <= best_loss:
                best_loss, epoch_kept, weights = loss, epoch, trainer.network.get_weights()
            elif epoch - epoch_kept >= params.patience_epochs:
                break
    if not weights or not all(np.isfinite(array).all() for array in weights):
        raise ValueError("the network's training diverged; lower its learning_rate")
    return TrainedNetwork(weights, epoch_kept, training_losses, held_out_losses)


def load_keras() -> Any:
    os.environ.update(_ENVIRONMENT)
    import keras

    return keras


def build_network(architecture: Architecture, shape: tuple[int, ...], units: int) -> Any:
    """`shape` is the look-back and the number of inputs."""
    keras = load_keras()
    layers = keras.layers
    if architecture == "sigmoid":
        stack = [layers.Flatten(), layers.Dense(units, "sigmoid"), layers.Dense(1, "sigmoid")]
    else:
        recurrent = layers.GRU if architecture == "gru" else layers.LSTM
        stack = [
            recurrent(units, return_sequences=layer < _RECURRENT_LAYERS - 1, unroll=True)
            for layer in range(_RECURRENT_LAYERS)
        ] + [layers.Dense(1)]
    if architecture == "cnn_lstm":
        stack.insert(0, layers.Conv1D(_CONVOLUTION_FILTERS, CONVOLUTION_STEPS, activation="relu"))
    return keras.Sequential([keras.Input(shape), *stack])


class Trainer:
    """Traced once and reset for each fit: TensorFlow is slow to trace, and frees little after."""

    def __init__(self, network: Any, optimizer: str, *, is_loss_absolute: bool = False) -> None:
        import tensorflow as tf

        self.network = network
        self._penalty = tf.abs if is_loss_absolute else tf.square
        self._optimizer = load_keras().optimizers.get(optimizer)
        self._optimizer.build(network.trainable_variables)
        variables = (*network.variables, *self._optimizer.variables)
        self._fresh_values = [(variable, variable.numpy()) for variable in variables]
        examples = [tf.TensorSpec((None, *network.input_shape[1:])), tf.TensorSpec((None, 1))]
        self.loss = tf.function(self._loss, examples, autograph=False)
        self.run_epoch = tf.function(
            self._run_epoch, [*examples, tf.TensorSpec((), tf.int32)], autograph=False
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

    def _loss(self, windows: Any, nexts: Any) -> Any:
        import tensorflow as tf

        return tf.reduce_mean(self._penalty(self.network(windows) - nexts))

    def _run_epoch(self, windows: Any, nexts: Any, batch_size: Any) -> Any:
        """Learn the examples in their order, and return their mean loss."""
        import tensorflow as tf

        def learn_batch(start: Any, total: Any) -> list[Any]:
            batch = slice(start, start + batch_size)
            with tf.GradientTape() as tape:
                loss = self._loss(windows[batch], nexts[batch])
            self._optimizer.apply(tape.gradient(loss, self.network.trainable_variables))
            return [start + batch_size, total + loss * tf.cast(tf.size(nexts[batch]), tf.float32)]

        count = tf.shape(windows)[0]
        _, total = tf.while_loop(
            lambda start, _: start < count, learn_batch, [0, 0.0], parallel_iterations=1
        )
        return total / tf.cast(count, tf.float32)


@lru_cache(maxsize=4)
def _trainer(
    architecture: Architecture, shape: tuple[int, ...], units: int, optimizer: str
) -> Trainer:
    return Trainer(build_network(architecture, shape, units), optimizer)
