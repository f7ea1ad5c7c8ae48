import numpy as np
import pytest

from tasks.forecast.engines.learner import Scaler
from tasks.forecast.engines.network_training import NetworkParams, Trainer
from tasks.lab.studies.lagged_lstm import build_stateful_network, forecast_lagged
from tests.forecast.models.simulated_panels import noise


@pytest.mark.tensorflow
def test_it_equals_a_stateful_network_fitted_by_keras_itself():
    prices, params = noise(45), NetworkParams(units=3, batch_size=4, epochs=3, learning_rate=0.05)
    ours, our_losses = forecast_lagged(prices, 8, params, Scaler(0, 1))

    network = build_stateful_network(4, 3)
    Trainer(network, "adam").reset(np.random.default_rng(0), 0.05)
    network.compile("adam", "mae", jit_compile=False)
    network.optimizer.learning_rate, losses = 0.05, []
    for _ in range(3):
        fitted = network.fit(prices[1:37, None, None], prices[9:], 4, shuffle=False, verbose=0)
        losses += fitted.history["loss"]
        for layer in network.layers[:2]:
            layer.reset_state()
    theirs = network.predict(prices[-8:, None, None], 4, verbose=0)[:, 0]
    np.testing.assert_allclose(ours, theirs, atol=1e-4)
    np.testing.assert_allclose(our_losses, losses, atol=1e-4)
