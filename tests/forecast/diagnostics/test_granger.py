from datetime import datetime

import numpy as np
import pytest
from scipy.stats import boxcox_normmax
from statsmodels.regression.linear_model import OLS
from statsmodels.stats.multitest import multipletests
from statsmodels.tsa.tsatools import lagmat
from statsmodels.tsa.vector_ar.var_model import VAR

from schemas.series import BUILT_IN_SERIES
from tasks.forecast.diagnostics.exploration import explore
from tasks.forecast.diagnostics.granger import (
    MAX_LAG,
    _run,
    choose_lag,
    run_all_pairs,
    run_wald_test,
    select_drivers,
)
from tasks.forecast.diagnostics.holm import adjust_by_holm
from tasks.forecast.fits.storage import store_exploration
from tasks.forecast.panel.panel import Driver, Panel

ROWS = 600


def panel_of(log_prices, **log_drivers):
    never = np.zeros(ROWS, bool)
    return Panel(
        BUILT_IN_SERIES["antam_sell"],
        datetime(2024, 1, 1),
        np.busday_offset("2020-01-01", np.arange(ROWS), weekmask="1111110"),
        np.exp(log_prices),
        never,
        {id: Driver(BUILT_IN_SERIES[id], np.exp(logs), never) for id, logs in log_drivers.items()},
    )


def walk(seed):
    return 7 + np.cumsum(np.random.default_rng(seed).normal(0, 0.01, ROWS))


def by_pair(panel):
    return {(test.cause, test.effect): test for test in run_all_pairs(panel)}


def following_panel():
    x, noise = np.random.default_rng(3).normal(0, 0.01, (2, ROWS))
    y = np.append(0, x[:-1]) + noise
    return panel_of(7 + y.cumsum(), gold_spot_close=7 + x.cumsum(), usd_idr_sell=walk(4))


def test_case_6_the_leader_causes_the_follower_and_not_the_reverse():
    tests = by_pair(following_panel())
    assert len(tests) == 6
    assert tests["gold_spot_close", "antam_sell"].adjusted_p_value < 1e-10
    assert tests["antam_sell", "gold_spot_close"].p_value > 0.05
    assert tests["gold_spot_close", "antam_sell"].cause_differences == 1
    assert select_drivers(following_panel()) == ["gold_spot_close"]


@pytest.mark.parametrize("true_lag", [1, 2, MAX_LAG])
def test_the_wald_test_equals_statsmodels_with_hc3_errors(true_lag):
    x, y = np.random.default_rng(true_lag).standard_t(4, (2, ROWS)) / 100
    y[true_lag:] += 0.5 * x[:-true_lag]
    test = by_pair(panel_of(y.cumsum(), usd_idr_sell=x.cumsum()))["usd_idr_sell", "antam_sell"]
    assert test.lag == true_lag
    own, other = (lagmat(changes[1:], true_lag, trim="both") for changes in (y, x))
    fit = OLS(y[1 + true_lag :], np.column_stack([np.ones(len(own)), own, other])).fit(
        cov_type="HC3"
    )
    expected = fit.f_test(np.eye(len(fit.params))[-true_lag:])
    assert test.f_statistic == pytest.approx(expected.fvalue)
    assert test.p_value == pytest.approx(expected.pvalue, rel=1e-6, abs=0)


def share_rejected_with_random_signs(sizes, draws):
    rng = np.random.default_rng(0)
    pairs = (sizes * rng.choice([-1, 1], sizes.shape) for _ in range(draws))
    return np.mean([run_wald_test(pair, choose_lag(pair))[1] < 0.05 for pair in pairs])


def test_series_that_share_only_their_wild_spells_are_rejected_at_the_stated_level():
    volatility = np.where(np.arange(ROWS) % 200 < 20, 0.04, 0.005)
    sizes = volatility[:, None] * np.random.default_rng(1).normal(size=(ROWS, 2))
    assert 0.02 < share_rejected_with_random_signs(sizes, 400) < 0.09


@pytest.mark.parametrize(
    ("driver", "reason"),
    [
        (np.full(ROWS, 7.0), "constant"),
        (np.append([7.0], walk(1)[:-1]), "exact copy"),
        (np.append([7.0] * 3, walk(1)[:-3]), "exact copy"),
        (walk(1) + 1, "exact copy"),
        (np.where(np.arange(ROWS) < 300, 7.0, 7.1), "too seldom"),
        (np.append([np.nan] * (ROWS - 20), walk(2)[:20]), "fewer than"),
    ],
)
def test_case_5_an_untestable_driver_is_explained_and_the_rest_go_on(driver, reason):
    tests = by_pair(panel_of(walk(1), gold_spot_close=driver, usd_idr_sell=walk(5)))
    for pair in (("gold_spot_close", "antam_sell"), ("antam_sell", "gold_spot_close")):
        assert tests[pair].p_value is None
        assert reason in tests[pair].not_testable_reason
    assert tests["usd_idr_sell", "antam_sell"].p_value is not None


def test_more_useless_drivers_do_not_get_more_of_them_chosen():
    ids = [id for id, spec in BUILT_IN_SERIES.items() if spec.is_price and id != "antam_sell"][:8]
    lucky, chosen = 0, 0
    for seed in range(0, 200, 10):
        panel = panel_of(walk(seed), **{id: walk(seed + at) for at, id in enumerate(ids, 1)})
        tests = _run(panel, [(id, "antam_sell") for id in ids])
        lucky += any(test.p_value < 0.05 for test in tests)
        chosen += any(test.is_selected for test in tests)
    assert chosen <= 2 < 5 <= lucky


def test_johansens_test_or_why_there_is_none_is_stored_with_the_periodogram(writer):
    for run_id, panel in enumerate((following_panel(), panel_of(walk(0)))):
        store_exploration(writer, run_id, "antam_sell", explore(panel))
    tested = writer.rows("SELECT run_id, max_rank, world_series FROM johansen_tests ORDER BY ALL")
    assert tested == [*((0, rank, "gold_spot_close") for rank in range(3)), (1, None, None)]
    assert "needs one of" in writer.value("SELECT max(not_testable_reason) FROM johansen_tests")
    assert writer.rows("SELECT run_id, count(*) FROM periodogram GROUP BY 1") == [(1, 149)]


def test_exploration_describes_the_target():
    panel = following_panel()
    found = explore(panel)
    own = found.statistics.query("series == 'antam_sell'").fillna({"lag": 0})
    statistics = own.set_index(["statistic", "lag"])["value"]
    centred = panel.values - panel.values.mean()
    assert statistics["mean", 0] == pytest.approx(panel.values.mean())
    assert statistics["acf", 1] == pytest.approx(centred[1:] @ centred[:-1] / (centred @ centred))
    power = boxcox_normmax(panel.values / panel.values.mean(), method="mle")
    assert statistics["box_cox_lambda", 0] == pytest.approx(power, abs=1e-5)
    assert statistics["adf_p_value_of_changes", 0] < 0.01
    parts = found.stl_components[["trend", "seasonal", "residual"]]
    np.testing.assert_allclose(parts.sum(axis=1), panel.values)


@pytest.mark.parametrize("prices", [np.full(ROWS, 5.0), np.arange(1.0, ROWS + 1)])
def test_exploration_survives_a_series_without_noise(prices):
    assert "mean" in set(explore(panel_of(np.log(prices))).statistics["statistic"])


@pytest.mark.parametrize("seed", range(12))
def test_the_lag_and_holms_adjustment_equal_statsmodels(seed):
    rng, true_lag = np.random.default_rng(seed), seed % MAX_LAG + 1
    pair = rng.normal(3, 1, (300, 2))
    pair[true_lag:, 0] += rng.uniform(0.1, 0.8) * pair[:-true_lag, 1]
    assert choose_lag(pair) == max(VAR(pair).select_order(MAX_LAG).bic, 1)
    p_values = rng.uniform(size=seed + 1).round(1) ** 3
    np.testing.assert_allclose(adjust_by_holm(p_values), multipletests(p_values, method="holm")[1])
