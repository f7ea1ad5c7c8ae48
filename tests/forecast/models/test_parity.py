from dataclasses import replace
from datetime import date, datetime, time, timedelta
from functools import cache

import numpy as np
import pandas as pd
import pytest
from statsmodels.regression.linear_model import WLS
from statsmodels.regression.quantile_regression import QuantReg

from schemas.mode import Mode, Period
from schemas.readings import Reading
from schemas.series import BUILT_IN_SERIES, EXCHANGE_RATES, SAVINGS_SELL, WORLD_PRICES
from schemas.settings import load_settings
from tasks.forecast.engines.parity_features import FEATURES, past_windows, present_windows
from tasks.forecast.models.parity import ParityParams, fit, refit_each, regress
from tasks.forecast.panel.history import History
from tasks.run import in_process
from tasks.run.life_cycle import open_run, request_run
from tasks.run.stages import choose_sources
from tests.markets import DRIVERS, assess_all, history_of, market, spans_of, store
from warehouse.writer import open_writer

CHANGE = date(2023, 2, 1)
market = cache(market)


def ratio_to_naive(is_dropped):
    spans = spans_of([r for r in market() if not is_dropped(r)])
    period = Period(date(2023, 3, 1), date(2023, 6, 30))
    assessed = assess_all(spans, datetime(2023, 7, 1), period, horizon=1, backtest_years=0)
    return assessed["antam_sell"].scores.set_index("model").loc["parity", "ratio_to_naive"]


def test_it_recovers_a_price_that_follows_parity_one_for_one():
    panel = history_of(market()).panel(datetime(2023, 6, 30, 6))
    found = fit(panel, ParityParams()).describe()["gold_spot_close"]
    assert found["world_change"] + found["world_rise"] / 2 == pytest.approx(1, abs=0.05)
    assert found["rate_change"] == pytest.approx(1, abs=0.15)


def test_it_moves_to_the_next_best_price_as_each_one_stops():
    ratios = [
        ratio_to_naive(lambda r, n=n: r.series in WORLD_PRICES[:n] and r.date >= CHANGE)
        for n in range(4)
    ]
    assert ratios == sorted(ratios)
    assert ratios[0] < 0.4
    assert ratios[2] < 0.9
    assert ratios[3] == 1


def test_it_takes_up_a_price_that_starts_late():
    late = ratio_to_naive(lambda r: r.series == "gold_spot_close" and r.date < date(2022, 7, 1))
    assert late < ratio_to_naive(lambda r: r.series == "gold_spot_close")


def test_it_carries_on_when_exchange_rates_stop():
    assert ratio_to_naive(lambda r: r.series == "usd_idr_jisdor" and r.date >= CHANGE) < 0.4
    assert ratio_to_naive(lambda r: r.series in EXCHANGE_RATES) < 0.7


def test_without_any_world_price_it_says_what_to_load():
    panel = history_of([r for r in market() if r.series not in WORLD_PRICES]).panel(
        datetime(2023, 6, 30)
    )
    with pytest.raises(ValueError, match="gold_spot_close"):
        fit(panel, ParityParams())


def test_it_posts_whole_thousands():
    panel = history_of(market()).panel(datetime(2023, 6, 30, 6))
    assert not np.any(fit(panel, ParityParams()).forecast([panel], 3) % 1000)


@pytest.mark.parametrize("days_down", [3, 20, 300])
def test_a_world_price_that_comes_back_is_not_taken_for_one_nights_move(days_down):
    back, origin = date(2023, 6, 15), datetime(2023, 6, 16, 6)
    stopped = back - timedelta(days_down)

    def has_risen(r):
        return r.date > stopped + timedelta(r.series.startswith("antam")) and "usd" not in r.series

    readings = [
        replace(r, value=1.1 * r.value) if has_risen(r) else r
        for r in market()
        if not (r.series == "gold_spot_close" and stopped < r.date < back)
    ]
    history = history_of(readings)
    fitted = fit(history.panel(datetime(2022, 6, 1, 6)), ParityParams())
    for morning in (origin, origin + timedelta(11)):
        panel = history.panel(morning)
        actual = history.actuals(panel.future_dates(1), datetime(2024, 1, 1))
        assert fitted.forecast([panel], 1)[0] == pytest.approx(actual, rel=0.015)


def without_tick(panels):
    """Whole thousands would hide a small difference."""
    return [replace(panel, target=replace(panel.target, tick=None)) for panel in panels]


def test_refitting_many_origins_at_once_is_fitting_each_on_a_history_that_ends_there():
    stop = (date(2022, 10, 1), date(2023, 2, 1))
    spans = spans_of(
        [r for r in market() if not (r.series == "gold_spot_close" and stop[0] < r.date < stop[1])]
    )
    is_wrong = (spans["series"] == "antam_sell") & (spans["date"] == "2023-01-10")
    corrected_at = pd.Timestamp("2023-03-15 12:00")
    wrong = spans[is_wrong].assign(value=spans["value"] * 1.05, replaced_at=corrected_at)
    spans = pd.concat([spans[~is_wrong], wrong, spans[is_wrong].assign(available_at=corrected_at)])
    history = History(spans, BUILT_IN_SERIES, "antam_sell", DRIVERS)
    mornings = [datetime(2023, 1, 20, 6) + timedelta(days) for days in (*range(0, 120, 9), 5)]
    alone = []
    for morning in mornings:
        known = spans[spans["available_at"] <= morning]
        (panel,) = without_tick(
            [History(known, BUILT_IN_SERIES, "antam_sell", DRIVERS).panel(morning)]
        )
        alone.append(fit(panel, ParityParams()).forecast([panel], 1)[0])
    panels = without_tick(map(history.panel, mornings))
    np.testing.assert_array_equal(refit_each(history, panels, ParityParams(), None, 1), alone)


@pytest.mark.parametrize("late", [(("gold_spot_close", 3),), (("antam_sell", 2),)])
def test_an_origin_with_late_inputs_gets_one_forecast_whatever_is_fitted_with_it(late):
    history = history_of(market())
    mornings = [datetime(2023, 3, 20, 6) + timedelta(days) for days in range(12)]
    panels = without_tick(history.panel(morning, late) for morning in mornings)
    alone = [refit_each(history, [panel], ParityParams(), None, 1)[0] for panel in panels]
    np.testing.assert_array_equal(refit_each(history, panels, ParityParams(), None, 1), alone)


def test_an_example_has_the_features_that_were_known_on_its_morning():
    history = history_of(market())
    latest = history.panel(datetime(2023, 6, 30, 6))
    numbers = np.array([6, 30, 400, 700])
    days = latest.dates[~latest.is_imputed][numbers].tolist()
    mornings = [history.panel(datetime.combine(day, time(6))) for day in days]
    np.testing.assert_array_equal(
        past_windows(latest, numbers, 60).features("gold_spot_close"),
        present_windows(mornings, 60).features("gold_spot_close"),
    )


def test_the_features_are_what_the_manual_says():
    panel = history_of(market()).panel(datetime(2023, 6, 29, 6))
    real = np.flatnonzero(~panel.is_imputed)[-10:]
    price = np.log(panel.values[real])
    world, rate = (
        np.log(panel.drivers[id].values[[*real - 1, -1]])
        for id in ("gold_spot_close", "usd_idr_jisdor")
    )
    premium = price - world[:-1] - rate[:-1]
    (found,) = present_windows([panel], 10).features("gold_spot_close")
    assert dict(zip(FEATURES, found, strict=True)) == pytest.approx(
        {
            "constant": 1,
            "world_change": world[-1] - world[-2],
            "world_rise": max(world[-1] - world[-2], 0),
            "previous_world_change": world[-2] - world[-3],
            "rate_change": rate[-1] - rate[-2],
            "previous_rate_change": rate[-2] - rate[-3],
            "own_change": price[-1] - price[-2],
            "premium_gap": premium[-1] - np.median(premium),
            "short_premium_gap": premium[-1] - premium[-5:].mean(),
        }
    )


def test_the_regression_is_weighted_least_squares_or_near_least_absolute_error():
    random = np.random.default_rng(0)
    features, weights = random.normal(size=(500, 3)), random.uniform(size=(2, 500))
    outcomes = features @ [1, -2, 0.5] + random.standard_t(1.5, 500)
    for found, row in zip(regress(features, outcomes, weights, False), weights, strict=True):
        np.testing.assert_allclose(found, WLS(outcomes, features, row).fit().params, atol=1e-5)
    (robust,) = regress(features, outcomes, np.ones((1, 500)), True)
    np.testing.assert_allclose(robust, QuantReg(outcomes, features).fit().params, atol=0.1)


@cache
def savings_spans():
    """Antam's price has news of its own, which the savings price follows on the same morning."""
    random, readings, prices = np.random.default_rng(0), [], {}
    for r in market():
        if r.series == "antam_sell":
            prices[r.date] = round(r.value * np.exp(random.normal(0, 0.01)), -3)
            readings.append(replace(r, value=prices[r.date]))
        elif r.series in DRIVERS:
            readings.append(r)
    daily = pd.Series(prices.values(), pd.DatetimeIndex(prices)).asfreq("D").ffill()
    return spans_of(
        readings
        + [Reading(SAVINGS_SELL, at.date(), round(0.95 * v, -3), "file") for at, v in daily.items()]
    )


def backtest_savings(clock, spans=None):
    period = Period(date(2023, 3, 1), date(2023, 6, 30), clock)
    spans = savings_spans() if spans is None else spans
    settings = {"targets": SAVINGS_SELL, "models": "parity", "horizon": 1, "backtest_years": 0}
    return assess_all(spans, datetime(2023, 7, 1), period, **settings)[SAVINGS_SELL]


def test_a_follower_uses_its_leaders_posting_once_it_is_known():
    before, after = (
        backtest_savings(clock).scores.set_index("model").loc["parity", "ratio_to_naive"]
        for clock in (time(8, 59), time(9, 30))
    )
    assert after < 0.1 and 0.5 < before < 1


def test_a_leaders_posting_changes_no_forecast_made_before_it():
    spans, cut = savings_spans(), datetime(2023, 5, 10, 8, 59)
    spoilt = spans.assign(value=spans["value"] * np.where(spans["available_at"] > cut, 1.2, 1))
    moments = [cut - timedelta(hours=3.5 * n) for n in range(20)] + [cut + timedelta(minutes=1)]
    usual, other = (
        refit_each(history, list(map(history.panel, moments)), ParityParams(), None, 1)
        for history in (
            History(of, BUILT_IN_SERIES, SAVINGS_SELL, DRIVERS) for of in (spans, spoilt)
        )
    )
    np.testing.assert_array_equal(usual[:-1], other[:-1])
    assert other[-1] == pytest.approx(1.2 * usual[-1], rel=0.02)


def test_a_leader_that_is_also_a_driver_is_still_read_at_six_by_other_models():
    history = History(savings_spans(), BUILT_IN_SERIES, SAVINGS_SELL, ["antam_sell"])
    panel = history.panel(datetime(2023, 5, 11, 6))
    # Rows -2 and -1 are for the mornings of Wednesday and Thursday.
    assert panel.leader.values[-2] == panel.drivers["antam_sell"].values[-1]
    assert panel.leader.values[-2] != panel.drivers["antam_sell"].values[-2]
    assert history.without_quotes().panel(panel.origin).leader is None


def test_a_refresh_of_a_follower_asks_for_its_leader_and_uses_it(market_home):
    """The settings name Antam's price neither as a target nor as a driver."""
    rows = savings_spans().query("series == @SAVINGS_SELL")
    market_home.settings_file.write_text(f'targets = "{SAVINGS_SELL}"\nbacktest_years = 0')
    with open_writer(market_home, load_settings(market_home)) as writer:
        days = rows["date"].dt.date
        store(
            writer,
            [Reading(SAVINGS_SELL, *of, "file") for of in zip(days, rows["value"], strict=True)],
        )
    with open_run(
        request_run(market_home, Mode.at("intraday", datetime(2023, 6, 28, 9, 10)))
    ) as run:
        chains = choose_sources(run).chains.values()
        assert any("antam_sell" in source.series for chain in chains for source in chain)
        (forecast,) = in_process.forecast_targets(run)
        assert "leader" in forecast.fits[-1].outcome.details
        in_process.finish(run, [forecast])
