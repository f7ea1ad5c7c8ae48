import socket
import time
from datetime import date, datetime, timedelta

import pytest

from schemas.common import clock
from schemas.source_settings import SourceSettings
from tasks.ingest.publishers.registry import CHAINS
from tasks.lab.simulation import layouts
from tasks.run import in_process
from tests.clock import clock_from
from tests.commands import free_port
from tests.running import run_collect
from tests.webhook import webhook
from warehouse.checks import find_supplied
from warehouse.observations import read_standing

pytestmark = pytest.mark.slow


def outcomes(checks):
    return {source: check.outcome for source, check in checks.items()}


@pytest.mark.parametrize("sites", [80], indirect=True)
def test_first_fetch_then_nothing_new_then_the_next_day(sites, collect, writer):
    checks = collect()
    assert set(outcomes(checks).values()) == {"ok"}
    stored = writer.rows("SELECT source, outcome, message FROM source_checks")
    assert stored == [(c.source, c.outcome, c.message) for c in checks.values()]
    for series in ("antam_sell", "antam_buyback", "usd_idr_sell", "usd_idr_buy", "inflation_yoy"):
        assert read_standing(writer, series) == sites.posted(series)
    for series in ("usd_idr_jisdor", "bi_rate", "gold_lbma_pm"):
        assert read_standing(writer, series) == sites.posted(series)
    assert read_standing(writer, "usd_idr_ecb") == sites.posted("usd_idr_jisdor")
    resold = read_standing(writer, "galeri24_antam_sell")
    assert max(resold.items()) == (
        eve := date(2025, 7, 15),
        sites.posted("antam_sell")[eve] + 20_000,
    )
    assert writer.value("SELECT count(*) FROM quarantine") == 0

    loads, replies = writer.value("SELECT count(*) FROM loads"), len(sites.requests)
    assert set(outcomes(collect()).values()) == {"no_new_price"}
    assert writer.value("SELECT count(*) FROM loads") == loads

    sites.now += timedelta(days=1)
    sites.requests.clear()
    checks = collect()
    # Spot gold brings its close, the quote that it was taken from, and the quote of now.
    assert [checks[s].new_rows for s in ("kontan", "wgc_spot", "yahoo")] == [2, 3, 1]
    assert max(read_standing(writer, "gold_spot_close")) == date(2025, 7, 16)
    assert len(sites.requests) <= 17 < replies


def test_a_revision_is_a_new_row_known_from_its_arrival(sites, collect, writer):
    collect("JISDOR")
    sites.market["usd_idr_jisdor"][date(2025, 7, 14)] += 10
    sites.now += timedelta(hours=1)
    assert collect("JISDOR")["bi_jisdor_service"].new_rows == 1
    assert writer.rows(
        "SELECT available_at FROM observation_history WHERE date = '2025-07-14' ORDER BY 1"
    ) == [(datetime(2025, 7, 14, 17),), (sites.now,)]


@pytest.mark.parametrize(
    ("chain", "failing", "fallback", "series"),
    [
        ("Antam", "harga-emas", "kontan", "antam_sell"),
        ("Kurs Transaksi", "Lokal3", "bi_kurs_page", "usd_idr_buy"),
        ("JISDOR", "Jisdor3", "bi_jisdor_page", "usd_idr_jisdor"),
        ("policy rate", "bi-rate", "bis", "bi_rate"),
        ("inflation", "inflasi", "bis_inflation", "inflation_yoy"),
        ("spot gold", "wgc", "xaus_spot", "gold_spot_close"),
        ("futures close", "yahoo", "xaus", "gold_futures_close"),
    ],
)
def test_a_block_is_asked_once_and_covered(
    sites, collect, writer, chain, failing, fallback, series
):
    sites.always[failing] = 403
    first, second, *_ = collect(chain).values()
    assert (first.outcome, first.is_failure) == ("blocked", True)
    assert find_supplied([first, second]) >= first.failed_series
    assert (second.source, second.outcome, second.is_failure) == (fallback, "ok", False)
    assert len(sites.asked(failing)) == 1
    posted = sites.posted(series)
    assert list(read_standing(writer, series).values())[-1] == posted[max(posted)]


def test_antam_is_not_retried(sites, collect):
    sites.always["harga-emas"] = 503
    assert collect("Antam")["logam_mulia"].outcome == "down"
    assert len(sites.asked("/logam_mulia/")) == 1


@pytest.mark.parametrize("has_next_button", [True, False])
def test_paging_takes_over_from_a_failed_export(sites, collect, writer, has_next_button):
    sites.has_export, sites.has_next_button = False, has_next_button
    assert collect("inflation")["bi_inflation"].outcome == "ok"
    assert len(sites.posted("inflation_yoy")) > 10
    assert read_standing(writer, "inflation_yoy") == sites.posted("inflation_yoy")


@pytest.mark.parametrize(
    ("chain", "site", "good_replies", "series", "truth"),
    [
        ("LBMA PM", "wgc", 1, "gold_lbma_pm", "gold_lbma_pm"),
        ("Galeri24", "galeri24", 4, "antam_sell", "antam_sell"),
    ],
)
def test_a_broken_backfill_is_kept_and_completed(
    sites, collect, writer, chain, site, good_replies, series, truth
):
    sites.faults[site] = [None] * good_replies + [403]
    (check,) = collect(chain).values()
    assert check.outcome == "blocked"
    assert 0 < len(read_standing(writer, series)) < len(sites.posted(truth))
    (check,) = collect(chain).values()
    assert check.outcome == "ok"
    assert read_standing(writer, series).keys() == sites.posted(truth).keys()


@pytest.mark.parametrize(
    ("fault", "outcome", "requests"),
    [
        ("reset", "down", 3),
        ("hang", "down", 3),
        ("truncate", "down", 3),
        (503, "down", 3),
        (429, "blocked", 3),
        ((429, {"Retry-After": 3600}, b""), "blocked", 1),
        (403, "blocked", 1),
        (404, "changed_layout", 1),
        (b"day,currency,price\n2025-07-15,IDR,16000\n", "changed_layout", 1),
    ],
)
def test_a_lasting_fault_is_named_and_stores_nothing(
    sites, collect, writer, fault, outcome, requests
):
    sites.always["ecb"] = fault
    check = collect("ECB rate", reply_timeout_seconds=0.3 if fault == "hang" else 30)["ecb"]
    assert (check.outcome, check.is_failure, find_supplied([check])) == (outcome, True, set())
    assert len(sites.requests) == requests
    assert writer.value("SELECT count(*) FROM loads") == 0


def test_a_passing_fault_is_retried(sites, collect, writer):
    sites.faults["ecb"] = ["reset", "truncate"]
    assert collect("ECB rate")["ecb"].outcome == "ok"
    assert read_standing(writer, "usd_idr_ecb") == sites.posted("usd_idr_jisdor")


def test_a_source_that_stopped_updating_is_stale(sites, collect):
    sites.always["kontan"] = layouts.kontan(
        [(date(2025, 6, 2), "GOLD", 900_000), (date(2025, 6, 2), "BUYBACK", 800_000)]
    )
    assert collect("Antam")["kontan"].outcome == "stale"


@pytest.mark.parametrize("fault", ["hang", "refused", "no name", "hanging name"])
def test_with_no_network_every_source_gives_up_soon(sites, collect, monkeypatch, fault):
    defaults = SourceSettings()
    assert 2 * defaults.first_reply_seconds <= 20
    sites.always["/"] = "hang"
    monkeypatch.setenv("EMAS_DRIVERS", "brent_oil,dollar_index,vix")
    closed = {site: {"base_url": f"http://127.0.0.1:{free_port()}"} for site in defaults.sites}

    def look_up(*args, **kwargs):
        sites.stopping.wait(60 if fault == "hanging name" else 0)
        raise socket.gaierror("no such name")

    if "name" in fault:
        monkeypatch.setattr(socket, "getaddrinfo", look_up)
    began = time.monotonic()
    checks = collect(first_reply_seconds=0.3, **closed if fault == "refused" else {})
    assert time.monotonic() - began < 5
    assert {name for name, chain in CHAINS.items() if chain[0].name in checks} == set(CHAINS)
    assert "galeri24_base" in checks
    assert set(outcomes(checks).values()) == {"down"}


@pytest.mark.parametrize(
    ("morning", "closed_day"),
    [
        (date(2025, 1, 15), date(2025, 1, 14)),
        (date(2025, 3, 8), date(2025, 3, 7)),
        (date(2025, 3, 10), date(2025, 3, 7)),
        (date(2025, 3, 11), date(2025, 3, 10)),
        (date(2024, 11, 5), date(2024, 11, 4)),
        (date(2025, 4, 19), date(2025, 4, 17)),
    ],
)
def test_the_nights_close_is_stored_by_six(sites, collect, writer, morning, closed_day):
    sites.now = datetime(morning.year, morning.month, morning.day, 6)
    assert outcomes(collect("spot gold"))["wgc_spot"] == "ok"
    assert writer.rows(
        "SELECT date, value FROM observations WHERE available_at <= ? ORDER BY 1 DESC LIMIT 1",
        [sites.now],
    ) == [(closed_day, sites.market["gold_spot_close"][closed_day])]


def test_an_unfinished_bar_and_a_far_quote_are_not_closes(sites, collect, writer):
    sites.now = datetime(2025, 7, 16, 19, 30)
    sites.always = dict.fromkeys(["wgc", "xaus", "dukascopy"], 503)
    checks = collect("spot gold", "futures close")
    assert (checks["gold_api"].outcome, checks["yahoo"].outcome) == ("stale", "ok")
    assert read_standing(writer, "gold_spot_close") == {}
    assert max(read_standing(writer, "gold_futures_close")) == date(2025, 7, 15)


def test_case_16_a_late_run_keeps_the_sources_date(sites, collect, writer):
    sites.now = datetime(2025, 7, 16, 0, 20)
    sites.always = {"kontan": 403, "galeri24": 403}
    collect("Antam")
    assert writer.rows("SELECT DISTINCT date FROM observations") == [(date(2025, 7, 15),)]


@pytest.mark.slow
@pytest.mark.parametrize("sites", [100], indirect=True)
def test_an_outage_opens_one_alert_a_site_and_sends_one_message(sites, home, monkeypatch):
    monkeypatch.setenv("EMAS_SOURCES__RETRIES", "0")
    for site in set(SourceSettings().sites) - {"bank_indonesia", "ecb"}:
        monkeypatch.setenv(f"EMAS_SOURCES__{site.upper()}__ENABLED", "false")
    monkeypatch.setattr(clock, "read_system_clock", clock_from(sites.now))
    with webhook() as channel:
        monkeypatch.setenv("EMAS_ALERTS__URLS", channel.url)
        for down in (["/"], ["inflasi"], []):
            sites.always = dict.fromkeys(down, 503)
            run_collect(home, in_process.collect)
    assert channel.titles == [
        "emas alert: failed_source (2)",
        "emas resolved: failed_source ecb",
        "emas resolved: failed_source bank_indonesia",
    ]
    assert "bi_kurs_service, bi_kurs_page, bi_jisdor_service" in channel.received[0]["message"]
