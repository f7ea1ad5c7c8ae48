import numpy as np
import pytest

from tasks.forecast.diagnostics.cointegration import choose_rank, find_system, run_johansen
from tasks.forecast.models import vecm
from tasks.forecast.models.naive import NAIVE
from tasks.forecast.models.vecm import VecmParams
from tests.forecast.models.simulated_panels import noise, one_step_error, panel_of, prices_from


def system_panel(is_tied=True):
    """The price follows the night's world price and rate, at a premium that reverts or wanders."""
    world, rate = prices_from(0.1 + noise(601)), prices_from(0.4 * noise(601, 1))
    premium = 0.002 * (noise(600, 2) if is_tied else noise(600, 2).cumsum())
    prices = (world * rate)[:-1] * np.exp(premium)
    return panel_of(prices, gold_spot_close=world[1:], usd_idr_jisdor=rate[1:])


def test_it_finds_the_planted_relation_and_uses_the_nights_news():
    panel = system_panel()
    fitted = vecm.fit(panel.rows(slice(500)), VecmParams())
    assert fitted.describe()["relations"] == [pytest.approx([1, -1, -1], abs=0.02)]
    naive = NAIVE.fit(panel, NAIVE.params_type())
    assert one_step_error(fitted, panel, 500) < 0.3 * one_step_error(naive, panel, 500)


@pytest.mark.filterwarnings("error::numpy.exceptions.ComplexWarning")
def test_johansens_test_finds_no_relation_where_the_premium_wanders():
    assert choose_rank(run_johansen(find_system(system_panel(is_tied=False)))) == 0


@pytest.mark.parametrize("rank", [0, 1, 2])
def test_the_forecast_equals_statsmodels_own(rank):
    from statsmodels.tsa.vector_ar.vecm import VECM

    panel = system_panel()
    levels = np.log(np.column_stack([panel.values, *(d.values for d in panel.drivers.values())]))
    theirs = VECM(levels, k_ar_diff=3, coint_rank=rank, deterministic="co").fit().predict(40)
    ours = vecm.fit(panel, VecmParams(lags=3, rank=rank)).forecast([panel], 40)
    np.testing.assert_allclose(np.log(ours[0]), theirs[:, 0])


def test_without_a_driver_it_fails_to_fit_and_an_earlier_fit_forecasts_no_change():
    stopped = system_panel()
    fitted = vecm.fit(stopped, VecmParams())
    stopped.drivers["gold_spot_close"].is_imputed[-20:] = True
    for panel in (stopped, stopped.with_drivers(["usd_idr_jisdor"])):
        assert (fitted.forecast([panel], 5) == panel.values[-1]).all()
        with pytest.raises(ValueError, match="needs one of gold_spot_close"):
            vecm.fit(panel, VecmParams())
