"""What both multivariate models must bear."""

import numpy as np
import pytest

from tasks.forecast.models.prophet_multi import PROPHET_MULTI
from tasks.forecast.models.xgboost_multi import XGBOOST_MULTI
from tests.forecast.models.simulated_panels import noise, panel_of, prices_from

pytestmark = pytest.mark.parametrize("model", [PROPHET_MULTI, XGBOOST_MULTI], ids=lambda m: m.name)


def test_drivers_may_start_late_stop_cross_zero_or_vanish(model):
    spot = prices_from(noise(401))
    late, stopped = spot[1:].copy(), 1.01 * spot[1:]
    late[:150], stopped[250:] = np.nan, stopped[249]
    rate = np.sin(np.arange(400) / 30)
    panel = panel_of(
        spot[:-1], gold_spot_close=late, gold_futures_close=stopped, inflation_yoy=rate
    )
    panel.drivers["gold_futures_close"].is_imputed[250:] = True
    fitted = model.fit(panel.rows(slice(350)), model.params_type())
    later = [panel, panel.with_drivers(["inflation_yoy"]), panel.with_drivers([])]
    ratios = fitted.forecast(later, 730) / panel.values[-1]
    assert fitted.describe()["drivers"] == list(panel.drivers)
    assert (np.abs(ratios[:, 0] - 1) < 0.03).all()
    assert ((ratios > 0.3) & (ratios < 3)).all()


def test_a_fit_without_drivers_says_so(model):
    found = model.fit(panel_of(prices_from(noise(200))), model.params_type()).describe()
    assert found["drivers"] == []
    assert "no driver" in found["note"]
