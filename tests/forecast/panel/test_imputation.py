from dataclasses import replace
from datetime import date, datetime
from functools import cache

import numpy as np
import pytest

from schemas.series import BUILT_IN_SERIES
from schemas.settings import Settings
from tasks.forecast.engines.recursion import carried_prices
from tasks.forecast.fits.plan import plan_run
from tasks.forecast.panel import imputation
from tasks.forecast.panel.history import History
from tasks.forecast.tuning.chosen import ChosenParams
from tests.markets import market, spans_of

pytestmark = pytest.mark.parametrize("method", ["mice", "forest"])
# Inside a gap of the market below.
ORIGIN = datetime(2023, 5, 12, 6)
DRIVERS = ("gold_spot_close", "bi_rate")


@cache
def whole():
    return market(date(2022, 10, 1))


def with_gaps():
    return [r for r in whole() if r.series != "antam_sell" or r.date.day not in (10, 11, 12, 13)]


def history_of(readings, method, drivers=DRIVERS):
    return History(spans_of(readings), BUILT_IN_SERIES, "antam_sell", drivers, method)


def test_hidden_prices_are_found_better_than_by_a_line_and_models_learn_from_them(method):
    origin = datetime(2023, 6, 30, 6)
    truth = history_of(whole(), "linear").panel(origin).values
    linear, ours = (history_of(with_gaps(), of).panel(origin) for of in ("linear", method))
    np.testing.assert_array_equal(ours.is_imputed, linear.is_imputed)
    np.testing.assert_array_equal(ours.values[~ours.is_imputed], truth[~ours.is_imputed])
    assert np.abs(ours.values - truth).mean() < 0.8 * np.abs(linear.values - truth).mean()
    np.testing.assert_array_equal(carried_prices(ours.rows(slice(100))), ours.values[:100])


@pytest.mark.parametrize("factor", [10, None], ids=["multiplied by ten", "deleted"])
def test_nothing_after_the_origin_changes_an_estimate(method, factor):
    history = history_of(with_gaps(), method)
    # What was fitted and remembered for a later origin must not reach an earlier one.
    history.panel(datetime(2023, 6, 30, 6))
    usual = history.panel(ORIGIN)
    changed = []
    for reading in with_gaps():
        if BUILT_IN_SERIES[reading.series].released_at(reading.date) <= ORIGIN:
            changed.append(reading)
        elif factor:
            changed.append(replace(reading, value=factor * reading.value))
    imputation._fit.cache_clear()
    np.testing.assert_array_equal(history_of(changed, method).panel(ORIGIN).values, usual.values)
    assert usual.age_steps == 2
    assert len(set(usual.values[-3:])) == 1


@pytest.mark.parametrize("origin", [datetime(2022, 10, 15, 6), ORIGIN], ids=["12 rows", "many"])
def test_without_drivers_a_gap_is_a_line_in_logs(method, origin):
    panel = history_of(with_gaps(), method, drivers=()).panel(origin)
    real = np.flatnonzero(~panel.is_imputed)
    line = np.interp(np.arange(len(panel)), real, np.log(panel.values[real]))
    np.testing.assert_allclose(np.log(panel.values), line)


def test_the_setting_reaches_a_model_that_reads_no_drivers(method):
    settings = Settings(targets="antam_sell", models="holt", drivers=DRIVERS, imputation=method)
    (plan,) = plan_run(spans_of(with_gaps()), settings, ChosenParams({}), ORIGIN).targets
    expected = history_of(with_gaps(), method).panel(ORIGIN).values
    np.testing.assert_array_equal(plan.jobs[-1].history.panel(ORIGIN).values, expected)


def test_kept_folds_are_not_shared_with_another_method(method):
    linear, ours = (history_of(with_gaps(), of) for of in ("linear", method))
    assert linear.fingerprint(ORIGIN) != ours.fingerprint(ORIGIN)
