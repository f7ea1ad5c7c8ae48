"""Forecasts asked for at any hour, from hourly quotes."""

from datetime import date, datetime, time, timedelta
from functools import cache

import numpy as np
import pytest

from schemas.mode import Period
from schemas.series import BUILT_IN_SERIES, GOLD_QUOTE
from tasks.forecast.models.parity import ParityParams, fit, refit_each
from tasks.forecast.panel.history import History
from tests.markets import DRIVERS, assess_all, bands_of, market, spans_of

pytestmark = pytest.mark.slow
AFTERNOON = datetime(2023, 6, 27, 15, 10)


@cache
def spans():
    return spans_of(market(date(2022, 1, 1), has_quotes=True))


def history_of(rows):
    return History(rows, BUILT_IN_SERIES, "antam_sell", DRIVERS)


def live(as_of, rows=None):
    rows = spans() if rows is None else rows
    return assess_all(rows, as_of, backtest_years=1, horizon=1)["antam_sell"]


def without_quotes_after(moment):
    return spans()[(spans()["series"] != GOLD_QUOTE) | (spans()["available_at"] <= moment)]


def quoted_ratio(assessment):
    row = assessment.quoted.set_index("model").loc["recommended"]
    return row["smape"] / row["naive_smape"]


@pytest.mark.parametrize(
    "first",
    # New York's clocks change two weeks before Europe's in March, and a week after in autumn.
    ["2023-03-10T20:00", "2023-03-24T20:00", "2022-10-28T20:00", "2022-11-04T20:00"],
)
def test_removing_later_bars_changes_nothing_over_a_weekend_when_clocks_change(first):
    moments = [datetime.fromisoformat(first) + timedelta(hours=4.5 * n) for n in range(20)]
    whole = history_of(spans())
    together = refit_each(whole, list(map(whole.panel, moments)), ParityParams(), None, 1)
    for moment, forecast in zip(moments, together, strict=True):
        known = history_of(spans()[spans()["available_at"] <= moment])
        panel = known.panel(moment)
        np.testing.assert_array_equal(panel.quote.values, whole.panel(moment).quote.values)
        assert refit_each(known, [panel], ParityParams(), None, 1)[0] == forecast
    assert len(np.unique(together)) > 3


def test_later_bars_change_no_forecast_or_range_of_a_backtest():
    period, cut = Period(date(2023, 3, 1), date(2023, 4, 30), time(22)), datetime(2023, 3, 22, 22)
    spoilt = spans().assign(value=spans()["value"] * np.where(spans()["available_at"] > cut, 2, 1))
    usual, other = (
        assess_all(rows, datetime(2023, 7, 1), period, horizon=1)["antam_sell"].issued
        for rows in (spans(), spoilt)
    )
    is_earlier = usual.states.moments <= np.datetime64(cut)
    assert {moment.time() for moment in usual.states.moments.tolist()} == {time(22)}
    np.testing.assert_array_equal(bands_of(usual)[:, is_earlier], bands_of(other)[:, is_earlier])
    assert (bands_of(usual)[:, ~is_earlier] != bands_of(other)[:, ~is_earlier]).all()


def test_a_quote_after_seven_is_not_used_since_antam_may_have_posted():
    history = history_of(spans())
    at_six, at_seven, later = (
        history.panel(datetime(2023, 6, 28, *clock)).quote.values[-1]
        for clock in ((6, 0), (7, 0), (8, 45))
    )
    assert at_six != at_seven == later


def test_skill_grows_through_the_day_and_each_hour_quotes_its_own():
    afternoon, night = live(AFTERNOON), live(AFTERNOON.replace(hour=23))
    assert 0.8 < quoted_ratio(afternoon) < 1 and quoted_ratio(night) < 0.7
    hours = afternoon.by_hour
    assert hours["naive_smape"].nunique() == 1
    ratios = (hours["smape"] / hours["naive_smape"]).to_numpy()
    assert ratios[0] > 0.9 and ratios[-1] < 0.4 and (np.diff(ratios) < 0.01).all()
    waiting = night.quoted.set_index("model")
    assert waiting.loc["naive", ["n_waits", "wait_saving_pct"]].tolist() == [0, 0]
    assert waiting.at["recommended", "wait_saving_pct"] > 0.1


def test_stale_quotes_give_way_to_the_closes_and_claim_no_skill():
    night = AFTERNOON.replace(hour=23)
    stale = live(night, without_quotes_after(night - timedelta(hours=6)))
    assert quoted_ratio(stale) > 0.9
    an_hour_late = history_of(without_quotes_after(night - timedelta(hours=1))).information_set_at(
        night
    )
    assert dict(an_hour_late.late)[GOLD_QUOTE] == 1


def test_a_few_days_of_quotes_are_enough_to_use_them():
    is_old = (spans()["series"] == GOLD_QUOTE) & (spans()["date"] < "2023-06-20")
    night = AFTERNOON.replace(hour=23)
    few, many = (history_of(rows).panel(night) for rows in (spans()[~is_old], spans()))
    forecasts = [fit(of, ParityParams()).forecast([of], 1)[0, 0] for of in (few, many)]
    assert forecasts[0] == pytest.approx(forecasts[1], abs=1000)
    assert abs(forecasts[0] - few.values[-1]) > 1000
