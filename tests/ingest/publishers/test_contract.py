import random
from dataclasses import replace

import pytest

from schemas.series import BUILT_IN_SERIES
from tasks.ingest.fetching.archive import list_replies
from tasks.ingest.fetching.chains import ask
from tasks.ingest.fetching.contract import RequestContext
from tasks.ingest.parsing.replies import SourceError
from tasks.ingest.publishers.registry import SOURCES
from tasks.lab.simulation import layouts
from tests.ingest.publishers.layouts import CHALLENGE, SHELL


def test_every_source_keeps_the_contract(sites, start, subtests):
    _, first = start(history_start="2025-06-01")
    for source in SOURCES.values():
        # A new one each time, since what a source keeps depends on what earlier ones have given.
        collection = replace(first)
        sites.now = sites.now.replace(hour=max(source.opens_at.hour, 6))
        with subtests.test(source.name):
            attempt = ask(RequestContext(source, collection))
            assert attempt.error is None
            assert {reading.series for reading in attempt.readings} >= set(source.series)
            assert all(r.source in BUILT_IN_SERIES[r.series].sources for r in attempt.readings)
            kept = [
                r.read() for r in list_replies(collection.raw_replies) if r.source == source.name
            ]
            again = {reading for content in kept for reading in source.parse(content, sites.now)}
            assert again == set(attempt.readings)
            for content in damaged(min(kept, key=len)):
                try:
                    assert isinstance(source.parse(content, sites.now), list)
                except SourceError as error:
                    assert str(error).isprintable()


def test_a_second_opinion_on_spot_gold_keeps_its_quotes_only_if_none_came_before(start):
    def series_of_last(*names):
        _, collection = start(history_start="2025-07-01")
        attempts = [ask(RequestContext(SOURCES[name], collection)) for name in names]
        return {reading.series for reading in attempts[-1].readings}

    assert series_of_last("xaus_spot") == {"gold_spot_close", "gold_spot_quote"}
    assert series_of_last("wgc_spot", "xaus_spot") == {"gold_spot_close"}


def damaged(content):
    chance = random.Random(0)
    yield from (b"", b"null", b"[" * 5000, b"PK\x03\x04", b"<![x", b"\xff\xfe\x00")
    for _ in range(8):
        at = chance.randrange(len(content))
        yield content[:at]
        yield content[:at] + chance.randbytes(2) + content[at + 2 :]


@pytest.mark.parametrize(
    ("source", "content", "reason"),
    [
        ("bi_jisdor_page", b'<table class="table-lg">' + b"<tr><td>1<td>2" * 700, "nests more"),
        ("bi_kurs_service", b"<a>" + b"<b/>" * 400_000 + b"</a>", "more than 3,000,000"),
        ("yahoo", b"[" + b"[]," * 2_000_000 + b"1]", "more than 3,000,000"),
    ],
    ids=["unclosed rows", "xml", "json"],
)
def test_a_reply_that_would_stall_the_run_is_refused(sites, source, content, reason):
    with pytest.raises(SourceError, match=reason):
        SOURCES[source].parse(content, sites.now)


@pytest.mark.parametrize(("body", "outcome"), [(CHALLENGE, "blocked"), (SHELL, "changed_layout")])
def test_case_13_a_challenge_or_a_shell_is_a_failure(
    sites, collect, writer, monkeypatch, body, outcome
):
    monkeypatch.setenv("EMAS_DRIVERS", "brent_oil,dollar_index,vix")
    sites.now, sites.always["/"] = sites.now.replace(hour=11), body
    checks = collect(antam_archive={"base_url": sites.url, "enabled": True})
    assert {name: check.outcome for name, check in checks.items()} == dict.fromkeys(
        SOURCES, outcome
    )
    assert writer.value("SELECT count(*) FROM loads") == 0


def test_the_bis_price_index_is_not_taken_for_inflation(sites):
    content = b"UNIT_MEASURE,TIME_PERIOD,OBS_VALUE\n628,2025-05,98.5\n"
    with pytest.raises(SourceError, match="not percent"):
        SOURCES["bis_inflation"].parse(content, sites.now)


def test_case_13_null_prices_are_a_failure(sites, collect):
    sites.always = {
        "wgc": layouts.wgc([[1752537600000, None]]),
        "yahoo": layouts.yahoo([(1752552000, None)]),
        "gold_api": b'{"price": null, "updatedAt": "2025-07-15T21:00:00Z"}',
        "xaus": b'{"points": [{"d": "2025-07-15", "c": null, "t": 1752552000, "p": null}], '
        b'"data_state": {"status": "fresh"}}',
        "dukascopy": b'{"times": [0], "closes": [0], "close": null, "multiplier": 1, "shift": 1}',
    }
    checks = collect("LBMA PM", "spot gold", "futures close")
    assert [check.outcome for check in checks.values()] == ["changed_layout"] * 7
