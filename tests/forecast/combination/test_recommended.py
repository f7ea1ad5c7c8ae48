import re
from dataclasses import replace
from datetime import date, datetime, timedelta
from fractions import Fraction
from functools import cache, partial

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.stats import norm

from schemas.distribution import BAND_CHANCES
from schemas.mode import Period
from schemas.series import NIGHT_CLOSES
from tasks.forecast.combination import constants
from tasks.forecast.combination.next_price import NextPrice, conformal_rank
from tasks.forecast.combination.past_errors import faded_sums
from tasks.forecast.evaluation.scoring import BANDS
from tasks.forecast.fits.frames import to_frames
from tasks.inform.answers.paths import Direction, StepDistribution
from tests.commands import ROOT
from tests.markets import assess_all, bands_of, market, note_of, series_of, spans_of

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


def width(outlook):
    bands = outlook.bands["recommended"]
    return np.log(bands.hi95 / bands.lo95)[0, 0]


def methods_of(outlook):
    return [points["interval_method"].tolist() for _, points in to_frames(outlook)]


def test_the_finite_sample_rank_is_used():
    assert conformal_rank(9, 0.9) == 9
    assert conformal_rank(8, 0.9) > 8, "eight errors give no such interval"
    assert conformal_rank(9, 0.8) == 8
    assert conformal_rank(19, 2 * 0.975 - 1) == 19


def test_intervals_cover_what_they_claim():
    scores = backtest().scores.query("step in (1, 6)")
    assert len(scores) == 8
    # A bound of step 1 is a price that can be posted, and a price on a bound counts as inside.
    on_ticks = scores["step"] == 1
    assert scores["coverage80"].between(77, 83 + 6 * on_ticks).all()
    assert scores["coverage95"].between(93, 97 + on_ticks).all()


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


def test_faded_sums_equal_scipys_filter():
    values = np.random.default_rng(0).normal(size=300)
    expected = lfilter([1], [1, -(0.5**0.1)], values)
    np.testing.assert_allclose(faded_sums(values, 10), expected, atol=1e-12)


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
    is_earlier = backtest().issued.states.moments <= np.datetime64(cut)
    assert is_earlier.sum() > 600
    issued = backtest().issued
    np.testing.assert_array_equal(bands_of(other)[:, is_earlier], bands_of(issued)[:, is_earlier])
    for name, chances in issued.chances.items():
        np.testing.assert_array_equal(other.chances[name][is_earlier], chances[is_earlier])


def test_the_chances_of_a_rise_a_fall_and_no_change_come_true():
    issued = backtest().issued
    dates = issued.states.target_dates(np.array([1]))[:, 0]
    moves = backtest().plan.history.actuals(dates, datetime(2023, 7, 1)) - issued.states.last_values
    up, down = issued.chances["p_up"], issued.chances["p_down"]
    assert up.std() > 0.3
    for chances, came in ((up, moves > 0), (down, moves < 0), (1 - up - down, moves == 0)):
        for rows in np.array_split(np.argsort(chances), 5):
            assert chances[rows].mean() == pytest.approx(came[rows].mean(), abs=0.05)


def test_every_stored_edge_has_its_chance_in_the_distribution():
    *_, (paths, points) = to_frames(backtest().issued)
    firsts = points.query("step == 1")[list(BANDS)].to_numpy()
    for bands, direction in zip(firsts, paths[list(Direction._fields)].to_numpy(), strict=True):
        step = StepDistribution(*bands, Direction(*direction))
        for edge, chance in zip(bands, BAND_CHANCES.values(), strict=True):
            if edge != direction[0] and (bands == edge).sum() == 1:
                assert step.chance_beyond(edge, is_above=False) == pytest.approx(chance)


def test_the_path_is_smooth_and_the_ranges_only_widen():
    issued = usual(730).issued
    assert np.abs(np.diff(np.log(issued.bands["recommended"].value[0]))).max() < 0.003
    value, lo80, hi80, lo95, hi95 = bands_of(issued)[:, 0]
    assert (np.diff([lo95, lo80, value, hi80, hi95], axis=0) > 0).all()
    assert (np.diff([hi80 / lo80, hi95 / lo95], axis=1) > 0).all()
    assert methods_of(issued)[-1] == ["conformal"] + ["extrapolated"] * 729


def test_the_horizon_asked_for_changes_no_step():
    short, long = (bands_of(usual(horizon).issued) for horizon in (10, 300))
    np.testing.assert_array_equal(short, long[:, :, :10])


@pytest.mark.parametrize(
    ("series", "note", "least_growth"),
    [
        # London's afternoon price still tells part of the move.
        (NIGHT_CLOSES, "close_is_missing", 1.5),
        (NIGHT_CLOSES[:1], "close_is_missing", 1.2),
        (["antam_sell"], 1, 1.2),
    ],
)
def test_ranges_widen_when_the_latest_value_is_missing(series, note, least_growth):
    is_missing = spans()["series"].isin(series) & (spans()["date"] == "2023-06-27")
    seeing, blind = usual(10).issued, live(spans()[~is_missing], horizon=10).issued
    assert width(blind) > least_growth * width(seeing)
    assert (note_of(seeing), note_of(blind)) == (None, note)


def test_a_fall_overnight_lasts_and_widens_the_next_prices_range():
    is_last_night = spans()["series"].isin(NIGHT_CLOSES) & (spans()["date"] == "2023-06-27")
    fallen = spans().assign(value=spans()["value"] * np.where(is_last_night, 0.94, 1))
    calm, shocked = usual(300).issued, live(fallen, horizon=25).issued
    ratios = shocked.bands["recommended"].value[0] / calm.bands["recommended"].value[0, :25]
    assert ratios[0] < 0.96
    assert ratios == pytest.approx(ratios[0], abs=0.005)
    assert width(shocked) > 2 * width(calm)


def test_with_prices_a_week_old_the_chances_are_those_that_the_range_implies():
    issued = live(spans()[spans()["date"] < "2023-06-21"], horizon=1).issued
    value, lo80, hi80, _, _ = np.log(bands_of(issued)[:, 0, 0, -1] / issued.states.last_values)
    implied = norm.sf(0, value, (hi80 - lo80) / 2 / norm.ppf(0.9))
    assert hi80 - lo80 > 0.02
    assert issued.chances["p_up"][0] == pytest.approx(implied, abs=0.07)


def test_the_bounds_and_the_chances_never_contradict_each_other():
    issued = backtest().issued
    last, up, down = issued.states.last_values, issued.chances["p_up"], issued.chances["p_down"]
    for band, chance in BAND_CHANCES.items():
        bound = getattr(issued.bands["recommended"], band)[:, 0]
        assert (up[bound > last] >= round(1 - chance, 3)).all() and (
            down[bound >= last] <= chance
        ).all()
        assert (down[bound < last] >= chance).all() and (
            up[bound <= last] <= round(1 - chance, 3)
        ).all()


@pytest.mark.parametrize("p_held", [0, 0.05, 0.3, 0.7])
@pytest.mark.parametrize("move", [-0.02, 0.001])
def test_step_1_has_the_quantiles_and_chances_of_its_mixture(p_held, move):
    states = usual(10).issued.states
    last, rng = states.last_values[0], np.random.default_rng(0)
    errors = np.append(np.sort(np.abs(rng.normal(0, 0.004, 499))), np.inf)
    forecast = round(last * (1 + move), -3)
    one = partial(np.full, 1)
    next_price = NextPrice(states, one(forecast), one(p_held), errors[None], one(499), one(True))
    moved = (forecast * np.exp(rng.choice([*errors, *-errors], 200_000))).round(-3)
    draws = np.where(rng.random(len(moved)) < p_held, last, moved)
    for chance in BAND_CHANCES.values():
        price = next_price.quantile(chance)[0]
        assert (draws < price).mean() - 0.003 < chance < (draws <= price).mean() + 0.003
    expected = (draws > last).mean(), (draws < last).mean()
    assert np.ravel(next_price.direction_chances()) == pytest.approx(expected, abs=0.003)


def test_the_documented_table_of_constants_is_the_codes():
    table = re.findall(r"^\|.*`([A-Z_]+)` \| (\S+) \|", (ROOT / "docs/ranges.md").read_text(), re.M)
    in_code = {name: value for name, value in vars(constants).items() if name.isupper()}
    assert {name: float(Fraction(value)) for name, value in table} == in_code


def test_with_no_past_errors_the_interval_says_where_it_came_from():
    issued = live(spans()[spans()["date"] > MORNING - timedelta(days=80)]).issued
    assert set(np.ravel(methods_of(issued))) == {"volatility"}
    assert all((of.lo80 < of.hi80).all() for of in issued.bands.values())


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
    sells, buys = (
        bands_of(assessed[target].issued)[0, 0] for target in ("antam_sell", "antam_buyback")
    )
    assert buys[-1, 1] > sells[-1, -1], "drift alone would cross"
    assert (buys[:, -1] < sells[:, -1]).all()
