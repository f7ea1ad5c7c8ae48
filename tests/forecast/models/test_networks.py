"""The LSTM and both hybrids."""

import pickle
import subprocess
import sys
from functools import cache

import numpy as np
import pytest

from schemas.errors import InputRefusedError
from tasks.forecast.engines import box_jenkins
from tasks.forecast.engines.box_jenkins import ArimaParams
from tasks.forecast.engines.network_training import RecurrentParams, build_network
from tasks.forecast.engines.networks import roll_recurrent, roll_sigmoid
from tasks.forecast.models import arima_ann, lstm, lstm_multi
from tasks.forecast.models.arima_ann import ARIMA_ANN, ArimaAnnParams
from tasks.forecast.models.arima_lstm import ARIMA_LSTM
from tasks.forecast.models.lstm import LSTM, LstmParams
from tasks.forecast.models.registry import read_params
from tests.forecast.models.simulated_panels import noise, one_step_error, panel_of, prices_from

pytestmark = pytest.mark.tensorflow
TRAINING_ROWS = 1000


@cache
def non_linear_panel():
    """A small move is followed by a rise and a large one by a fall, whatever its sign."""
    changes = [0.0]
    for shock in noise(1200):
        changes.append(1.1 - 1.3 * min(abs(changes[-1]), 2) + 0.5 * shock)
    return panel_of(prices_from(0.5 * np.array(changes)))


def training_panel():
    return non_linear_panel().rows(slice(TRAINING_ROWS))


@cache
def linear_error():
    fitted = box_jenkins.fit(training_panel(), ArimaParams())
    return one_step_error(fitted, non_linear_panel(), TRAINING_ROWS)


@cache
def default_fit(name):
    model = {model.name: model for model in (LSTM, ARIMA_ANN, ARIMA_LSTM)}[name]
    return model.fit(training_panel(), model.params_type())


every_network = pytest.mark.parametrize("name", ["lstm", "arima_ann", "arima_lstm"])


@every_network
def test_a_network_beats_arima_on_a_non_linear_series(name):
    error = one_step_error(default_fit(name), non_linear_panel(), TRAINING_ROWS)
    assert error < 0.85 * linear_error()


@every_network
def test_a_forecast_depends_on_neither_its_batch_nor_its_horizon(name):
    panels = [non_linear_panel().rows(slice(end)) for end in range(1100, 1117)]
    together = default_fit(name).forecast(panels, 60)
    np.testing.assert_array_equal(default_fit(name).forecast([panels[5]], 9)[0], together[5, :9])


def test_kept_fits_are_small_and_forecast_without_tensorflow():
    fits = [default_fit(name) for name in ("lstm", "arima_ann", "arima_lstm")]
    assert max(len(pickle.dumps(fitted)) for fitted in fits) < 150_000
    script = (
        "import pickle, sys; fits, panel = pickle.load(sys.stdin.buffer);"
        "[fitted.forecast([panel], 5) for fitted in fits];"
        "print({'tensorflow', 'keras', 'statsmodels'} & set(sys.modules))"
    )
    given = pickle.dumps((fits, training_panel()))
    finished = subprocess.run([sys.executable, "-c", script], input=given, capture_output=True)
    assert finished.stdout.strip() == b"set()", finished.stderr


@pytest.mark.parametrize("architecture", ["lstm", "gru", "cnn_lstm", "sigmoid"])
def test_the_recursion_equals_keras_own_prediction(architecture):
    inputs, rng = 1 if architecture == "sigmoid" else 2, np.random.default_rng(0)
    network = build_network(architecture, (5, inputs), units=6)
    network.set_weights([rng.normal(0, 0.7, array.shape) for array in network.get_weights()])
    windows = rng.normal(size=(3, 5, inputs))
    series = np.pad(windows, ((0, 0), (0, 6), (0, 0)))
    for step in range(6):
        series[:, 5 + step, :1] = network(series[:, step : 5 + step]).numpy()
    if architecture == "sigmoid":
        ours = roll_sigmoid(network.get_weights(), windows[..., 0], 6)
    else:
        ours = roll_recurrent(architecture, network.get_weights(), windows, 6)
    np.testing.assert_allclose(ours, series[:, 5:, 0], atol=1e-5)


@pytest.mark.parametrize("cell", ["gru", "cnn_lstm"])
def test_with_any_cell_the_network_learns_a_driver_that_leads(cell):
    spot = prices_from(noise(501))
    panel = panel_of(spot[:-1] * np.exp(0.001 * noise(500, 1)), gold_spot_close=spot[1:])
    params = RecurrentParams(cell=cell, units=6, look_back=3, learning_rate=0.03)
    fitted = lstm_multi.fit(panel.rows(slice(400)), params)
    assert fitted.describe()["architecture"] == cell
    assert one_step_error(fitted, panel, 400) < 0.004
    np.testing.assert_allclose(fitted.forecast([panel.with_drivers([])], 5), spot[-2], rtol=0.02)


def test_a_look_back_too_short_for_the_convolution_is_refused():
    with pytest.raises(InputRefusedError, match="look_back of at least 3"):
        read_params("arima_lstm", {"cell": "cnn_lstm", "look_back": 2})


def test_the_daily_lstms_long_path_hardly_depends_on_its_seed():
    panel = panel_of(prices_from(0.03 + noise(300)))
    drift = panel.values[-1] * (panel.values[-1] / panel.values[0]) ** (np.arange(1, 2931) / 299)
    for seed in range(5):
        path = lstm.fit(panel, LstmParams(seed=seed)).forecast([panel], 2930)[0]
        np.testing.assert_allclose(path, drift, rtol=0.05)


def test_the_lstm_repeats_itself_whatever_was_trained_in_between():
    panel = training_panel()

    def forecast(**settings):
        return lstm.fit(panel, LstmParams(epochs=2, **settings)).forecast([panel], 30)

    first = forecast()
    assert not np.array_equal(forecast(seed=1), first)
    assert not np.array_equal(forecast(learning_rate=0.01), first)
    np.testing.assert_array_equal(forecast(), first)


def test_the_lstms_scaler_sees_training_rows_only():
    prices = np.append(prices_from(noise(200)), np.full(50, 5000))
    fitted = lstm.fit(panel_of(prices[:200]), LstmParams(series="levels", epochs=1))
    assert np.isfinite(fitted.forecast([panel_of(prices)], 2930)).all()
    scaler = fitted.describe()["scaler"]
    assert scaler == pytest.approx({"offset": prices[:200].mean(), "scale": prices[:200].std()})


def test_training_stops_early_only_if_asked():
    panel = panel_of(prices_from(noise(200)))
    settings = {"epochs": 15, "patience_epochs": 2}
    stopped = lstm.fit(panel, LstmParams(**settings)).describe()
    assert stopped["epochs_run"] == stopped["epoch_kept"] + 2 < 15
    assert lstm.fit(panel, LstmParams(**settings, stops_early=False)).describe()["epoch_kept"] == 15


def test_the_studies_hybrid_is_the_plain_sum_of_its_parts():
    settings = {"order": (1, 1, 0), "box_cox_lambda": 1, "epochs": 2, "fade_steps": 0}
    panel = training_panel()
    fitted = arima_ann.fit(panel, ArimaAnnParams(**settings, feeds_residuals_back=False))
    residuals = fitted.learner.continue_series(fitted.linear.residuals(panel)[None, -4:], 10)
    expected = fitted.linear.forecast([panel], 10) + residuals * panel.values[-1] / 100
    np.testing.assert_allclose(fitted.forecast([panel], 10), expected)
