import numpy as np
import pytest
from statsmodels.tsa.seasonal import STL

from schemas.errors import InputRefusedError
from tasks.forecast.models.registry import read_params
from tasks.forecast.models.stl import StlParams, fit
from tests.forecast.models.simulated_panels import noise, panel_of, prices_from


def test_it_continues_a_trend_and_a_week():
    prices = 1000 * np.exp(0.001 * np.arange(333) + np.resize([0.02, 0, -0.01, 0.01, -0.02], 333))
    fitted = fit(panel_of(prices[:200]), StlParams())
    path = fitted.forecast([panel_of(prices[:303])], 30)[0]
    np.testing.assert_allclose(path, prices[303:], rtol=1e-3)


def test_the_tail_gives_what_the_whole_decomposition_would():
    prices = prices_from(noise(800))
    settings = {"period": 8, "seasonal_window": 7, "seasonal_degree": 1}
    params = StlParams(**settings, in_logs=False, starts_from_last_price=False)
    parts = STL(prices, period=8, seasonal=7).fit()
    drift = (parts.trend[-1] - parts.trend[0]) / 799 * np.arange(1, 17)
    expected = parts.trend[-1] + drift + np.tile(parts.seasonal[-8:], 2) + parts.resid.mean()
    path = fit(panel_of(prices), params).forecast([panel_of(prices)], 16)[0]
    np.testing.assert_allclose(path, expected, rtol=1e-6)


@pytest.mark.parametrize("starts_from_last_price", [True, False])
def test_many_origins_at_once_get_what_each_gets_alone(starts_from_last_price):
    panel = panel_of(prices_from(noise(260)))
    params = StlParams(seasonal_window=7, starts_from_last_price=starts_from_last_price)
    fitted = fit(panel.rows(slice(100)), params)
    # The first are shorter than the 135 rows that are decomposed.
    mornings = [panel.rows(slice(end)) for end in range(120, 260)]
    alone = np.vstack([fitted.forecast([morning], 12) for morning in mornings])
    np.testing.assert_array_equal(fitted.forecast(mornings, 12), alone)


def test_an_even_window_is_refused():
    with pytest.raises(InputRefusedError, match="odd"):
        read_params("stl", {"seasonal_window": 8})
