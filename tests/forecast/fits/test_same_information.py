"""What is said of a forecast rests on past forecasts with the same information set."""

import re
from datetime import datetime
from functools import cache

import numpy as np
import pytest

from schemas.series import BUILT_IN_SERIES
from schemas.settings import load_settings
from tasks.forecast.combination.past_errors import PastErrors
from tasks.forecast.combination.weights import learn_weights
from tasks.forecast.fits.storage import store_assessment
from tasks.forecast.panel.history import History
from tasks.inform.report.answer import morning_message
from tests.commands import call
from tests.markets import DRIVERS, assess_all, bands_of, market, note_of, spans_of
from warehouse.runs import start_run
from warehouse.writer import open_writer

pytestmark = pytest.mark.slow
MORNING = datetime(2023, 6, 28, 6)


@cache
def spans():
    return spans_of(market())


def live(as_of, rows=None):
    rows = spans() if rows is None else rows
    return assess_all(rows, as_of, backtest_years=1, horizon=1)["antam_sell"]


@cache
def usual():
    return live(MORNING)


def quote(assessment):
    row = assessment.quoted.set_index("model").loc["recommended"]
    return row["smape"] / row["naive_smape"], row["verdict"]


def width(assessment, model=-1):
    return np.log(np.divide(*bands_of(assessment.issued)[[2, 1], 0, 0, model]))


def test_a_morning_run_quotes_its_skill():
    ratio, verdict = quote(usual())
    assert (ratio < 0.6, verdict) == (True, "beats naive")


@pytest.mark.parametrize("as_of", ["2023-06-27T14:00", "2023-06-27T20:00", "2023-06-28T05:00"])
def test_before_the_nights_close_no_skill_is_claimed(as_of):
    early, morning = live(datetime.fromisoformat(as_of)), usual()
    assert quote(early)[0] > 0.85
    assert width(early) > 0.85 * width(early, model=0) > 1.3 * width(morning)
    assert note_of(early.issued) == "close_is_to_come"
    leaderboard = early.scores.set_index("model")["ratio_to_naive"]
    assert leaderboard["recommended"] < 0.6, "the leaderboard is still that of 06:00"


@pytest.mark.parametrize("as_of", ["2023-06-24T14:00", "2023-06-25T06:00", "2023-06-26T06:00"])
def test_a_forecast_for_monday_is_judged_by_mondays(as_of):
    quoted = live(datetime.fromisoformat(as_of)).quoted
    assert quoted["n"].between(70, 80).all()


def test_the_terminal_and_the_messages_quote_the_afternoons_errors(market_home):
    as_of = datetime(2023, 6, 27, 14)
    with open_writer(market_home, load_settings(market_home)) as writer:
        run = start_run(writer, "live", as_of, "{}", "")
        store_assessment(writer, run, assessment := live(as_of))
        writer.publish()
        message = morning_message(writer, "en", as_of).body
    assert "Not shown to beat" in message
    printed = call(market_home, "forecast")
    assert re.search(rf"{quote(assessment)[0]:.2f} +not shown to beat naive", printed)
    refusal = call(market_home, "forecast", "--targets", "antam", status=2)
    assert "Unknown target 'antam'. There are forecasts for: antam_sell" in refusal


def test_a_morning_without_world_prices_claims_no_skill():
    is_missing = spans()["series"].str.startswith("gold") & (spans()["date"] == "2023-06-27")
    blind = live(MORNING, spans()[~is_missing])
    assert quote(blind)[0] > 0.85
    assert note_of(blind.issued) == "close_is_missing"


def test_before_londons_holidays_the_close_is_not_missing_but_still_to_come():
    good_friday, london = datetime(2023, 4, 7, 6), "gold_lbma_pm"
    assessed = assess_all(spans(), good_friday, targets=london, backtest_years=1, horizon=1)
    assert note_of(assessed[london].issued) == "close_is_to_come"


def test_intervals_allow_for_golds_moves_during_londons_holidays():
    def width(as_of):
        london = "gold_lbma_pm"
        assessed = assess_all(spans(), as_of, targets=london, backtest_years=1, horizon=1)
        _, lo80, hi80, _, _ = bands_of(assessed[london].issued)[:, 0, 0, 0]
        return np.log(hi80 / lo80)

    # Three weekdays pass from Thursday's fix to Tuesday's, and one from Wednesday's to Thursday's.
    assert 1.4 < width(datetime(2023, 4, 7, 6)) / width(datetime(2023, 4, 6, 6)) < 2.1


def test_an_early_posting_does_not_borrow_the_mornings_skill():
    rows = spans().copy()
    is_early = (rows["series"] == "antam_sell") & (rows["date"] == "2023-06-28")
    rows.loc[is_early, "available_at"] = datetime(2023, 6, 28, 7, 50)
    assert quote(live(datetime(2023, 6, 28, 8), rows))[0] > 0.85


def test_prices_that_were_recorded_in_the_evening_lend_no_skill_to_noon():
    rows = spans().copy()
    is_late = (rows["series"] == "antam_sell") & rows["date"].between("2022-07-01", "2023-06-26")
    rows.loc[is_late, "available_at"] += np.timedelta64(9, "h")
    assert quote(live(datetime(2023, 6, 27, 11, 12), rows))[0] > 0.85


def test_a_close_that_no_model_uses_yet_widens_nothing():
    is_spot = spans()["series"] == "gold_spot_close"
    is_new = spans()["date"].between("2023-06-05", "2023-06-26")
    without, begun = live(MORNING, spans()[~is_spot]), live(MORNING, spans()[~is_spot | is_new])
    assert width(begun) == pytest.approx(width(without))
    assert note_of(begun.issued) is None


def test_with_a_history_that_ended_long_ago_nothing_is_quoted():
    stale = live(datetime(2027, 6, 29, 6))
    assert stale.quoted.empty
    assert width(stale) > 10 * width(usual())


@pytest.mark.parametrize("series", ["antam_sell", "gold_spot_close", "inflation_yoy"])
def test_hiding_late_values_gives_the_panel_of_a_run_that_lacked_them(series):
    known = spans()[spans()["available_at"] <= MORNING]
    lacking = known.drop(known[known["series"] == series].nlargest(2, "date").index)
    whole, late = (History(of, BUILT_IN_SERIES, "antam_sell", DRIVERS) for of in (spans(), lacking))
    information_set = late.information_set_at(MORNING)
    assert dict(information_set.late)[series] == 2
    hidden, real = whole.panel(*information_set.on(MORNING.date())), late.panel(MORNING)
    np.testing.assert_array_equal(hidden.values, real.values)
    for id, driver in real.drivers.items():
        np.testing.assert_array_equal(hidden.drivers[id].values, driver.values)
        np.testing.assert_array_equal(hidden.drivers[id].is_imputed, driver.is_imputed)


def test_a_model_that_is_only_wrong_on_mondays_gets_no_weight_on_them():
    is_quiet = np.arange(600) % 6 == 0
    forecasts = {"naive": np.full(600, 1.01), "parity": np.where(is_quiet, 1.013, 1.004)}
    past, every = (
        PastErrors(1, np.ones(600, int), np.ones(600), np.arange(600) + 1),
        np.ones(600, bool),
    )
    for is_like, weight in ((is_quiet, 0), (~is_quiet, 1)):
        weights = learn_weights(past, forecasts, dict.fromkeys(forecasts, every), is_like)
        np.testing.assert_allclose(weights["parity"][-12:], weight, atol=1e-6)
