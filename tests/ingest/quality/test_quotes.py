"""Hourly quotes on their way through intake, the views and the series checks."""

from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from schemas.common.new_york import close_of, is_market_open, last_open_moment
from schemas.readings import Reading
from schemas.series import BUILT_IN_SERIES, GOLD_QUOTE, select_unwanted
from schemas.settings import Settings
from tasks.ingest.quality.intake import admit, release_rows
from tasks.ingest.quality.measures import take_measures
from tasks.lab.simulation.market import simulate_market
from warehouse.loads import start_load, undo_withdrawal, withdraw_load
from warehouse.observations import read_quotes, read_revisions, read_spans
from warehouse.status import read_last_values

NOON = datetime(2024, 3, 20, 12)
HOUR = timedelta(hours=1)
LATER = datetime(2024, 6, 1)


def quotes(*prices, first=NOON, source="file"):
    stamps = (first + at * HOUR for at in range(len(prices)))
    return [
        Reading(GOLD_QUOTE, stamp.date(), price, source, stamp)
        for stamp, price in zip(stamps, prices, strict=True)
    ]


def load(writer, readings, received_at=LATER):
    load_id = start_load(writer, "import", "test")
    return admit(writer, BUILT_IN_SERIES, load_id, readings, received_at=received_at)


def stored(writer):
    return list(read_quotes(writer, GOLD_QUOTE).values())


def test_each_quote_is_available_from_its_own_minute(writer):
    load(writer, quotes(2000, 2001, 2002))
    # A better source, in a later load, between two of them.
    load(writer, quotes(2005, first=NOON + timedelta(minutes=30, seconds=2), source="wgc"))
    spans = read_spans(writer, [GOLD_QUOTE], NOON + 1.5 * HOUR)
    assert spans["value"].tolist() == [2000, 2005, 2001]
    assert spans["available_at"].tolist() == [NOON, NOON + HOUR / 2, NOON + HOUR]
    assert spans["replaced_at"].isna().all()


def test_a_quote_is_only_ever_withdrawn(writer):
    load(writer, quotes(2000, 2001))
    admission = load(writer, quotes(2000, 2011, 2012, source="wgc"))
    assert (admission.added.total(), admission.contradicting.total()) == (1, 1)
    assert stored(writer) == [2000, 2001, 2012]
    withdraw_load(writer, 1)
    load(writer, quotes(2010, 2011))
    assert stored(writer) == [2010, 2011, 2012]
    undo_withdrawal(writer, 1)
    assert stored(writer) == [2000, 2001, 2012]


def test_an_unfinished_bar_is_left_out_and_a_quote_needs_its_time(writer):
    untimed = Reading(GOLD_QUOTE, NOON.date(), 2000, "file")
    admission = load(writer, [*quotes(2000, 2001), untimed], NOON + HOUR / 2)
    assert (stored(writer), admission.unfinished.total()) == ([2000], 1)
    assert [row.reason for row in admission.quarantined] == ["a quote without a time of day"]


@pytest.mark.parametrize(
    ("prices", "held"),
    [
        ([2130, 2000, 0, 2001], [0, 2130]),
        ([1940, 1890, 1830], []),
        ([1850, 1845, 1840, 1842], [1845, 1850]),
        ([200, 201, 202, 203], [200, 201, 202, 203]),
    ],
    ids=["ticks", "a steep fall", "a crash that lasts", "another unit"],
)
def test_bad_ticks_are_quarantined(writer, prices, held):
    offered = quotes(2000, 2001, 2002, 2001, 2000, *prices)
    # As an hourly refresh brings them: each time with the hours before.
    for count in range(5, len(offered) + 1):
        load(writer, offered[:count])
    assert [value for (value,) in writer.rows("SELECT value FROM quarantine ORDER BY 1")] == held
    assert stored(writer)[5:] == [price for price in prices if price not in held]


def test_a_released_tick_takes_its_minute(writer):
    load(writer, quotes(2000, 2001, 2002, 2130, 2001))
    release_rows(writer, BUILT_IN_SERIES, [1])
    assert read_quotes(writer, GOLD_QUOTE)[NOON + 3 * HOUR] == 2130


def test_the_daily_views_leave_quotes_out_and_status_shows_the_last(writer):
    load(writer, quotes(2000, 2001, 2002))
    for view in ("daily", "observations", "observation_spans", "observations_as_of('2025-01-01')"):
        assert writer.rows(f"FROM {view}") == []
    assert writer.value("SELECT count(*) FROM observation_history") == 3
    assert [(row["series"], row["value"]) for row in read_last_values(writer)] == [
        (GOLD_QUOTE, 2002)
    ]


@pytest.fixture(scope="module")
def market():
    readings = simulate_market(date(2024, 1, 1), date(2024, 4, 30), has_quotes=True)
    by_series = {series: {} for series in BUILT_IN_SERIES}
    for reading in readings:
        by_series[reading.series][reading.stamp or reading.date] = reading.value
    return readings, by_series


@pytest.mark.parametrize("as_of", [datetime(2024, 4, 1, 4), datetime(2024, 4, 3, 6)])
def test_the_easter_weekend_is_neither_stale_nor_a_gap(writer, market, as_of):
    admission = load(writer, [r for r in market[0] if r.series == GOLD_QUOTE], as_of)
    assert admission.added.total() > 1400
    spans, revisions = read_spans(writer, [GOLD_QUOTE], as_of), read_revisions(writer, [GOLD_QUOTE])
    measures = list(take_measures(spans, revisions, BUILT_IN_SERIES, as_of))
    assert {measure.check_name for measure in measures} == {"freshness", "gaps", "jumps"}
    assert all(measure.by_date.abs().max() <= measure.highest for measure in measures)


def test_simulated_quotes_meet_the_closes_and_lead_antam(market):
    hourly, closes = market[1][GOLD_QUOTE], market[1]["gold_spot_close"]
    assert all(last_open_moment(stamp) == stamp for stamp in hourly)
    met = [
        hourly[close_of(day)] - close for day, close in closes.items() if close_of(day) in hourly
    ]
    assert len(met) == len(closes) - 2
    assert np.abs(met).max() < 0.011

    def unexplained(hour):
        rupiah, world = pd.Series(market[1]["usd_idr_jisdor"]), pd.Series(hourly)
        premiums = [
            price
            / world.asof(pd.Timestamp(day) + hour * HOUR)
            / rupiah[rupiah.index < day].iloc[-1]
            for day, price in list(market[1]["antam_sell"].items())[3:]
        ]
        return np.diff(np.log(premiums)).std()

    assert unexplained(7) < 0.9 * min(unexplained(5), unexplained(9))


@pytest.mark.parametrize(
    ("moment", "last_open"),
    [
        ("2024-01-17 04:59", None),
        ("2024-01-17 05:30", "2024-01-17 05:00"),
        ("2024-01-17 06:00", None),
        # New York has changed its clocks, and Europe has not.
        ("2024-03-20 04:00", "2024-03-20 04:00"),
        ("2024-03-20 05:00", None),
        ("2024-03-11 04:59", "2024-03-09 05:00"),
        ("2024-03-11 05:00", None),
        ("2024-11-04 05:30", "2024-11-02 04:00"),
        ("2024-03-29 15:00", "2024-03-29 04:00"),
        ("2024-12-25 20:00", "2024-12-25 05:00"),
    ],
)
def test_the_market_keeps_new_yorks_clock(moment, last_open):
    assert is_market_open(datetime.fromisoformat(moment)) == (last_open is None)
    assert f"{last_open_moment(datetime.fromisoformat(moment)):%F %R}" == (last_open or moment)


def test_a_series_declared_under_a_newer_id_stays_the_users_own():
    settings = Settings(series={"vix": {"unit": "points"}}, drivers="vix,brent_oil")
    assert settings.catalogue["vix"].unit == "points"
    unwanted = select_unwanted(settings.catalogue, settings.drivers)
    assert unwanted == {"vix", "dollar_index", GOLD_QUOTE}
