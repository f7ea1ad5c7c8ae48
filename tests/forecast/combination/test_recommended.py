from dataclasses import replace
from datetime import date, datetime, timedelta
from functools import cache

import numpy as np
import pytest
from scipy.signal import lfilter

from schemas.distribution import BOUND_CHANCES, Direction, StepDistribution
from schemas.mode import Period
from schemas.series import NIGHT_CLOSES
from tasks.forecast.combination.intervals import METHODS, conformal_rank
from tasks.forecast.combination.past_errors import recent_sums
from tasks.forecast.evaluation.scoring import BANDS
from tests.markets import assess_all, market, note_of, series_of, spans_of

pytestmark = pytest.mark.slow
MORNING = datetime(2023, 6, 28, 6)
YEARS = Period(date(2019, 1, 1), date(2023, 6, 30))


@cache
def spans():
    return spans_of(market(date(2016, 1, 1)))


@cache
def backtest():
    return assess_all(spans(), datetime(2023, 7, 1), YEARS)["antam_sell"]


def live(rows, **settings):
    return assess_all(rows, MORNING, **{"backtest_years": 2} | settings)["antam_sell"]


@cache
def usual(horizon):
    return live(spans(), horizon=horizon)


def test_case_10_the_finite_sample_rank_is_used():
    assert conformal_rank(9, 90) == 9
    assert conformal_rank(8, 90) is None
    assert conformal_rank(9, 80) == 8


def test_intervals_cover_what_they_claim():
    scores = backtest().scores.query("step in (1, 6)")
    assert len(scores) == 8
    assert scores["coverage80"].between(77, 83).all()
    assert scores["coverage95"].between(93, 97).all()


def test_far_ranges_hold_for_a_rate_twenty_times_calmer_than_gold():
    moves = 0.0005 * np.random.default_rng(0).standard_t(4, 5200) / 2**0.5
    prices = series_of("usd_idr_jisdor", 15_000 * np.exp(moves.cumsum()), date(2003, 1, 1))
    scores = assess_all(
        spans_of(prices),
        datetime(2023, 1, 1),
        Period(date(2005, 1, 1), date(2022, 12, 31)),
        targets="usd_idr_jisdor",
        models="drift,recommended",
        horizon=75,
        backtest_years=0,
    )["usd_idr_jisdor"].scores.query("model == 'recommended' and step in (25, 75)")
    assert scores["coverage80"].between(74, 86).tolist() == [True, True]
    assert scores["coverage95"].between(92, 99).tolist() == [True, True]


def test_recent_sums_equal_scipys_filter():
    values = np.random.default_rng(0).normal(size=(300, 2))
    expected = lfilter([1], [1, -(0.5**0.1)], np.vstack([[0, 0], values]), axis=0)
    np.testing.assert_allclose(recent_sums(values, 10), expected, atol=1e-12)


def test_weight_goes_to_skill_and_otherwise_to_the_baselines():
    weights = usual(300).weights.set_index(["step", "model"])["weight"]
    assert weights[1, "parity"] > 0.99
    assert weights[300, "naive"] + weights[300, "drift"] > 0.9
    np.testing.assert_allclose(weights.groupby("step").sum(), 1, atol=1e-5)


def test_later_prices_change_no_earlier_weight_or_interval():
    cut = datetime(2021, 3, 10, 6)
    is_later = spans()["available_at"] > cut
    noise = np.random.default_rng(0).uniform(5, 10, len(is_later))
    spoilt = spans().assign(value=np.where(is_later, noise, 1) * spans()["value"])
    other = assess_all(spoilt, datetime(2023, 7, 1), YEARS)["antam_sell"].issued
    is_earlier = backtest().issued.origins.moments <= np.datetime64(cut)
    assert is_earlier.sum() > 600
    np.testing.assert_array_equal(
        other.bands()[:, is_earlier], backtest().issued.bands()[:, is_earlier]
    )
    np.testing.assert_array_equal(
        other.direction_chances()[:, is_earlier],
        backtest().issued.direction_chances()[:, is_earlier],
    )


def test_the_chances_of_a_rise_a_fall_and_no_change_come_true():
    issued = backtest().issued
    dates = issued.origins.target_dates(np.array([1]))[:, 0]
    moves = (
        backtest().plan.history.actuals(dates, datetime(2023, 7, 1)) - issued.origins.last_values
    )
    up, down = issued.direction_chances()
    assert up.std() > 0.3
    for chances, came in ((up, moves > 0), (down, moves < 0), (1 - up - down, moves == 0)):
        for rows in np.array_split(np.argsort(chances), 5):
            assert chances[rows].mean() == pytest.approx(came[rows].mean(), abs=0.05)


def test_every_stored_edge_has_its_chance_in_the_distribution():
    *_, (paths, points) = backtest().issued.to_frames()
    firsts = points.query("step == 1")[list(BANDS)].to_numpy()
    for bands, direction in zip(firsts, paths[list(Direction._fields)].to_numpy(), strict=True):
        step = StepDistribution(*bands, Direction(*direction))
        for edge, chance in zip(bands[[3, 1, 2, 4]], BOUND_CHANCES, strict=True):
            if edge != direction[0]:
                assert step.chance_beyond(edge, is_above=False) == pytest.approx(chance)


def test_the_path_is_smooth_and_the_ranges_only_widen():
    issued = usual(730).issued
    assert np.abs(np.diff(np.log(issued.values[0, :, -1]))).max() < 0.003
    value, lo80, hi80, lo95, hi95 = issued.bands()[:, 0]
    assert (np.diff([lo95, lo80, value, hi80, hi95], axis=0) > 0).all()
    assert (np.diff([hi80 / lo80, hi95 / lo95], axis=1) > 0).all()
    assert [METHODS[at] for at in issued.methods[0, [0, -1], -1]] == ["conformal", "extrapolated"]


def test_the_horizon_asked_for_changes_no_step():
    short, long = (usual(horizon).issued.bands() for horizon in (10, 300))
    np.testing.assert_array_equal(short, long[:, :, :10])


@pytest.mark.parametrize(
    ("series", "note", "least_growth"),
    [
        # London's afternoon price still tells part of the move.
        (NIGHT_CLOSES, "the night's close is missing", 1.5),
        (NIGHT_CLOSES[:1], "the night's close is missing", 1.2),
        (["antam_sell"], "the last price is 1 posting(s) late", 1.2),
    ],
)
def test_ranges_widen_when_the_latest_value_is_missing(series, note, least_growth):
    is_missing = spans()["series"].isin(series) & (spans()["date"] == "2023-06-27")
    seeing, blind = usual(10).issued, live(spans()[~is_missing], horizon=10).issued
    assert blind.half_widths[0, 0, 0, -1] > least_growth * seeing.half_widths[0, 0, 0, -1]
    assert (note_of(seeing), note_of(blind)) == (None, note)


def test_with_no_past_errors_the_interval_says_where_it_came_from():
    issued = live(spans()[spans()["date"] > MORNING - timedelta(days=80)]).issued
    assert {METHODS[at] for at in issued.methods.ravel()} == {"volatility"}
    assert (issued.half_widths > 0).all()


def test_buyback_stays_below_the_selling_price():
    selling = series_of("antam_sell", 1e6 + 1000 * (np.arange(400) % 2))
    buyback = [
        replace(r, series="antam_buyback", value=6e5 + 900 * n) for n, r in enumerate(selling)
    ]
    assessed = assess_all(
        spans_of(selling + buyback),
        datetime(2023, 4, 14, 6),
        targets="antam_buyback,antam_sell",
        models="drift,recommended",
        horizon=730,
    )
    sells, buys = (assessed[target].issued.values[0] for target in ("antam_sell", "antam_buyback"))
    assert buys[-1, 1] > sells[-1, -1], "drift alone would cross"
    assert (buys[:, -1] < sells[:, -1]).all()
