"""The LSTM study's network as we read its text: stateful, and fed the price one horizon earlier.

Nothing is fed back. Each day's forecast is made from the real price a whole horizon before it, and
from the state that earlier batches left.

The study gives neither its input nor its loss, which we take to be absolute error. Its batch size
must divide the data, as a stateful network's must. Its final forecast starts far from the last
price, which a recursive one would not. Its steps also match Matt Dancho's stateful LSTM tutorial:
https://www.business-science.io/timeseries-analysis/2018/04/18/keras-lstm-sunspots-time-series-prediction.html
"""

from functools import lru_cache
from typing import Any

import numpy as np

from schemas.common.arrays import Floats
from tasks.forecast.engines.learner import Scaler
from tasks.forecast.engines.network_training import NetworkParams, Trainer, load_keras
from tasks.forecast.engines.recursion import require_rows


def forecast_lagged(
    prices: Floats, horizon: int, params: NetworkParams, scaler: Scaler
) -> tuple[Floats, list[float]]:
    """The next `horizon` prices, and the training loss of each epoch."""
    batch_size, scaled = params.batch_size, scaler.apply(prices).astype(np.float32)
    require_rows(len(prices) - horizon, batch_size)
    # A stateful network takes whole batches only.
    pairs = (len(prices) - horizon) // batch_size * batch_size
    earlier, later = scaled[:-horizon][-pairs:, None, None], scaled[-pairs:, None]
    trainer = _trainer(batch_size, params.units, params.optimizer)
    trainer.reset(np.random.default_rng(params.seed), params.learning_rate)
    losses = []
    for _ in range(params.epochs):
        _forget(trainer.network)
        losses.append(float(trainer.run_epoch(earlier, later, batch_size)))
    _forget(trainer.network)
    latest = np.pad(scaled[-horizon:], (0, -horizon % batch_size))[:, None, None]
    ahead = trainer.network.predict(latest, batch_size=batch_size, verbose=0)[:horizon, 0]
    return scaler.invert(ahead.astype(float)), losses


def build_stateful_network(batch_size: int, units: int) -> Any:
    keras = load_keras()
    recurrent = [
        keras.layers.LSTM(units, stateful=True, return_sequences=is_first, unroll=True)
        for is_first in (True, False)
    ]
    one_price = keras.Input(batch_shape=(batch_size, 1, 1))
    return keras.Sequential([one_price, *recurrent, keras.layers.Dense(1)])


@lru_cache(maxsize=2)
def _trainer(batch_size: int, units: int, optimizer: str) -> Trainer:
    return Trainer(build_stateful_network(batch_size, units), optimizer, is_loss_absolute=True)


def _forget(network: Any) -> None:
    for layer in network.layers[:-1]:
        layer.reset_state()
