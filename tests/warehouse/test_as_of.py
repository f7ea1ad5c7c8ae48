from datetime import date, datetime, time, timedelta
from random import Random

import pytest

from schemas.readings import Reading
from tests.markets import store
from warehouse.api import Emas
from warehouse.loads import withdraw_load
from warehouse.observations import read_spans

DAY = date(2024, 1, 2)


def antam(value, source, stamp=None):
    return Reading("antam_sell", DAY, value, source, stamp)


def known(writer, moment):
    """By the analysts' macro, which must agree with what the pipeline reads."""
    values = [v for (v,) in writer.rows("SELECT value FROM observations_as_of(?)", [moment])]
    spans = read_spans(writer, ["antam_sell"], moment)
    assert spans.loc[spans["replaced_at"].isna(), "value"].tolist() == values
    return values


def test_each_quote_of_a_day_stands_from_its_own_time(writer):
    quotes = {8: 1.00e6, 15: 1.02e6}
    store(
        writer, [antam(v, "logam_mulia", datetime(2024, 1, 2, hour)) for hour, v in quotes.items()]
    )
    by_hour = [known(writer, datetime(2024, 1, 2, hour)) for hour in (8, 9, 14, 15)]
    assert by_hour == [[], [1.00e6], [1.00e6], [1.02e6]]
    assert writer.value("SELECT count(*) FROM observation_history") == 2


@pytest.mark.parametrize("order", [1, -1])
def test_the_better_source_stands_whichever_came_first(writer, order):
    for reading in [antam(1.00e6, "logam_mulia"), antam(1.01e6, "kontan")][::order]:
        store(writer, [reading])
    assert writer.rows("SELECT value, source FROM observations") == [(1.00e6, "logam_mulia")]


def test_a_fallback_stands_until_the_better_source_speaks(writer):
    store(writer, [antam(1.01e6, "kontan"), antam(1.00e6, "logam_mulia", datetime(2024, 1, 2, 15))])
    assert [known(writer, datetime(2024, 1, 2, hour)) for hour in (10, 16)] == [[1.01e6], [1.00e6]]


def test_a_bare_date_means_six_in_the_morning(writer, home):
    store(writer, [Reading("gold_spot_close", DAY, 2050, "file"), antam(1e6, "file")])
    writer.publish()
    assert writer.rows("SELECT series FROM observations_as_of('2024-01-02')") == []
    assert writer.value("SELECT count(*) FROM observations_as_of(DATE '2024-01-03')") == 2
    assert Emas().observations("gold_spot_close", as_of=date(2024, 1, 3))["value"].tolist() == [
        2050
    ]
    assert len(Emas().observations()) == 2


def test_the_daily_view_shows_inflation_only_once_it_is_released(writer):
    prices = [Reading("antam_sell", date(2024, 2, day), 1e6, "file") for day in (9, 10)]
    rates = [
        Reading("inflation_yoy", day, rate, "file")
        for day, rate in ((date(2023, 12, 1), 2.0), (date(2024, 1, 1), 3.0))
    ]
    store(writer, prices + rates)
    assert writer.rows("SELECT inflation_yoy FROM daily ORDER BY date") == [(2.0,), (3.0,)]


def test_the_daily_view_never_shows_a_rate_that_was_outranked_from_the_start(writer):
    months = [date(2020 + n // 12, n % 12 + 1, 1) - timedelta(1) for n in range(1, 25)]
    for source, rate in (("file", 5.0), ("bank_indonesia", 5.25)):
        store(writer, [Reading("bi_rate", month, rate, source) for month in months])
    store(writer, [Reading("antam_sell", month + timedelta(5), 1e6, "file") for month in months])
    assert writer.rows("SELECT DISTINCT bi_rate FROM daily") == [(5.25,)]


FIRST, LATER = datetime(2024, 1, 2, 10), datetime(2024, 1, 5, 12)


@pytest.mark.parametrize(
    "correction",
    [
        antam(1.00e6, "logam_mulia"),
        antam(1.00e6, "logam_mulia", datetime(2024, 1, 2, 8)),
        antam(1.00e6, "file"),
        antam(1.00e6, "kontan", datetime(2024, 1, 2, 15)),
    ],
)
def test_whatever_changes_what_stood_counts_from_its_arrival(writer, correction):
    store(writer, [antam(1.01e6, "kontan")], FIRST)
    store(writer, [correction], LATER)
    assert [known(writer, at) for at in (LATER - timedelta(seconds=1), LATER)] == [[1.01e6], [1e6]]


def test_a_late_value_that_is_outranked_or_older_changes_nothing(writer):
    store(writer, [antam(1e6, "logam_mulia", datetime(2024, 1, 2, 15))], datetime(2024, 1, 2, 16))
    older_quote = antam(1.02e6, "logam_mulia", datetime(2024, 1, 2, 8))
    store(writer, [antam(1.01e6, "kontan"), older_quote], LATER)
    assert [known(writer, at) for at in (FIRST, datetime(2024, 1, 3), LATER)] == [[], [1e6], [1e6]]


def test_withdrawing_a_wrong_import_gives_the_past_to_its_correction(writer):
    store(writer, [antam(1.01e6, "file")], FIRST)
    store(writer, [antam(1.00e6, "logam_mulia")], LATER)
    withdraw_load(writer, 1)
    assert known(writer, FIRST) == [1.00e6]


def test_no_arrival_changes_what_was_known_before_it(writer):
    """Each date is a case of its own: five arrivals, of any source, value and stamp."""
    choose, days = Random(0).choice, [date(2012, 1, 1) + timedelta(n) for n in range(3000)]
    moments, seen = ["date + INTERVAL 10 HOUR", "date + INTERVAL 16 HOUR"], []

    def draw(day):
        stamp = choose([None, datetime.combine(day, time(8)), datetime.combine(day, time(15))])
        source = choose(["logam_mulia", "file", "kontan"])
        return Reading("antam_sell", day, choose([1.00e6, 1.01e6, 1.02e6]), source, stamp)

    for arrival in (LATER + timedelta(n) for n in range(5)):
        store(writer, map(draw, days), arrival)
        moments.append(f"TIMESTAMP '{arrival}'")
        before, seen = (
            seen,
            [
                writer.rows(
                    f"SELECT date, value FROM observation_spans WHERE available_at <= {moment} "
                    f"AND coalesce(replaced_at > {moment}, true) ORDER BY date"
                )
                for moment in moments
            ],
        )
        assert [
            set(old) ^ set(new) for old, new in zip(before, seen, strict=False) if old != new
        ] == []
    assert len(seen[-1]) == len(days)
