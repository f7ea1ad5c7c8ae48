"""Forecasts when the market stops behaving as it did."""

from datetime import date, datetime, time, timedelta
from functools import cache

import numpy as np
import pytest

from schemas.distribution import is_held
from schemas.home import Home
from schemas.mode import Period
from tasks.forecast.fits.frames import to_frames
from tasks.lab.simulation.market import simulate_market
from tests.markets import assess_all, fill_with_market, series_of, spans_of
from tests.running import run_daily, run_refresh
from warehouse.api import Emas

HELD_FROM, END = date(2023, 5, 1), datetime(2023, 7, 1)
HELD_UNTIL = HELD_FROM + timedelta(14)


@cache
def readings():
    return simulate_market(date(2022, 6, 1), END.date(), has_quotes=True, held_from=HELD_FROM)


@cache
def through_the_spell(hour=6):
    period = Period(HELD_FROM - timedelta(30), END.date(), time(hour))
    return assess_all(
        spans_of(readings()), END, period, targets="antam_sell,antam_buyback", horizon=6
    )


def first_steps(assessment):
    """Step 1 of `recommended` by target date, with parity's forecast and the price that came."""
    frames = dict(zip(assessment.issued.models, to_frames(assessment.issued), strict=True))
    paths, points = frames["recommended"]
    rows = paths.join(points.query("step == 1").set_index("path"))
    rows["parity"] = frames["parity"][1].query("step == 1")["value"].to_numpy()
    dates = rows["target_date"].to_numpy("datetime64[D]")
    rows["actual"] = assessment.plan.history.actuals(dates, END)
    return rows.set_index("target_date").dropna(subset="actual")


def in_the_spell(rows):
    return rows[str(HELD_FROM + timedelta(1)) : str(HELD_UNTIL)]


def test_the_selling_forecast_stops_following_gold_and_the_buybacks_does_not():
    selling, buyback = (in_the_spell(first_steps(of)) for of in through_the_spell().values())
    falls = [1 - of["actual"].iloc[-1] / of["last_value"].iloc[0] for of in (selling, buyback)]
    assert falls == pytest.approx([0.01, 0.11], abs=0.015)

    misses = selling[["value", "parity"]].sub(selling["actual"], axis=0).abs()
    is_wrong = misses.gt(0.003 * selling["actual"], axis=0)
    assert is_wrong["parity"].sum() >= 8
    assert is_wrong["value"].sum() <= 4
    assert selling["p_held"][4:].map(is_held).all()
    assert not buyback["p_held"].map(is_held).any()
    assert (buyback["value"] == buyback["parity"])[buyback.index.day_of_week > 0].all()


def test_it_follows_gold_again_within_days():
    rows = first_steps(through_the_spell()["antam_sell"])
    said_held = rows["p_held"].map(is_held)
    assert not said_held[str(HELD_UNTIL + timedelta(5)) : str(HELD_UNTIL + timedelta(20))].any()
    assert said_held.drop(in_the_spell(rows).index).mean() < 0.1


def test_intervals_and_chances_allow_for_both_states():
    held = in_the_spell(first_steps(through_the_spell()["antam_sell"])).query("p_held > 0.5")
    # On Mondays parity has little weight in either state.
    held = held[held.index.day_of_week > 0]
    assert (held["value"] == held["last_value"]).all()
    assert held["parity"].between(held["lo95"], held["hi95"]).all()
    falling = held.query("parity < 0.99 * last_value")
    assert len(falling) >= 3
    assert falling["p_down"].tolist() == pytest.approx((1 - falling["p_held"]).tolist(), abs=0.05)
    # Neither state expects a rise, so there is no call to widen upwards.
    assert (falling["hi80"] - falling["value"] < falling["value"] - falling["lo80"]).all()


def test_an_afternoon_forecast_knows_what_the_next_mornings_does():
    morning, afternoon = (first_steps(through_the_spell(at)["antam_sell"]) for at in (6, 15))
    gaps = (morning["p_held"] - afternoon["p_held"]).dropna()
    assert len(gaps) > 60
    assert gaps.abs().max() < 0.01


def test_a_later_price_changes_no_earlier_chance_of_holding():
    spans, cut = spans_of(readings()), datetime(2023, 5, 3, 15)
    spoilt = spans.assign(value=spans["value"] * np.where(spans["available_at"] > cut, 1.03, 1))
    usual = through_the_spell(15)["antam_sell"]
    other = assess_all(spoilt, END, usual.plan.mode.period, horizon=1)["antam_sell"]
    is_same = other.issued.chances["p_held"] == usual.issued.chances["p_held"]
    n_earlier = (usual.issued.states.moments <= np.datetime64(cut)).sum()
    assert is_same[:n_earlier].all()
    assert not is_same[n_earlier]


@pytest.mark.slow
def test_the_daily_run_and_the_refresh_store_that_the_price_is_held(tmp_path):
    home, morning = Home(tmp_path), datetime(2023, 5, 10, 6)
    fill_with_market(home, readings())
    for run, as_of in ((run_daily, morning), (run_refresh, morning.replace(hour=15))):
        run(home, as_of)
        (row,) = Emas(home.root).view("next_price").itertuples()
        assert (row.as_of, is_held(row.p_held)) == (as_of, True)
        assert row.value == pytest.approx(row.last_value, rel=0.001)


def assess_rate(prices, first_day, as_of, period=None, **settings):
    spans = spans_of(series_of("usd_idr_jisdor", prices, first_day))
    settings |= {"targets": "usd_idr_jisdor", "models": "drift,recommended"}
    return assess_all(spans, as_of, period, **settings)["usd_idr_jisdor"]


def test_far_intervals_widen_in_a_rally_in_a_backtest_and_a_daily_run_alike():
    moves = np.random.default_rng(0).normal(0, 0.003, 1300)
    moves[1040:] += 0.0018
    rally = 10_000 * np.exp(moves.cumsum()), date(2018, 1, 1), datetime(2022, 12, 21, 6)
    period = Period(date(2022, 5, 1), date(2022, 12, 20))
    backtest = assess_rate(*rally, period, horizon=150)
    scores = backtest.scores.set_index(["model", "step"]).loc["recommended"]
    assert scores["coverage95"][75] >= 90
    # The daily run has far errors from only one past origin in ten.
    daily, past = (
        np.log(of.issued.bands["recommended"].hi95 / of.issued.bands["recommended"].lo95)[-1, -1]
        for of in (assess_rate(*rally, horizon=150), backtest)
    )
    assert daily == pytest.approx(past, rel=0.1)


@pytest.mark.parametrize("moving_before", [0, 100])
def test_a_long_constant_stretch_gives_no_false_certainty(moving_before):
    rng = np.random.default_rng(1)
    moves = np.zeros(480)
    moves[:moving_before] = rng.normal(0, 0.004, moving_before)
    moves[-15:] = [-0.013, -0.009, *rng.normal(0, 0.004, 13)]
    period = Period(date(2023, 10, 1), date(2023, 11, 3))
    prices = np.round(15_000 * np.exp(moves.cumsum()))
    issued = assess_rate(prices, date(2022, 1, 3), datetime(2023, 11, 4), period, horizon=1).issued
    _, lo80, hi80, _, _ = np.array(issued.bands["recommended"])[..., 0]
    last = issued.states.last_values
    assert ((lo80 < last) & (last < hi80)).all()
    assert (hi80 / lo80 > 1.001).all()
    assert (hi80 / lo80)[-10:].min() > 1.005
    up, down = (issued.chances["p_up"], issued.chances["p_down"])
    assert np.abs(up - down).max() < 0.25
    live = assess_rate(prices, date(2022, 1, 3), datetime(2023, 11, 3, 6), horizon=1)
    assert (live.quoted["smape"] > 0.2).all(), "the typical error is not that of the still days"


def test_the_forecast_never_points_against_the_likelier_direction():
    rows = first_steps(through_the_spell(15)["antam_sell"])
    walk = 15_000 * np.exp(np.random.default_rng(2).normal(0, 0.003, 400).cumsum())
    period = Period(date(2022, 6, 1), date(2023, 6, 30))
    issued = assess_rate(walk, date(2022, 1, 3), END, period, horizon=1).issued
    for moves, (up, down) in (
        (rows["value"] - rows["last_value"], (rows["p_up"], rows["p_down"])),
        (
            issued.bands["recommended"].value[:, 0] - issued.states.last_values,
            (issued.chances["p_up"], issued.chances["p_down"]),
        ),
    ):
        assert (moves * (up - down) >= 0).all()
        assert (np.maximum(up, down)[moves == 0] <= 0.5).all()
