from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tasks.forecast.engines.prophet_curve import ProphetParams, fit_prophet, read_curve
from tasks.forecast.models import prophet, prophet_multi
from tasks.forecast.models.prophet_multi import ProphetMultiParams
from tests.forecast.models.simulated_panels import noise, one_step_error, panel_of, prices_from


def test_the_kept_curve_equals_prophets_own_prediction():
    panel = panel_of(prices_from(noise(600)))
    regressors = {"a": panel.values + 20 * noise(600, 1), "b": noise(600, 2)}
    model = fit_prophet(panel.dates, panel.values, regressors, ProphetMultiParams())
    dates, future = panel.future_dates(300), {"a": 900 + noise(300, 3), "b": noise(300, 4)}
    named = dict(zip(model.extra_regressors, future.values(), strict=True))
    theirs = model.predict(pd.DataFrame({"ds": dates.astype("datetime64[ns]"), **named}))["yhat"]
    curve = read_curve(model, regressors)
    np.testing.assert_allclose(curve.at(dates) + curve.effect(future), theirs, rtol=1e-8)


@pytest.mark.parametrize("is_anchored", [True, False])
def test_only_the_daily_default_follows_a_jump_after_the_fit(is_anchored):
    prices = prices_from(0.3 * noise(210))
    fitted = prophet.fit(panel_of(prices[:200]), ProphetParams(starts_from_last_price=is_anchored))
    prices[200:] *= 1.5
    first_step = fitted.forecast([panel_of(prices)], 1)[0, 0]
    assert (first_step == pytest.approx(prices[-1], rel=0.01)) == is_anchored


def test_the_nights_news_in_a_driver_moves_the_next_price():
    spot = prices_from(noise(501))
    panel = panel_of(spot[:-1] * np.exp(0.001 * noise(500, 1)), gold_spot_close=spot[1:])
    fitted = prophet_multi.fit(panel.rows(slice(400)), ProphetMultiParams())
    assert fitted.describe()["driver_weights"]["gold_spot_close"] == pytest.approx(1, abs=0.05)
    assert one_step_error(fitted, panel, 400) < 0.003


def test_a_driver_may_have_a_name_that_prophet_keeps_for_itself():
    spot = prices_from(noise(101))
    panel = panel_of(spot[:-1], gold_spot_close=spot[1:], brent_oil=prices_from(noise(100, 1)))
    usual = prophet_multi.fit(panel, ProphetMultiParams()).forecast([panel], 3)
    for names in (("trend", "y"), ("ds", "a_delim_b")):
        renamed = replace(panel, drivers=dict(zip(names, panel.drivers.values(), strict=True)))
        fitted = prophet_multi.fit(renamed, ProphetMultiParams())
        assert fitted.describe()["drivers"] == list(names)
        np.testing.assert_array_equal(fitted.forecast([renamed], 3), usual)
