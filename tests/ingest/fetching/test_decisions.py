"""What the operator has decided holds against the sources, and what waits for them is said."""

from datetime import date, datetime, timedelta

import pytest

from schemas.errors import InputRefusedError
from schemas.readings import BadRow, Reading
from tasks.inform.monitoring.alerting import score_and_watch
from tasks.ingest.quality.intake import release_rows
from tasks.ingest.reparse import reparse
from tests.markets import store
from warehouse import loads
from warehouse.checks import find_supplied
from warehouse.observations import read_spans, read_standing
from warehouse.quarantine import append_quarantine, resolve_quarantined
from warehouse.runs import start_run

pytestmark = pytest.mark.slow
DAY = date(2025, 7, 16)


@pytest.fixture
def post(sites, collect, writer):
    """After a first backfill, posts the day's selling price as a multiple of the true one."""
    sites.first_day, true = DAY - timedelta(30), sites.market["antam_sell"][DAY]
    # Two routes are enough here, and each more would add a row to the quarantine.
    limits = {site: {"enabled": False} for site in ("galeri24", "harga_emas_net")}
    collect("Antam", history_start=sites.first_day, **limits)
    sites.now = datetime(2025, 7, 16, 10)

    def post(factor):
        sites.now += timedelta(hours=1)
        sites.market["antam_sell"][DAY] = post.price = round(factor * true, -3)
        return collect("Antam", history_start=sites.first_day, **limits)

    return post


def standing(writer):
    return read_standing(writer, "antam_sell").get(DAY)


def withdraw_the_day(writer):
    held_by = writer.rows("SELECT DISTINCT load_id FROM observation_history WHERE date = ?", [DAY])
    for (load_id,) in held_by:
        loads.withdraw_load(writer, load_id)
    return [load_id for (load_id,) in held_by]


def held_back_alerts(writer, settings, as_of):
    run = start_run(writer, "collect", as_of, "{}", "test")
    findings = score_and_watch(writer, run, read_spans(writer, settings.targets, as_of), settings)
    return [f for f in findings if f.kind == "held_back_price" and f.message]


def test_a_withdrawn_price_stays_withdrawn_and_the_imported_one_stands(
    post, sites, writer, settings
):
    post(1.1)
    withdraw_the_day(writer)
    checks = post(1.1)
    reparse(writer, settings, sites.now)
    assert standing(writer) is None
    assert "withdrawn" in checks["logam_mulia"].message

    corrected = post.price - 50_000
    store(writer, [Reading("antam_sell", DAY, corrected, "file")], sites.now + timedelta(minutes=5))
    post(1.1)
    assert standing(writer) == corrected


def test_a_different_price_is_taken_from_when_it_arrived(post, sites, writer):
    post(1.1)
    withdraw_the_day(writer)
    post(1.1)
    post(1)
    assert writer.rows(
        "SELECT value, available_at FROM observations WHERE series = 'antam_sell' AND date = ?",
        [DAY],
    ) == [(post.price, sites.now)]


def test_a_release_does_not_bring_back_a_withdrawn_price_but_undoing_does(post, writer, settings):
    post(1.1)
    withdrawn = withdraw_the_day(writer)
    reading = Reading("antam_sell", DAY, post.price, "kontan")
    append_quarantine(writer, 1, [BadRow("antam_sell", "kontan", "again", "in doubt", reading)])
    with pytest.raises(InputRefusedError, match="--undo"), writer.transaction():
        release_rows(writer, settings.catalogue, [1])
    assert standing(writer) is None
    loads.undo_withdrawal(writer, withdrawn[0])
    assert standing(writer) == post.price


def test_a_held_back_price_fails_its_series_and_is_announced_until_released(
    post, sites, writer, settings
):
    for _ in range(2):
        checks = post(1.4)
        assert [check.is_failure for check in checks.values()] == [True, True]
        assert checks["kontan"].held_series == ("antam_sell",)
        assert "antam_sell" not in find_supplied(checks.values())
    assert DAY in read_standing(writer, "antam_buyback")
    (alert,) = held_back_alerts(writer, settings, sites.now)
    assert (alert.target, alert.severity, alert.is_announced) == ("antam_sell", "critical", True)
    assert "emas quarantine --release 2" in alert.message

    release_rows(writer, settings.catalogue, [1, 2])
    assert not any(check.is_failure for check in post(1.4).values())
    assert held_back_alerts(writer, settings, sites.now) == []


def test_a_held_back_change_of_the_days_price_is_announced(post, sites, writer, settings):
    post(1)
    post(1.4)
    assert len(held_back_alerts(writer, settings, sites.now)) == 1
    post(1.01)
    assert held_back_alerts(writer, settings, sites.now) == []


def test_a_dismissed_price_stays_out_when_it_would_pass_the_checks(post, sites, writer, settings):
    post(1.4)
    for quarantine_id in (1, 2):
        resolve_quarantined(writer, quarantine_id, "dismissed")
    assert held_back_alerts(writer, settings, sites.now) == []
    # With age, the same price is no longer too far from the last one before it.
    for (load_id,) in writer.rows("SELECT load_id FROM loads WHERE n > 0"):
        loads.withdraw_load(writer, load_id)
    store(writer, [Reading("antam_sell", date(2025, 1, 2), post.price / 1.4, "file")], sites.now)
    post(1.4)
    assert standing(writer) is None
