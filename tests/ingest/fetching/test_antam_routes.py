"""Antam's price by several routes: fallbacks, blocks, copies, disagreements and lone jumps."""

from datetime import date, datetime, time, timedelta

import pytest

from schemas.readings import Reading
from schemas.source_settings import SourceSettings
from tasks.forecast.fits.plan import plan_run
from tasks.forecast.tuning.chosen import ChosenParams
from tasks.inform.monitoring.routes import judge_sources
from tasks.ingest.fetching.chains import has_work
from tasks.ingest.publishers.registry import CHAINS
from tasks.ingest.quality.intake import release_rows
from tasks.ingest.reparse import reparse
from tasks.lab.simulation import layouts
from tests.markets import store
from warehouse.observations import read_spans, read_standing

pytestmark = pytest.mark.slow
DAY, EVE = date(2025, 7, 16), date(2025, 7, 15)
ROUTES = ("logam_mulia", "kontan", "galeri24", "harga_emas_net")


@pytest.fixture
def ask(sites, collect):
    """Collects Antam's prices at a time of DAY, with only the named sites answering."""

    def ask(hour, *answering, days=0, fault=503, **options):
        sites.now = datetime.combine(DAY, time()) + timedelta(days, hours=hour)
        for site in ROUTES:
            sites.always[f"/{site}/"] = None if site in answering else fault
        sites.always = {text: fault for text, fault in sites.always.items() if fault}
        sites.requests.clear()
        return collect("Antam", history_start=DAY - timedelta(30), retries=0, **options)

    return ask


def standing(writer, day=DAY, series="antam_sell"):
    query = "SELECT value, source FROM observations WHERE series = ? AND date = ?"
    return next(iter(writer.rows(query, [series, day])), None)


def alerts(collect):
    findings = judge_sources(collect.collected, ["antam_sell"], [])
    return {(f.kind, f.subject or f.target): f for f in findings if f.message}


@pytest.mark.parametrize("route", ROUTES)
def test_any_one_route_brings_the_price(ask, sites, writer, collect, route):
    ask(11, route)
    price = sites.market["antam_sell"][DAY]
    assert standing(writer) == (price, route)
    # Galeri24's buyback price is its own.
    assert (standing(writer, series="antam_buyback") is None) == (route == "galeri24")
    assert collect.collected.lacking == ({"antam_buyback"} if route == "galeri24" else set())
    assert bool(collect.collected.problems) == (route == "galeri24")
    bars = dict(writer.rows("SELECT grams, price_idr FROM antam_bar_prices WHERE date = ?", [DAY]))
    weights = {"kontan": [1], "galeri24": [1, 2]}.get(route, [0.5, 1, 2])
    assert bars == {grams: layouts.bar_price(price, grams) for grams in weights}
    assert writer.rows("FROM antam_bar_prices_as_of(?) WHERE date = ?", [str(DAY), DAY]) == []


def test_a_covered_failure_is_minor_and_the_last_routes_is_announced(ask, collect):
    ask(11, "kontan")
    assert {alert.severity for alert in alerts(collect).values()} == {"info"}
    ask(12)
    alert = alerts(collect)["no_route", "antam_sell"]
    assert (alert.severity, alert.is_announced) == ("warning", True)
    assert all(route in alert.message for route in ROUTES)
    assert len(collect.collected.problems) == 4


def test_missing_buyback_history_is_named_with_the_ways_to_get_it(ask, writer, settings, collect):
    ask(11, "harga_emas_net")
    findings = judge_sources(collect.collected, ["antam_buyback"], [])
    (alert,) = (f.message for f in findings if f.subject == "kontan")
    assert "history of antam_buyback is missing: it has 1 of the 60" in alert
    assert "A fallback supplied" not in alert
    spans = read_spans(writer, settings.targets, as_of := datetime.combine(DAY, time(12)))
    skipped = plan_run(spans, settings, ChosenParams({}), as_of).skipped["antam_buyback"]
    for way in ("emas import", "antam_buy.json", "sources.antam_archive.enabled"):
        assert way in alert
        assert way in skipped


def test_a_series_that_nothing_needs_degrades_nothing(sites, collect):
    sites.always["galeri24"] = 503
    assert collect("Galeri24")["galeri24"].is_failure
    assert (collect.collected.problems, alerts(collect)["failed_source", "galeri24"].severity) == (
        [],
        "info",
    )


def test_the_morning_run_counts_on_a_copy_that_answered_yesterday(ask, sites, collect):
    ask(11, "galeri24", "harga_emas_net")
    ask(6, "galeri24", days=1)
    assert not sites.asked("harga_emas_net")
    assert collect.collected.problems == []
    ask(6, "galeri24", days=2)
    assert collect.collected.lacking == {"antam_buyback"}


def test_a_blocked_route_is_asked_less_often_but_still_as_a_last_resort(ask, sites, collect):
    others = ["kontan"]
    asked_on = [day for day in range(9) if "logam_mulia" in ask(6, *others, days=day, fault=403)]
    assert asked_on == [0, 1, 2, 3, 4, 6]
    assert "logam_mulia" in collect.collected.spared
    assert "logam_mulia" not in ask(11, days=8, is_brief=True)
    assert ask(12, "logam_mulia", days=8)["logam_mulia"].outcome == "ok"
    assert "logam_mulia" in ask(13, *others, days=8)


def test_the_archive_is_asked_only_when_switched_on_and_says_what_it_is(ask, sites, writer):
    assert not SourceSettings(antam_archive={"base_url": sites.url}).antam_archive.enabled
    ask(11)
    assert not sites.asked("antam_archive")
    archive = {"base_url": f"{sites.url}/antam_archive", "enabled": True}
    assert "disguised browser" in ask(11, antam_archive=archive)["antam_archive"].message
    for series in ("antam_sell", "antam_buyback"):
        assert read_standing(writer, series) == sites.posted(series)


def test_case_21_an_evening_row_dated_tomorrow_is_todays_price(ask, sites, writer, collect):
    ask(19, "galeri24", days=-1)
    collect("Galeri24", history_start=EVE)
    price = sites.market["antam_sell"][EVE]
    assert writer.rows(
        "SELECT date, value, available_at FROM observations WHERE series = 'antam_sell' "
        "ORDER BY date DESC LIMIT 1"
    ) == [(EVE, price, datetime(2025, 7, 15, 18, 30))]
    assert standing(writer, series="galeri24_antam_sell") is None


def test_case_22_a_late_copy_is_not_todays_price(ask, sites, writer, settings):
    ask(6, "kontan")
    old = [sites.market[series][EVE] for series in ("antam_sell", "antam_buyback")]
    sites.faults["harga_emas_net"] = [layouts.harga_emas_net(*old)]
    assert f"may be of {EVE}" in ask(10, "harga_emas_net")["harga_emas_net"].message
    reparse(writer, settings, sites.now)
    assert writer.rows("FROM observation_history WHERE date = ?", [DAY]) == []

    sites.faults["harga_emas_net"] = [layouts.harga_emas_net(old[0], old[1] + 2000)]
    ask(11, "harga_emas_net")
    assert writer.rows("SELECT series FROM observations WHERE date = ?", [DAY]) == [
        ("antam_buyback",)
    ]
    sites.faults["harga_emas_net"] = [layouts.harga_emas_net(*old)]
    assert ask(11, "harga_emas_net", days=5)["harga_emas_net"].outcome == "stale"


def test_a_disagreement_is_kept_decided_and_said(ask, sites, writer, collect):
    first = sites.market["antam_sell"][DAY]
    ask(11, "galeri24")
    sites.market["antam_sell"][DAY] = revised = first + 15_000
    ask(12, "kontan")
    assert writer.rows(
        "SELECT date, value, source, other_value, other_source FROM source_disagreements"
    ) == [(DAY, revised, "kontan", first, "galeri24")]
    alert = alerts(collect)["source_disagreement", "antam_sell"]
    assert f"kontan gives {revised:,.0f} and galeri24 {first:,.0f}" in alert.message
    assert collect.collected.problems == []
    # The 2 g price is from the list that was revised.
    assert writer.rows("SELECT grams FROM antam_bar_prices WHERE date = ?", [DAY]) == [(1,)]


@pytest.fixture
def jump(ask, sites, writer):
    """DAY's selling price is 9% down. Returns it, given how world gold moved in the night."""

    def jump(world_ratio):
        ask(6, "kontan")
        closes = {date(2025, 7, 14): 2000, EVE: 2000 * world_ratio} if world_ratio else {}
        store(writer, [Reading("gold_spot_close", *c, "wgc") for c in closes.items()], sites.now)
        prices = sites.market["antam_sell"]
        prices[DAY] = round(0.91 * prices[EVE], -3)
        return prices[DAY]

    return jump


@pytest.mark.parametrize("word", ["galeri24", "harga_emas_net", "operator"])
def test_a_lone_jump_waits_for_a_second_word(jump, ask, sites, writer, settings, word):
    price = jump(1.002)
    for hour in (11, 12):
        assert ask(hour, "logam_mulia")["logam_mulia"].held_series == ("antam_sell",)
    reparse(writer, settings, sites.now)
    assert writer.rows("SELECT series FROM observations WHERE date = ?", [DAY]) == [
        ("antam_buyback",)
    ]
    ((row, reason),) = writer.rows("SELECT quarantine_id, reason FROM quarantine")
    assert "world gold was flat" in reason
    if word == "operator":
        release_rows(writer, settings.catalogue, [row])
    else:
        ask(13, word)
    assert standing(writer) == (price, "logam_mulia")
    assert writer.rows("FROM quarantine") == []
    assert not ask(14, "logam_mulia")["logam_mulia"].is_failure


def test_an_outranked_jump_is_a_disagreement(jump, ask, sites, writer, collect):
    wrong = jump(1)
    true = sites.market["antam_sell"][DAY] = sites.market["antam_sell"][EVE] + 1000
    ask(11, "kontan")
    sites.market["antam_sell"][DAY] = wrong
    ask(12, "galeri24")
    assert (standing(writer), writer.rows("FROM quarantine")) == ((true, "kontan"), [])
    assert alerts(collect)["source_disagreement", "antam_sell"].is_announced


def test_a_lone_jump_is_not_accepted_by_growing_old(jump, ask, sites, writer):
    jump(1)
    ask(11, "kontan")
    ask(11, "kontan", days=9)
    assert standing(writer) is None
    assert max(read_standing(writer, "antam_sell")) == DAY + timedelta(9)


@pytest.mark.parametrize(
    ("world_ratio", "routes"), [(0.92, ["kontan"]), (None, ["kontan"]), (1, ["kontan", "galeri24"])]
)
def test_a_jump_that_is_not_lone_or_not_against_flat_gold_is_kept(
    jump, ask, sites, writer, world_ratio, routes
):
    price = jump(world_ratio)
    sites.market["antam_buyback"][DAY] = round(0.9 * price, -3)
    ask(11, *routes)
    assert standing(writer) == (price, "kontan")
    assert writer.rows("FROM quarantine") == []


def test_a_selling_price_from_another_route_speaks_for_the_buyback(jump, ask, sites, writer):
    price = jump(1)
    store(writer, [Reading("antam_sell", DAY, price, "file")], sites.now)
    buyback = sites.market["antam_buyback"]
    buyback[DAY] = round(0.91 * buyback[EVE], -3)
    ask(11, "harga_emas_net")
    assert standing(writer, series="antam_buyback") == (buyback[DAY], "harga_emas_net")


def test_a_brief_round_asks_only_for_what_is_due(ask, sites, start, writer):
    ask(6, *ROUTES)
    assert ask(8, *ROUTES, is_brief=True) == {}
    assert not has_work(CHAINS["Antam"], start(is_brief=True)[1])
    ask(11, "galeri24", is_brief=True)
    assert list(ask(12, "kontan", is_brief=True)) == ["logam_mulia", "kontan", "harga_emas_net"]
    assert ask(13, *ROUTES, is_brief=True) == {}
    assert sites.requests == []


def test_a_brief_round_leaves_the_backfill_to_a_whole_one(sites, collect, writer):
    collect("Kurs Transaksi", is_brief=True)
    assert (len(sites.requests), len(read_standing(writer, "usd_idr_sell")) < 31) == (1, True)
    collect("Kurs Transaksi")
    assert read_standing(writer, "usd_idr_sell") == sites.posted("usd_idr_sell")


def test_a_home_with_antams_bars_alone_gets_the_other_brands_history(sites, collect, writer):
    days = [DAY - timedelta(back) for back in range(420)]
    old = [Reading("galeri24_antam_sell", day, 800_000, "galeri24") for day in days]
    store(writer, old, sites.now)
    collect("Galeri24")
    for brand, markup in (("ubs", -10_000), ("own", -16_000), ("lotus_archi", -13_000)):
        prices = read_standing(writer, f"galeri24_{brand}_sell")
        assert prices[EVE] == sites.market["antam_sell"][EVE] + markup
        assert prices.keys() == read_standing(writer, f"galeri24_{brand}_buyback").keys()
        assert min(prices) <= sites.first_day + timedelta(1)
