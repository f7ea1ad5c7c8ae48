"""Running a trained network in NumPy, so that forecasting needs no TensorFlow.

Weights are in the order of Keras's `get_weights`. Each product is taken window by window: BLAS
rounds differently for different shapes, and a forecast must not depend on its batch.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from schemas.arrays import Floats

Singles = NDArray[np.float32]


def roll_sigmoid(weights: Sequence[Singles], windows: Floats, steps: int) -> Floats:
    """Feed each forecast back as the newest input. One row of `steps` for each window."""
    hidden_kernel, hidden_bias, output_kernel, output_bias = weights
    look_back = windows.shape[1]
    series = np.pad(windows, ((0, 0), (0, steps)))
    for step in range(steps):
        hidden = _sigmoid(series[:, None, step : step + look_back] @ hidden_kernel + hidden_bias)
        series[:, look_back + step] = _sigmoid(hidden @ output_kernel + output_bias)[:, 0, 0]
    return series[:, look_back:]


def roll_lstm(weights: Sequence[Singles], windows: Floats, steps: int) -> Floats:
    """As `roll_sigmoid`, for stacked LSTM layers and a dense output.

    A value belongs to `look_back` overlapping windows. Each has a slot, and all slots read the
    value at once; the slot that is then full gives the next forecast and starts afresh.
    """
    *layer_weights, output_kernel, output_bias = weights
    layers = [layer_weights[at : at + 3] for at in range(0, len(layer_weights), 3)]
    count, look_back = windows.shape
    hidden, cell = np.zeros((2, len(layers), count, look_back, len(output_kernel)), np.float32)
    series = np.pad(windows, ((0, 0), (0, steps))).astype(np.float32)
    for at in range(look_back + steps - 1):
        hidden[:, :, at % look_back] = cell[:, :, at % look_back] = 0
        inputs = series[:, at, None, None]
        for layer, (kernel, recurrent_kernel, bias) in enumerate(layers):
            gates = hidden[layer] @ recurrent_kernel
            gates += inputs @ kernel + bias
            admit, keep, candidate, emit = np.split(gates, 4, axis=2)
            cell[layer] = _sigmoid(keep) * cell[layer] + _sigmoid(admit) * np.tanh(candidate)
            inputs = hidden[layer] = _sigmoid(emit) * np.tanh(cell[layer])
        if at + 1 >= look_back:
            full_slot = hidden[-1, :, (at + 1) % look_back, None]
            series[:, at + 1] = (full_slot @ output_kernel + output_bias)[:, 0, 0]
    return series[:, look_back:].astype(float)


def _sigmoid(values: NDArray[np.floating]) -> NDArray[np.floating]:
    # Through tanh, which cannot overflow.
    return 0.5 * np.tanh(0.5 * values) + 0.5
