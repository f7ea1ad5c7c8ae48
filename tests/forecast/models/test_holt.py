import numpy as np
import pytest
from statsmodels.tsa.holtwinters import ExponentialSmoothing

from tasks.forecast.models.holt import HoltParams, fit
from tests.forecast.models.simulated_panels import noise, panel_of


def holt_prices(alpha, beta, n=1500):
    level, trend, prices = 5000.0, 0.0, []
    for error in noise(n):
        prices.append(level + trend + error)
        level, trend = level + trend + alpha * error, trend + alpha * beta * error
    return np.array(prices)


def test_holt_recovers_known_weights():
    found = fit(panel_of(holt_prices(0.6, 0.1)), HoltParams(in_logs=False)).describe()
    assert found["alpha"] == pytest.approx(0.6, abs=0.05)
    assert found["beta"] == pytest.approx(0.1, abs=0.03)


def test_brown_recovers_its_one_weight():
    weight = 0.2
    prices = holt_prices(weight * (2 - weight), weight / (2 - weight))
    found = fit(panel_of(prices), HoltParams(method="brown", in_logs=False)).describe()
    assert 1 - np.sqrt(1 - found["alpha"]) == pytest.approx(weight, abs=0.02)


@pytest.mark.parametrize("method", ["holt", "simple", "brown", "damped", "holt_winters"])
def test_rolling_equals_statsmodels_own_forecast(method):
    prices = holt_prices(0.6, 0.1, 403)
    if method == "holt_winters":
        prices += np.resize([3, 0, -2, 1, -2], 403) * np.linspace(0, 3, 403)
    fitted = fit(panel_of(prices[:300]), HoltParams(method=method))
    states, weights = {}, {"smoothing_level": fitted.alpha}
    if method != "simple":
        states |= {"trend": "add", "initial_trend": fitted.trend}
        weights |= {"smoothing_trend": fitted.beta}
    if method == "damped":
        states |= {"damped_trend": True}
        weights |= {"damping_trend": fitted.damping}
    if method == "holt_winters":
        states |= {"seasonal": "add", "seasonal_periods": 5, "initial_seasonal": fitted.seasons}
        weights |= {"smoothing_seasonal": fitted.gamma}
    theirs = ExponentialSmoothing(
        fitted.transform.apply(prices[300:]),
        initialization_method="known",
        initial_level=fitted.level,
        **states,
    ).fit(**weights, optimized=False)
    ours = fitted.transform.apply(fitted.forecast([panel_of(prices)], 4)[0])
    np.testing.assert_allclose(ours, theirs.forecast(4), atol=1e-8)


def test_holt_winters_continues_the_week():
    week = np.array([30, 0, -20, 10, -20])
    prices = 1000 + np.resize(week, 213) + 0.3 * noise(213)
    fitted = fit(panel_of(prices[:203]), HoltParams(method="holt_winters"))
    np.testing.assert_allclose(
        fitted.forecast([panel_of(prices[:203])], 10)[0], prices[203:], atol=2
    )


def test_a_panel_from_before_the_fit_is_refused():
    panel = panel_of(holt_prices(0.6, 0.1, 100))
    with pytest.raises(ValueError, match="later panel"):
        fit(panel, HoltParams()).forecast([panel.rows(slice(90))], 1)
