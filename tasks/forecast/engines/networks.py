"""Running a trained network in NumPy, so that forecasting needs no TensorFlow.

Weights are in the order of Keras's `get_weights`. Each product is taken window by window: BLAS
rounds differently for different shapes, and a forecast must not depend on its batch.
"""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from schemas.common.arrays import Floats

Singles = NDArray[np.float32]
Cell = Literal["lstm", "gru", "cnn_lstm"]
CONVOLUTION_STEPS = 3


def roll_sigmoid(weights: Sequence[Singles], windows: Floats, steps: int) -> Floats:
    """Feed each forecast back as the newest input. One row of `steps` for each window."""
    hidden_kernel, hidden_bias, output_kernel, output_bias = weights
    look_back = windows.shape[1]
    series = np.pad(windows, ((0, 0), (0, steps)))
    for step in range(steps):
        hidden = _sigmoid(series[:, None, step : step + look_back] @ hidden_kernel + hidden_bias)
        series[:, look_back + step] = _sigmoid(hidden @ output_kernel + output_bias)[:, 0, 0]
    return series[:, look_back:]


def roll_recurrent(cell: Cell, weights: Sequence[Singles], windows: Floats, steps: int) -> Floats:
    """As `roll_sigmoid`, from [window, step, input]. Inputs after the first are zero ahead.

    A value belongs to several overlapping windows. Each has a slot, and all slots read the
    value at once; the slot that is then full gives the next forecast and starts afresh.
    """
    *layer_weights, output_kernel, output_bias = weights
    reach = CONVOLUTION_STEPS - 1 if cell == "cnn_lstm" else 0
    if reach:
        filters, filter_bias, *layer_weights = layer_weights
        filters = filters.reshape(-1, len(filter_bias))
    layers = [layer_weights[at : at + 3] for at in range(0, len(layer_weights), 3)]
    advance = _advance_gru if cell == "gru" else _advance_lstm
    count, look_back, _ = windows.shape
    slots = look_back - reach
    hidden, memory = np.zeros((2, len(layers), count, slots, len(output_kernel)), np.float32)
    series = np.pad(windows, ((0, 0), (0, steps), (0, 0))).astype(np.float32)
    for at in range(reach, look_back + steps - 1):
        hidden[:, :, at % slots] = memory[:, :, at % slots] = 0
        inputs = series[:, at - reach : at + 1].reshape(count, 1, -1)
        if reach:
            inputs = np.maximum(inputs @ filters + filter_bias, 0)
        for layer, of_layer in enumerate(layers):
            advance(of_layer, inputs, hidden[layer], memory[layer])
            inputs = hidden[layer]
        if at + 1 >= look_back:
            full_slot = hidden[-1, :, (at + 1) % slots, None]
            series[:, at + 1, 0] = (full_slot @ output_kernel + output_bias)[:, 0, 0]
    return series[:, look_back:, 0].astype(float)


def _advance_lstm(
    weights: Sequence[Singles], inputs: Singles, hidden: Singles, memory: Singles
) -> None:
    kernel, recurrent_kernel, bias = weights
    gates = hidden @ recurrent_kernel
    gates += inputs @ kernel + bias
    admit, keep, candidate, emit = np.split(gates, 4, axis=2)
    memory[:] = _sigmoid(keep) * memory + _sigmoid(admit) * np.tanh(candidate)
    hidden[:] = _sigmoid(emit) * np.tanh(memory)


def _advance_gru(weights: Sequence[Singles], inputs: Singles, hidden: Singles, _: Singles) -> None:
    kernel, recurrent_kernel, (bias, recurrent_bias) = weights
    new_keep, new_recall, new = np.split(inputs @ kernel + bias, 3, axis=2)
    old_keep, old_recall, old = np.split(hidden @ recurrent_kernel + recurrent_bias, 3, axis=2)
    keep, recall = _sigmoid(new_keep + old_keep), _sigmoid(new_recall + old_recall)
    hidden[:] = keep * hidden + (1 - keep) * np.tanh(new + recall * old)


def _sigmoid(values: NDArray[np.floating]) -> NDArray[np.floating]:
    # Through tanh, which cannot overflow.
    return 0.5 * np.tanh(0.5 * values) + 0.5
