"""Two sources that agree outvote a better one, and a price that stops changing is reported."""

from datetime import date, datetime, time, timedelta
from random import Random

import pytest

from schemas.readings import Reading
from schemas.series import BUILT_IN_SERIES
from tasks.inform.monitoring.findings import Ledger
from tasks.inform.monitoring.routes import judge_sources, judge_stuck_prices
from tasks.ingest.quality.intake import admit
from tasks.lab.simulation import layouts
from tests.markets import fill_with_market, series_of, spans_of, store
from tests.running import run_collect
from tests.webhook import webhook
from warehouse.loads import start_load, withdraw_load

DAY = date(2025, 7, 16)
TRUE, WRONG = 1_000_000, 1_025_000


def at(hour, days=0):
    return datetime.combine(DAY, time()) + timedelta(days, hours=hour)


def fetch(writer, moment, readings=(), series="antam_sell", **prices):
    readings = [*readings, *(Reading(series, DAY, price, by) for by, price in prices.items())]
    with writer.transaction():
        load_id = start_load(writer, "fetch", "test")
        admit(writer, BUILT_IN_SERIES, load_id, readings, received_at=moment)
    return load_id


def known(writer, moment="9999-01-01"):
    ((value,),) = writer.rows("SELECT value FROM observations_as_of(?)", [moment])
    return value


def test_a_vote_counts_from_its_arrival_until_it_is_changed_or_withdrawn(writer):
    fetch(writer, at(10), logam_mulia=WRONG, kontan=TRUE)
    fetch(writer, at(12), galeri24=TRUE)
    correction = fetch(writer, at(15), galeri24=WRONG)
    assert [known(writer, at(hour)) for hour in (11, 12, 14, 15)] == [WRONG, TRUE, TRUE, WRONG]
    withdraw_load(writer, correction)
    assert known(writer) == TRUE


@pytest.mark.parametrize(
    ("series", "wrong", "true", "is_outvoted"),
    [
        ("antam_sell", ["logam_mulia"], {"kontan": 0, "galeri24": 1000}, False),
        ("antam_sell", ["logam_mulia", "antam_archive"], {"kontan": 0, "mine": 0}, True),
        ("antam_sell", ["logam_mulia", "galeri24"], {"kontan": 0, "mine": 0}, False),
        ("gold_spot_close", ["wgc"], {"dukascopy": 0, "xaus": 1}, True),
        ("gold_spot_close", ["wgc"], {"gold_api": 0, "xaus": 0}, False),
    ],
)
def test_it_takes_two_independent_sources_against_one(writer, series, wrong, true, is_outvoted):
    level = TRUE if series == "antam_sell" else 2000
    prices = dict.fromkeys(wrong, 1.025 * level) | {by: level + off for by, off in true.items()}
    fetch(writer, at(11, days=1), series=series, **prices)
    assert (known(writer) == level) == is_outvoted


def test_an_import_is_never_outvoted(writer):
    fetch(writer, at(11), kontan=WRONG, galeri24=WRONG)
    store(writer, [Reading("antam_sell", DAY, TRUE, "file")], at(12))
    assert known(writer) == TRUE


@pytest.mark.parametrize(("days", "believed"), [(0, WRONG), (5, TRUE)])
def test_only_a_prompt_revision_beats_the_copies_of_the_earlier_price(writer, days, believed):
    fetch(writer, at(11), logam_mulia=TRUE, kontan=TRUE, galeri24=TRUE)
    fetch(writer, at(17, days), logam_mulia=WRONG)
    assert known(writer) == believed


@pytest.mark.slow
def test_no_vote_changes_what_was_known_before_it(writer):
    """Each date is a case of its own: six arrivals, of any source, value and stamp."""
    choose, days = Random(0).choice, [DAY - timedelta(n) for n in range(1, 400)]
    moments, seen = ["date + INTERVAL 10 HOUR", "date + INTERVAL 16 HOUR"], []

    def draw(day):
        stamp = choose([None, datetime.combine(day, time(8)), datetime.combine(day, time(15))])
        source = choose(["logam_mulia", "kontan", "antam_archive", "galeri24"])
        return Reading("antam_sell", day, choose([TRUE, WRONG]), source, stamp)

    for hour in range(6):
        fetch(writer, at(hour), map(draw, days))
        moments.append(f"TIMESTAMP '{at(hour)}'")
        query = "SELECT date, value FROM observation_spans WHERE available_at <= {0} "
        query += "AND coalesce(replaced_at > {0}, true) ORDER BY date"
        before, seen = seen, [writer.rows(query.format(moment)) for moment in moments]
        assert seen[: len(before)] == before
        assert [day for day, _ in seen[-1]] == days[::-1]
    assert writer.value("SELECT count(*) FROM store.voting_periods WHERE outvoted <> []") > 30


@pytest.mark.slow
@pytest.mark.parametrize("sites", [30], indirect=True)
@pytest.mark.parametrize("fault", ["frozen", 1.06])
def test_a_wrong_first_source_is_outvoted_under_one_lasting_warning(sites, collect, writer, fault):
    prices, ledger = sites.market["antam_sell"], Ledger()
    frozen = prices[DAY - timedelta(1)]
    # The week in between has no collection, as over a holiday.
    for day in (DAY, DAY + timedelta(9)):
        price = prices[day] = frozen + 1000 * day.day
        sites.market["antam_buyback"][day] = sites.market["antam_buyback"][DAY]
        shown = frozen if fault == "frozen" else round(fault * price, -3)
        closes = [Reading("gold_spot_close", day - timedelta(n), 2000, "wgc") for n in (1, 2)]
        sites.now = datetime.combine(day, time(11))
        store(writer, closes, sites.now)
        sites.faults["/logam_mulia/"] = [layouts.antam_new(day, selling=shown)]
        collect("Antam", history_start=DAY - timedelta(30))
        assert writer.rows(
            "SELECT value FROM observations WHERE series = 'antam_sell' AND date = ?", [day]
        ) == [(price,)]
        ledger.update(judge_sources(collect.collected, ["antam_sell"], ledger.alerts), sites.now)
    (alert,) = ledger.alerts
    assert (alert.severity, alert.is_announced, alert.resolved_at) == ("warning", True, None)
    assert "logam_mulia may be stuck" in alert.message
    assert writer.rows("FROM quarantine") == []


@pytest.mark.slow
@pytest.mark.parametrize("sites", [30], indirect=True)
def test_a_price_in_hand_is_still_put_to_the_other_sources(sites, collect, writer):
    sites.now, sites.always["/logam_mulia/"] = at(11), 503
    true = sites.market["antam_sell"][DAY]
    fetch(writer, at(9.5), logam_mulia=true + 25_000)
    fetch(writer, at(9.5), series="antam_buyback", logam_mulia=sites.market["antam_buyback"][DAY])
    collect("Antam", history_start=DAY - timedelta(30), retries=0)
    query = "SELECT value FROM observations WHERE series = 'antam_sell' AND date = ?"
    assert writer.value(query, [DAY]) == true


def prices_held(n_postings, gold_step):
    antam = series_of("antam_sell", [990_000] + [TRUE] * n_postings)
    return antam + series_of("gold_spot_close", [2000 + gold_step * n for n in range(n_postings)])


@pytest.mark.parametrize(("n_postings", "gold_step"), [(8, 10), (12, 0.1)])
def test_a_price_held_briefly_or_while_gold_is_flat_is_no_fault(n_postings, gold_step):
    findings = judge_stuck_prices(spans_of(prices_held(n_postings, gold_step)), BUILT_IN_SERIES)
    assert not any(finding.message for finding in findings)


@pytest.mark.slow
def test_a_lone_source_that_repeats_its_price_is_reported(home, monkeypatch):
    fill_with_market(home, prices_held(12, 10))
    with webhook() as channel:
        monkeypatch.setenv("EMAS_ALERTS__URLS", channel.url)
        run_collect(home)
    (sent,) = (m["message"] for m in channel.received if "stuck_price" in m["title"])
    assert "The seller may be holding its price, or the source simulated may be stuck" in sent
