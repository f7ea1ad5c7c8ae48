"""Galeri24 and Pegadaian's savings, whose evening price is a placeholder for the morning's."""

import json
from datetime import date, datetime, time

import pytest

from schemas.series import SAVINGS_BUYBACK, SAVINGS_SELL
from tasks.ingest.parsing.replies import SourceError
from tasks.ingest.publishers import galeri24, pegadaian
from tasks.lab.simulation import layouts

DAY, EVE, MORROW = date(2025, 7, 16), date(2025, 7, 15), date(2025, 7, 17)


def at(day, hour, minute=0):
    return datetime.combine(day, time(hour, minute))


def history(writer, series):
    query = "SELECT value, available_at FROM observation_history WHERE series = ? AND date = ?"
    return writer.rows(query, [series, DAY])


@pytest.mark.parametrize(
    ("chain", "series", "from_antam"),
    [
        ("Galeri24", "galeri24_ubs_sell", lambda price: price - 10_000),
        ("Pegadaian savings", SAVINGS_SELL, lambda price: round(0.955 * price, -3)),
    ],
)
@pytest.mark.parametrize("sites", [9], indirect=True)
def test_only_the_mornings_price_is_the_days_outcome(
    sites, collect, writer, chain, series, from_antam
):
    antam = sites.market["antam_sell"]
    antam[DAY] = antam[EVE] + 12_000
    for sites.now in (at(EVE, 19, 30), at(DAY, 6)):
        assert not any(check.is_failure for check in collect(chain).values())
        assert history(writer, series) == []
    # A page of the day that still shows the placeholder.
    sites.always["page-data"] = sites.answer("/galeri24/page-data", "")
    sites.now = at(DAY, 19, 30)
    collect(chain)
    assert history(writer, series) == [(from_antam(antam[DAY]), at(DAY, 10, 30))]


def test_galeri24s_placeholder_stands_only_once_a_later_day_shows_that_none_replaced_it():
    def read(*batches):
        rows = [row for batch in batches for row in layouts.galeri24_batch(*batch)]
        found = galeri24.parse(json.dumps({"results": rows}).encode(), at(MORROW, 20))
        return [(r.date, r.value) for r in found if r.series == "galeri24_antam_sell"]

    evening, morning = (DAY, at(EVE, 18), 900_000), (DAY, at(DAY, 10, 15), 910_000)
    next_evening = (MORROW, at(DAY, 18), 910_000)
    # A page of history may begin between a day's two batches.
    assert read(evening) == []
    assert read(next_evening, morning, evening) == [(DAY, 930_000)]
    assert read(next_evening, evening) == [(DAY, 920_000)]


@pytest.mark.parametrize(
    ("posted_at", "received_at", "is_taken"),
    [
        (at(DAY, 10, 20), at(DAY, 10, 30), True),
        (at(EVE, 18), at(DAY, 11), False),
        (at(EVE, 18), at(MORROW, 6), True),
        # An id that is no time of posting leaves only the clock to go by.
        (at(date(2020, 1, 1), 0), at(DAY, 10), False),
        (at(date(2020, 1, 1), 0), at(DAY, 11), True),
    ],
)
def test_a_savings_price_is_taken_once_it_is_settled(posted_at, received_at, is_taken):
    reply = layouts.pegadaian_chart([(DAY, posted_at, 950_000, 917_000)])
    found = {r.series: r.value for r in pegadaian.parse(reply, received_at)}
    assert found == ({SAVINGS_SELL: 950_000, SAVINGS_BUYBACK: 917_000} if is_taken else {})


def test_savings_prices_under_swapped_labels_are_refused():
    reply = layouts.pegadaian_chart([(DAY, at(DAY, 10, 20), 917_000, 950_000)])
    with pytest.raises(SourceError, match="swapped"):
        pegadaian.parse(reply, at(DAY, 11))


def test_the_captured_savings_chart_gives_a_week_of_both_prices_a_gram(capture):
    reply = capture("pegadaian/chart*")
    found = pegadaian.parse(reply, datetime(2026, 10, 25, 9))
    written = [
        100 * int(entry["harga"])
        for chart in json.loads(reply)["data"]["allGrafik"]
        for entry in chart["jsonFluktuasi"]["priceList"]
    ]
    assert sorted(r.value for r in found) == sorted(written)
    assert len({r.date for r in found}) == 7
    assert all(at(r.date, 10) < r.stamp < at(r.date, 10, 30) for r in found)
