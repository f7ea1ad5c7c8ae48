import numpy as np
import pytest

from tasks.forecast.engines.trees import XgboostParams
from tasks.forecast.models import xgboost, xgboost_multi
from tasks.forecast.models.naive import LastPrice
from tests.forecast.models.simulated_panels import noise, one_step_error, panel_of, prices_from


@pytest.mark.parametrize("series", ["changes", "levels"])
@pytest.mark.parametrize("model", [xgboost, xgboost_multi], ids=["xgboost", "xgboost_multi"])
def test_case_8_a_steady_rise_is_forecast_above_the_training_range(model, series):
    panel = panel_of(1000 + 2 * np.arange(300) + 0.3 * noise(300))
    path = model.fit(panel, XgboostParams(series=series)).forecast([panel], 50)[0]
    assert (path > panel.values.max()).all()
    assert path[-1] == pytest.approx(1700, rel=0.03)


def test_the_gap_to_the_nights_close_predicts_the_next_fix():
    until_fix, after_fix = 0.6 * noise(2000), 0.8 * noise(2000, 1)
    spot = prices_from(until_fix + after_fix)
    fix = spot * np.exp(-after_fix / 100)
    panel = panel_of(fix, gold_spot_close=spot, bi_rate=noise(2000, 2))
    fitted = xgboost_multi.fit(panel.rows(slice(1600)), XgboostParams())
    # Knowing the move after the fix leaves 0.6 of the error.
    assert one_step_error(fitted, panel, 1600) < 0.7 * one_step_error(LastPrice(), panel, 1600)
    shares = fitted.describe()["contribution_shares"]
    assert shares["gold_spot_close"] > 0.7 > 0.1 > shares["bi_rate"]


def test_without_signal_it_is_about_as_good_as_naive():
    panel = panel_of(prices_from(noise(2000)), gold_spot_close=prices_from(noise(2000, 1)))
    fitted = xgboost_multi.fit(panel.rows(slice(1600)), XgboostParams())
    assert one_step_error(fitted, panel, 1600) < 1.01 * one_step_error(LastPrice(), panel, 1600)


def test_the_recursion_equals_feeding_each_forecast_back_by_hand():
    prices = prices_from(np.resize([1, 1, -2, 0.5], 400) + 0.2 * noise(400))
    fitted = xgboost.fit(panel_of(prices), XgboostParams(fade_steps=0))
    path = fitted.forecast([panel_of(prices)], 6)[0]
    for _ in range(6):
        prices = np.append(prices, fitted.forecast([panel_of(prices)], 1))
    np.testing.assert_allclose(path, prices[-6:])
