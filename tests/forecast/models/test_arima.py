import numpy as np
import pytest
from scipy.signal import lfilter
from statsmodels.tsa.arima.model import ARIMA

from tasks.forecast.engines.box_cox import BoxCox, estimate_power
from tasks.forecast.engines.box_jenkins import ArimaParams, fit
from tests.forecast.models.simulated_panels import noise, panel_of, prices_from


def arma_prices(n):
    return prices_from(lfilter([1, 0.3], [1, -0.6], 0.3 * noise(n)))


@pytest.mark.slow
def test_the_search_recovers_a_known_order_and_its_coefficients():
    found = fit(panel_of(arma_prices(1500)), ArimaParams()).describe()
    assert found["order"] == [1, 1, 1]
    assert found["coefficients"]["ar.L1"]["value"] == pytest.approx(0.6, abs=0.06)
    assert found["coefficients"]["ma.L1"]["value"] == pytest.approx(0.3, abs=0.06)
    assert found["coefficients"]["ar.L1"]["p_value"] < 0.001
    in_levels, differenced = found["adf_p_value_by_differences"]
    assert differenced < 0.05 < in_levels
    assert found["ljung_box_p_value"] > 0.05
    assert found["kolmogorov_smirnov_p_value"] > 0.05


@pytest.mark.parametrize("order", [(0, 1, 0), (1, 1, 1), (2, 1, 0), (0, 1, 2), (1, 0, 0)])
@pytest.mark.parametrize("has_drift", [True, False])
def test_the_coefficients_equal_those_of_the_kalman_filter(order, has_drift):
    panel, (p, d, q) = panel_of(arma_prices(300)), order
    fitted = fit(panel, ArimaParams(order=order, has_drift=has_drift))
    series = np.diff(fitted.transform.apply(panel.values), d)
    theirs = ARIMA(series, order=(p, 0, q), trend="c" if has_drift or not d else "n").fit()
    ours = [found["value"] for found in fitted.describe()["coefficients"].values()]
    assert ours == pytest.approx(theirs.params, rel=1e-5 if d else 1e-2)


def test_the_residual_tests_reject_a_wrong_order_and_heavy_tails():
    shocks = np.random.default_rng(0).standard_t(2.5, 1000)
    prices = prices_from(lfilter([1], [1, -0.4], 0.3 * shocks))
    found = fit(panel_of(prices), ArimaParams(order=(0, 1, 0))).describe()
    assert found["ljung_box_p_value"] < 0.001
    assert found["kolmogorov_smirnov_p_value"] < 0.05


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("order", [(1, 1, 1), (2, 0, 1), (0, 2, 2)], ids=str)
def test_rolling_equals_statsmodels_own_forecast(order):
    panel = panel_of(arma_prices(700))
    params = ArimaParams(order=order, box_cox_lambda=0.5, has_drift=False)
    fitted = fit(panel.rows(slice(500)), params)
    coefficients = [term["value"] for term in fitted.describe()["coefficients"].values()]
    theirs = ARIMA(fitted.transform.apply(panel.values), order=order).filter(coefficients)
    ours = fitted.transform.apply(fitted.forecast([panel], 20)[0])
    np.testing.assert_allclose(ours, theirs.forecast(20), atol=0.01)


def test_interpolated_gaps_do_not_teach_that_moves_continue():
    panel = panel_of(prices_from(noise(900)))
    panel.is_imputed[1:-1:2] = True
    panel.values[1:-1:2] = (panel.values[:-2:2] + panel.values[2::2]) / 2
    found = fit(panel, ArimaParams(order=(1, 1, 0))).describe()
    assert abs(found["coefficients"]["ar.L1"]["value"]) < 0.1


def test_lambda_tells_proportional_moves_from_moves_of_fixed_size():
    walk = np.cumsum(0.3 + noise(1500))
    assert estimate_power(1000 * np.exp(walk / 100)) < 0.15
    assert estimate_power(50 + walk) > 0.85


@pytest.mark.parametrize("power", [0, 0.5, 1])
def test_a_long_fall_never_reaches_zero(power):
    transform = BoxCox(power, 1000)
    prices = transform.invert(-np.arange(300.0), last_price=1000)
    assert (prices > 0).all()
    assert (np.diff(prices) < 0).all()
    np.testing.assert_allclose(transform.apply(prices[:40]), -np.arange(40), atol=1e-9)


def test_a_price_without_noise_is_refused_with_the_reason():
    with pytest.raises(ValueError, match="same amount at every step"):
        fit(panel_of(np.arange(1, 101)), ArimaParams())
