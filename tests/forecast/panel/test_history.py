from dataclasses import astuple
from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from schemas.readings import Reading
from schemas.series import BUILT_IN_SERIES
from tasks.forecast.combination.market_state import MarketStates
from tasks.forecast.panel.history import History
from tasks.forecast.panel.information_set import Origin
from tests.markets import DRIVERS, history_of, market, spans_of, store
from warehouse.observations import read_spans


def antam(day, value, source="file"):
    return Reading("antam_sell", date(2024, 1, day), value, source)


# 1 January 2024 was a Monday. Wednesday is missing, and Sunday repeats Saturday.
WEEK = [
    antam(1, 1e6),
    antam(2, 1.01e6),
    antam(4, 1.03e6),
    antam(5, 1e6),
    antam(6, 1e6),
    antam(7, 1e6),
]


@pytest.mark.parametrize(
    ("origin", "step_one"),
    [
        (datetime(2024, 1, 2, 6), "2024-01-02"),
        (datetime(2024, 1, 2, 9), "2024-01-03"),
        (datetime(2024, 1, 6, 12), "2024-01-08"),
        (datetime(2024, 1, 7, 6), "2024-01-08"),
        (datetime(2024, 3, 1, 6), "2024-03-01"),
    ],
)
def test_step_one_is_the_first_date_without_a_price(origin, step_one):
    assert str(history_of(WEEK).panel(origin).future_dates(1)[0]) == step_one


def test_a_gap_is_carried_forward_until_its_far_end_is_known():
    before, after = (history_of(WEEK).panel(datetime(2024, 1, 4, hour)) for hour in (6, 10))
    assert (before.values.tolist(), before.age_steps) == ([1e6, 1.01e6, 1.01e6], 1)
    assert after.values.tolist() == [1e6, 1.01e6, 1.02e6, 1.03e6]
    assert after.is_imputed.tolist() == [False, False, True, False]


def test_imputed_dates_have_no_actual():
    dates = np.array(["2024-01-02", "2024-01-03", "2024-01-05"], "datetime64[D]")
    actuals = history_of(WEEK).actuals(dates, datetime(2024, 1, 5, 6))
    np.testing.assert_array_equal(actuals, [1.01e6, np.nan, np.nan])


def test_the_nights_close_arrives_at_half_past_five():
    closes = [
        Reading("gold_spot_close", date(2024, 1, day), 2000 + day, "file") for day in (2, 3, 4)
    ]
    history = history_of(WEEK + closes)
    early, late = (
        history.panel(datetime(2024, 1, 5, h)).drivers["gold_spot_close"] for h in (5, 6)
    )
    assert (early.values[-1], early.is_imputed[-1]) == (2003, True)
    assert (late.values[-1], late.is_imputed[-1]) == (2004, False)


def test_inflation_is_unknown_until_the_tenth_of_the_next_month():
    history = history_of([*WEEK, Reading("inflation_yoy", date(2023, 12, 1), 2.5, "file")])
    assert "inflation_yoy" not in history.panel(datetime(2024, 1, 9, 6)).drivers
    assert history.panel(datetime(2024, 1, 10, 6)).drivers["inflation_yoy"].values[-1] == 2.5


@pytest.mark.parametrize("hour", [0, 6, 12, 23])
@pytest.mark.parametrize("day", [2, 3, 4, 5])
def test_a_panel_is_the_same_whether_or_not_the_future_is_stored(day, hour):
    origin, readings = datetime(2023, 6, day, hour), market(date(2023, 1, 1))
    known = [r for r in readings if BUILT_IN_SERIES[r.series].released_at(r.date) <= origin]
    with_future, without = (history_of(rows).panel(origin) for rows in (readings, known))
    np.testing.assert_array_equal(with_future.values, without.values)
    assert list(with_future.drivers) == list(without.drivers)
    for id, driver in without.drivers.items():
        np.testing.assert_array_equal(with_future.drivers[id].values, driver.values)
        np.testing.assert_array_equal(with_future.drivers[id].is_imputed, driver.is_imputed)


def untidy_spans(random):
    """With gaps, a long stop, values that came days late, and corrections."""
    spans = spans_of(market(date(2022, 6, 1))).sample(frac=0.9, random_state=random)
    has_stopped = spans["date"].between("2022-11-01", "2023-03-01")
    spans = spans[~(has_stopped & (spans["series"] == "gold_spot_close"))]
    delays = pd.to_timedelta(random.integers(1, 300, len(spans)), "h")
    is_late, is_corrected = random.random((2, len(spans))) < 0.04
    spans["available_at"] += delays * is_late.astype(int)
    corrections = spans.assign(
        value=1.01 * spans["value"], available_at=spans["available_at"] + delays
    )
    spans["replaced_at"] = corrections["available_at"].where(is_corrected)
    return pd.concat([spans, corrections[is_corrected]])


@pytest.mark.parametrize("late", [(), (("antam_sell", 2), ("gold_spot_close", 3))])
def test_origins_cut_together_each_know_only_their_own_past(late):
    random = np.random.default_rng(0)
    spans = untidy_spans(random)
    hours = random.integers(0, 24 * 60, 40).tolist()
    origins = [Origin(datetime(2023, 2, 10) + timedelta(hours=n), late) for n in hours]
    whole = History(spans, BUILT_IN_SERIES, "antam_sell", DRIVERS)
    states = MarketStates.read(whole, origins)
    for at, (origin, panel) in enumerate(zip(origins, whole.panels(origins), strict=True)):
        known = spans[spans["available_at"] <= origin.moment]
        past = History(known, BUILT_IN_SERIES, "antam_sell", DRIVERS)
        np.testing.assert_equal(astuple(panel), astuple(past.panel(*origin)))
        assert whole.identify(origins)[at] == past.identify([origin])[0]
        state = states.rows(slice(at, at + 1))
        np.testing.assert_equal(astuple(state), astuple(MarketStates.read(past, [origin])))


def test_a_model_cannot_write_to_rows_that_other_origins_share():
    panel = history_of(market()).panel(datetime(2023, 6, 6, 6))
    for values in (panel.values, panel.drivers["gold_spot_close"].values):
        with pytest.raises(ValueError, match="read-only"):
            values[0] = 1


def test_a_correction_counts_only_from_when_it_came(writer):
    store(writer, WEEK)
    store(writer, [antam(2, 1.05e6)], received_at=datetime(2025, 2, 1))
    spans = read_spans(writer, ["antam_sell"], datetime(2026, 1, 1))
    history = History(spans, BUILT_IN_SERIES, "antam_sell", ())
    assert history.panel(datetime(2025, 1, 31)).values[1] == 1.01e6
    assert history.panel(datetime(2025, 2, 2)).values[1] == 1.05e6
    assert history.first_actuals(np.array(["2024-01-02"], "datetime64[D]"))[0] == [1.01e6]


def test_a_driver_that_is_back_after_a_long_stop_starts_anew():
    stop, back = date(2022, 1, 1), date(2023, 6, 1)
    history = history_of(
        [r for r in market() if not (r.series == "gold_spot_close" and stop < r.date < back)]
    )
    before, after = (
        history.panel(datetime(2023, 6, day, 6)).drivers["gold_spot_close"] for day in (1, 3)
    )
    assert np.isfinite(before.values).all()
    assert np.isfinite(after.values).sum() == 2


@pytest.mark.parametrize(("change", "n_groups"), [(0, 1), (1000, 3)])
def test_a_price_that_is_only_repeated_is_no_revision(change, n_groups):
    """Every group is fitted apart, and some sources quote each price several times a day."""
    first = spans_of([antam(day, 1e6 + 1000 * day) for day in (1, 2, 3)])
    evenings = first["available_at"] + timedelta(hours=9)
    again = first.assign(available_at=evenings, value=first["value"] + change)
    spans = pd.concat([first.assign(replaced_at=evenings), again], ignore_index=True)
    origins = [Origin(datetime(2024, 1, day, 6)) for day in (2, 3, 4)]
    history = History(spans, BUILT_IN_SERIES, "antam_sell", ())
    assert len(history.group_unrevised(origins)) == n_groups
