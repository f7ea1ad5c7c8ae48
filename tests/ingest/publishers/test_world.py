"""The sources of world prices: their replies, and collecting from their imitations."""

import json
import logging
import re
from datetime import datetime, timedelta

import pandas as pd
import pytest

from schemas.common.new_york import NEW_YORK, is_trading_day
from schemas.readings import BadRow, Reading
from schemas.series import GOLD_QUOTE
from tasks.ingest.parsing.replies import SourceError
from tasks.ingest.publishers import cboe, dukascopy, eia, wgc, xaus, yahoo
from tasks.ingest.reparse import reparse
from tasks.lab.simulation import layouts
from tasks.lab.simulation.world_sites import dukascopy_month
from tests.ingest.imitation import Imitation
from warehouse.observations import read_quotes, read_standing

pytestmark = pytest.mark.slow
NOW = datetime(2025, 7, 16, 6)
CLOSE = "gold_spot_close"
HOUR = timedelta(hours=1)
WEEKDAYS = pd.bdate_range("2025-01-06", periods=30)


def seconds(text, zone=NEW_YORK):
    return int(pd.Timestamp(text, tz=zone).timestamp())


def values(rows, series=None):
    return [r.value for r in rows if isinstance(r, Reading) and series in (None, r.series)]


def outcomes(checks):
    return {source: check.outcome for source, check in checks.items()}


@pytest.mark.parametrize("has_meta", [True, False])
@pytest.mark.parametrize(
    "extra",
    ["2025-02-14 16:59:59", "2025-02-14 18:59", "2025-02-17 09:30", "2025-07-15 15:00"],
    ids=["after the settlement", "the next session", "the next day", "long after the window"],
)
def test_case_20_yahoos_extra_row_is_not_a_close(extra, has_meta):
    bars = [(seconds(day), 2000 + at) for at, day in enumerate(WEEKDAYS)]
    reply = layouts.yahoo([*bars, (seconds(extra), 2100)], seconds(extra) if has_meta else None)
    assert values(yahoo.SOURCE.parse(reply, NOW)) == list(range(2000, 2030))


def test_case_20_a_bar_waits_for_the_end_of_its_session():
    reply = layouts.yahoo([(seconds("2025-03-07"), 2000), (seconds("2025-03-10"), 2001)])
    # 14:00 in New York, when the future has settled but the bar shows the running price.
    assert values(yahoo.SOURCE.parse(reply, datetime(2025, 3, 11, 1))) == [2000]
    assert values(yahoo.SOURCE.parse(reply, datetime(2025, 3, 11, 6))) == [2000, 2001]


def test_case_17_neither_thinned_bars_nor_the_fix_pass_for_something_else():
    with pytest.raises(SourceError, match="thinned"):
        yahoo.SOURCE.parse(layouts.yahoo([(seconds(day), 2000) for day in WEEKDAYS[::2]]), NOW)
    fixes = layouts.wgc([[1000 * seconds(day, "UTC"), 2000] for day in WEEKDAYS])
    assert wgc.parse_spot(fixes, NOW) == []


def fresh(points):
    return json.dumps({"points": points, "data_state": {"status": "fresh"}}).encode()


HOURS = [seconds("2025-07-15 01:00") + 3600 * at for at in range(len(WEEKDAYS))]
REPLIES = {
    wgc.LBMA_PM: lambda rows: layouts.wgc([[1000 * seconds(d, "UTC"), p] for d, _, p in rows]),
    wgc.SPOT: lambda rows: layouts.wgc([[1000 * hour, p] for _, hour, p in rows]),
    yahoo.SOURCE: lambda rows: layouts.yahoo([(seconds(d), p) for d, _, p in rows]),
    xaus.SOURCE: lambda rows: fresh([{"d": f"{d:%F}", "c": p} for d, _, p in rows]),
    xaus.SPOT: lambda rows: fresh([{"t": hour, "p": p} for _, hour, p in rows]),
    eia.SOURCE: lambda rows: "\n".join(
        ["Date,Price", *(f"{d:%F},{p}" for d, _, p in rows)]
    ).encode(),
    cboe.SOURCE: lambda rows: "\n".join(
        ["DATE,CLOSE", *(f"{d:%m/%d/%Y},{p}" for d, _, p in rows)]
    ).encode(),
}


@pytest.mark.parametrize("bad", ["n/a", "1e-320", "1e308"])
@pytest.mark.parametrize("source", REPLIES, ids=lambda source: source.name)
def test_one_bad_row_is_held_back_alone(source, bad):
    prices = [100, 101, bad, 103, 104]
    rows = source.parse(REPLIES[source](zip(WEEKDAYS, HOURS, prices, strict=False)), NOW)
    assert values(rows) == [100, 101, 103, 104]
    assert [bad in row.raw for row in rows if isinstance(row, BadRow)] == [True]


def test_a_stray_stamp_or_step_is_held_back_too():
    points = [[1000 * seconds(day, "UTC"), 2000] for day in WEEKDAYS]
    rows = wgc.parse_fixes(layouts.wgc([*points, [points[-1][0] + 60_000, 2050], [7]]), NOW)
    assert (values(rows), len(rows)) == ([2000] * 30, 32)
    month = json.loads(dukascopy_month(HOURS[0] - 3600, [(hour, 2000) for hour in HOURS[:4]]))
    month["closes"][2] = None
    rows = dukascopy.parse(json.dumps(month).encode(), NOW)
    assert [type(row) for row in rows] == [Reading, Reading, BadRow]


def test_instants_are_thinned_to_the_hour_and_the_latest_while_the_market_is_open():
    minutes = {"15:58:01": 1, "16:00:01": 2, "16:30": 3, "16:58": 4, "17:20": 5, "18:20": 6}
    points = [{"t": seconds(f"2025-07-15 {at}"), "p": 2000 + p} for at, p in minutes.items()]
    rows = xaus.parse_spot(fresh(points), NOW)
    assert values(rows, CLOSE) == [2004]
    assert [(f"{r.stamp:%R}", r.value) for r in rows if r.stamp] == [
        ("03:00", 2002),
        ("03:58", 2004),
        ("05:20", 2006),
    ]


@pytest.mark.parametrize(
    ("last_prices", "closes", "held"),
    [([2001, 2002, 2150], [], [2150]), ([2001, 2150, 2002], [2002], []), ([1850] * 3, [1850], [])],
    ids=["a bad tick", "one before the close", "a crash that lasts"],
)
def test_a_bad_tick_is_no_close(last_prices, closes, held):
    prices = [2000] * 5 + last_prices
    points = [[1000 * seconds(f"2025-07-15 {10 + n}:00"), p] for n, p in enumerate(prices)]
    rows = wgc.parse_spot(layouts.wgc(points), NOW)
    assert values(rows, CLOSE) == closes
    assert values([row.reading for row in rows if isinstance(row, BadRow)], CLOSE) == held


def test_the_councils_price_of_a_gram_is_not_that_of_an_ounce():
    reply = json.loads(layouts.wgc([[1000 * seconds(day, "UTC"), 85] for day in WEEKDAYS]))
    reply["system"] = {"uri": "/api/goldprice/v13/chart/price/usd/grams/1,2"}
    with pytest.raises(SourceError, match="not per ounce"):
        wgc.parse_fixes(json.dumps(reply).encode(), NOW)


def test_captured_world_replies(capture, real_data):
    later = datetime(2026, 12, 1)
    hourly = capture("dukascopy/hour-*")
    bars, reply = dukascopy.read_bars(hourly), json.loads(hourly)
    # The bars open from 14:00 UTC on the first to 23:00 on the last.
    assert (len(bars), bars[0].stamp) == (730, datetime(2023, 1, 1, 22))
    assert (bars[0].value, bars[-1].stamp) == (reply["close"], datetime(2023, 2, 1, 7))
    assert bars[-1].value == pytest.approx(reply["close"] + sum(reply["closes"]) / 10)
    assert len(values(dukascopy.parse(hourly, later), CLOSE)) == 22
    (quote,) = dukascopy.parse(capture("dukascopy/minute-XAU*"), later)
    assert quote.stamp == datetime(2024, 2, 5, 7, 4)
    assert dukascopy.parse(capture("dukascopy/*empty*"), later) == []

    minutes = capture("yahoo/*")
    with pytest.raises(SourceError, match="not daily"):
        yahoo.SOURCE.parse(minutes, later)
    # Its last row is the latest trade, which is dropped whatever the length of the bars.
    closes = json.loads(re.search(rb'"close":(\[.*?\])', minutes)[1])
    assert values(yahoo.SOURCE.parse(minutes.replace(b'"5m"', b'"1d"'), later)) == closes[:2]

    assert len(eia.parse((real_data / "drivers" / "brent-daily.csv").read_bytes(), later)) == 9546
    assert wgc.parse_spot(capture("wgc/*v11*").rstrip(b", \r\n") + b"]}}", later) == []


@pytest.fixture
def sites(monkeypatch):
    """In place of the usual sites: these have quotes, which are among the drivers."""
    with Imitation(NOW, days=150, has_quotes=True) as imitation:
        for name, value in imitation.variables.items():
            if name.startswith("EMAS_"):
                monkeypatch.setenv(name, value)
        monkeypatch.setenv("EMAS_DRIVERS", f"{CLOSE},{GOLD_QUOTE}")
        yield imitation


def assert_whole(writer, sites):
    since = sites.first_day + timedelta(days=5)
    closes = {d: v for d, v in sites.posted(CLOSE, since).items() if is_trading_day(d)}
    assert {d: v for d, v in read_standing(writer, CLOSE).items() if d >= since} == closes
    quotes = {at: v for at, v in sites.quotes.items() if since <= at.date() and at <= sites.now}
    assert quotes.items() <= read_quotes(writer, GOLD_QUOTE).items()
    assert len(read_quotes(writer, GOLD_QUOTE)) < 1.1 * len(quotes)
    assert writer.value("SELECT count(*) FROM quarantine") == 0


def test_a_new_home_is_backfilled_and_then_asks_once(sites, collect, writer, caplog):
    with caplog.at_level(logging.INFO, "emas"):
        assert outcomes(collect("spot gold")) == {"wgc_spot": "ok", "xaus_spot": "ok"}
    assert_whole(writer, sites)
    assert len(sites.requests) == 8
    assert writer.rows("SELECT DISTINCT source FROM quotes") == [("wgc",)]
    assert re.search(r"back to 2025-02-1\d \((\d+) of \1 missing days\)", caplog.messages[-1])
    sites.requests.clear()
    sites.now += 1.25 * HOUR
    assert collect("spot gold")["wgc_spot"].new_rows == 2
    assert len(sites.requests) == 1
    assert max(read_quotes(writer, GOLD_QUOTE)) == sites.now


def test_a_backfill_that_is_cut_short_resumes(sites, collect, writer):
    sites.faults["wgc"], sites.always["dukascopy"] = [None, None, None, 404], (202, {}, b"")
    assert outcomes(collect("spot gold"))["dukascopy"] == "blocked"
    assert len(sites.asked("dukascopy")) == 1
    assert 40 < len(read_standing(writer, CLOSE)) < 60
    sites.requests.clear()
    assert outcomes(collect("spot gold")) == {"wgc_spot": "ok"}
    assert len(sites.requests) == 5
    assert_whole(writer, sites)


def test_dukascopy_gives_the_months_that_the_council_does_not(sites, collect, writer):
    sites.wgc_spot_days = 20
    assert outcomes(collect("spot gold")) == dict.fromkeys(
        ("wgc_spot", "xaus_spot", "dukascopy"), "ok"
    )
    assert_whole(writer, sites)
    sites.now += 24 * HOUR
    assert outcomes(collect("spot gold")) == {"wgc_spot": "ok", "xaus_spot": "ok"}
    assert [address[-6:] for address in sites.asked("dukascopy")] == [
        f"2025/{month}" for month in (6, 5, 4, 3, 2)
    ]


def test_a_brief_round_makes_one_request_and_no_backfill(sites, collect, writer):
    assert outcomes(collect("spot gold", is_brief=True)) == {"wgc_spot": "ok"}
    assert len(sites.requests) == 1
    sites.always["wgc"], sites.now = 403, NOW + HOUR
    assert collect("spot gold", is_brief=True)["xaus_spot"].outcome == "ok"
    assert max(read_quotes(writer, GOLD_QUOTE)) == sites.now
    assert (len(sites.requests), sites.requests[-1][-7:]) == (3, "hours=3")


@pytest.mark.parametrize("fallback", ["xaus", "gold_api", "dukascopy"])
def test_each_fallback_gives_the_latest_quote(sites, collect, writer, fallback):
    collect("spot gold")
    sites.now += 9.5 * HOUR
    sites.always = dict.fromkeys({"wgc", "xaus", "gold_api", "dukascopy"} - {fallback}, 404)
    *_, last = collect("spot gold").values()
    assert (last.source.removesuffix("_spot"), last.outcome) == (fallback, "ok")
    stamp, price = read_quotes(writer, GOLD_QUOTE).popitem()
    assert sites.now - stamp <= HOUR / 2
    assert price == sites.quotes[datetime(2025, 7, 16, 15)]


def test_a_close_that_is_held_back_comes_from_the_next_route(sites, collect, writer, monkeypatch):
    monkeypatch.setenv("EMAS_DRIVERS", CLOSE)
    collect("spot gold", history_start="2025-07-01")
    sites.now += 24 * HOUR
    day, close = NOW.date(), sites.market[CLOSE][NOW.date()]
    ticks = {13: close, 14: close, 15: close, 16: close, 17: 1.1 * close}
    points = [[1000 * seconds(f"{day} {hour}:00"), price] for hour, price in ticks.items()]
    sites.always["wgc"] = layouts.wgc(points)
    checks = collect("spot gold", history_start="2025-07-01")
    assert outcomes(checks) == {"wgc_spot": "changed_layout", "xaus_spot": "ok"}
    assert read_standing(writer, CLOSE)[day] == pytest.approx(close, rel=0.001)
    assert writer.rows("SELECT series, date FROM quarantine") == [(CLOSE, day)]
    assert collect.collected.problems == []


@pytest.mark.parametrize("chart", ['{"USD": [], "asOfDate": "x"}', '{"asOfDate": "x"}', "{}", "[]"])
def test_an_empty_window_is_no_prices_until_they_are_stale(sites, collect, chart):
    collect("spot gold", "LBMA PM", history_start="2025-07-01")
    sites.always["wgc"] = f'{{"chartData": {chart}}}'.encode()
    for days, outcome in ((1, "no_new_price"), (12, "stale")):
        sites.now += timedelta(days)
        checks = outcomes(collect("spot gold", "LBMA PM", history_start="2025-07-01"))
        assert (checks["wgc_spot"], checks["wgc_lbma_pm"]) == (outcome, outcome)


def test_the_fix_in_place_of_recent_quotes_is_a_fault(sites, collect, writer):
    sites.wgc_spot_days = -1
    check = collect("spot gold", history_start="2025-07-15")["wgc_spot"]
    assert (check.outcome, check.new_rows) == ("changed_layout", 0)
    assert "the daily fix" in check.message


def test_the_weekend_asks_no_fallback(sites, collect):
    sites.now = datetime(2025, 7, 12, 6)
    collect("spot gold", history_start="2025-07-01")
    sites.now = datetime(2025, 7, 14, 4)
    assert outcomes(collect("spot gold", history_start="2025-07-01")) == {
        "wgc_spot": "no_new_price"
    }


def test_kept_replies_bring_the_quotes_once_they_are_wanted(
    sites, start, collect, writer, monkeypatch
):
    wanting, _ = start()
    monkeypatch.setenv("EMAS_DRIVERS", CLOSE)
    collect("spot gold")
    assert read_quotes(writer, GOLD_QUOTE) == {}
    assert not reparse(writer, wanting, sites.now).unreadable
    assert_whole(writer, sites)


def test_more_drivers_are_collected_when_named(sites, collect, writer, monkeypatch):
    drivers = {"brent_oil": "Brent oil", "dollar_index": "dollar index", "vix": "VIX"}
    assert collect(*drivers.values()) == {}
    assert sites.requests == []
    monkeypatch.setenv("EMAS_DRIVERS", ",".join(drivers))
    sites.always["%5EVIX"] = 429
    assert outcomes(collect(*drivers.values())) == {
        "eia": "ok",
        "yahoo_dollar_index": "ok",
        "yahoo_vix": "blocked",
        "cboe": "ok",
    }
    for series in drivers:
        posted = {d: v for d, v in sites.posted(series).items() if is_trading_day(d)}
        assert posted.items() <= read_standing(writer, series).items()
    known = "SELECT series, max(date) FROM observations_as_of('2025-07-11') GROUP BY 1 ORDER BY 1"
    assert [day.day for _, day in writer.rows(known)] == [1, 10, 10]
