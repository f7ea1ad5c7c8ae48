"""No value counts as known earlier than its file's own evidence allows."""

from datetime import UTC, date, datetime, timedelta
from itertools import count

import pytest

from schemas.common.clock import JAKARTA
from schemas.common.new_york import is_market_open
from schemas.series import GOLD_QUOTE
from tasks.ingest.parsing.unreadable import UnreadableError
from tasks.ingest.parsing.zones import parse_zone
from tests.ingest.importing.samples import as_text, read

HOUR, DAY = timedelta(hours=1), timedelta(days=1)
# In Jakarta time. Europe's clocks change on 29 October, and New York's a week later.
HOURS = [datetime(2023, 10, 22, 12) + n * HOUR for n in range(4 * 168)]
OPENS = list(filter(is_market_open, HOURS))
TRUE = {at + HOUR: 1900 + n % 97 / 4 for n, at in enumerate(OPENS)}


def clock_in(zone, at):
    if zone == "America/New_York+7":
        return clock_in("America/New_York", at) + 7 * HOUR
    return at.replace(tzinfo=JAKARTA).astimezone(parse_zone(zone)).replace(tzinfo=None)


def rows_in(zone, closes=TRUE):
    return [(clock_in(zone, close - HOUR), value) for close, value in closes.items()]


def read_bars(rows, zone, **options):
    found = read(as_text(rows), series=GOLD_QUOTE, zone=parse_zone(zone), **options)
    return {reading.stamp: reading.value for reading in found.readings}, " ".join(found.notes)


@pytest.mark.parametrize(
    ("written", "given", "fault"),
    [
        ("UTC", "WIB", "460 bars from 2023-10-22 are stamped 7 hours early"),
        ("Europe/Athens", "UTC", "stamped 2 hours late"),
        ("Europe/Athens", "UTC+3", "345 bars from 2023-10-30 are stamped an hour early"),
        ("America/New_York+7", "Europe/Athens", "115 bars from 2023-10-30 .* an hour late"),
    ],
)
def test_a_wrong_zone_is_refused_with_the_right_one(written, given, fault):
    with pytest.raises(UnreadableError, match=fault) as refusal:
        read_bars(rows_in(written), given)
    assert f"With --zone {written} they fit" in str(refusal.value)
    closes, notes = read_bars(rows_in(written), written)
    assert (closes, "warning" in notes) == (TRUE, False)


@pytest.mark.parametrize("zone", ["WIB", "UTC+3", "UTC", "America/New_York"])
def test_even_when_forced_no_bar_is_known_before_it_closed(zone):
    closes, notes = read_bars(rows_in("Europe/Athens"), zone, is_forced=True)
    assert "warning: bars fall while the market is shut" in notes
    assert all(at >= true for at, true in zip(sorted(closes), TRUE, strict=True))


def test_opening_times_given_as_closes_are_refused():
    rows = [(f"{at}Z", value) for at, value in rows_in("UTC")]
    with pytest.raises(UnreadableError, match=r"an hour early.*With --stamped open they fit"):
        read_bars(rows, "UTC", stamped="close")


def test_one_day_of_bars_before_the_market_opened_is_refused():
    with pytest.raises(UnreadableError, match="early"):
        read_bars(rows_in("UTC")[:23], "WIB")


def test_pauses_filled_with_the_last_price_are_no_fault_and_hide_none():
    filled, value = {}, 1900
    for at in HOURS[20:]:
        filled[at + HOUR] = value = TRUE.get(at + HOUR, value)
    assert "warning" not in read_bars(rows_in("UTC", filled), "UTC")[1]
    with pytest.raises(UnreadableError, match="7 hours early"):
        read_bars(rows_in("UTC", filled), "WIB")


def test_a_feed_with_no_daily_pause_is_taken():
    opens = [at for at in HOURS if is_market_open(at) or is_market_open(at + HOUR)]
    rows = rows_in("UTC", {at + HOUR: 1900 + n % 7 for n, at in enumerate(opens)})
    assert "warning" not in read_bars(rows, "UTC")[1]


def test_a_token_is_told_by_its_weekends():
    closes, notes = read_bars([(at, 1900 + n % 7) for n, at in enumerate(HOURS)], "UTC")
    assert len(closes) == len(HOURS)
    assert "warning: it trades through weekends" in notes


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("first", "step", "n"),
    [
        (datetime(2023, 10, 20), DAY, 1),
        (datetime(2021, 1, 1), DAY, 900),
        (datetime(2023, 10, 16), 4 * HOUR, 30),
        (datetime(2023, 11, 20), DAY, 2),
        # The last of these is for a day that the hourly bars cover too.
        (datetime(2023, 10, 19), DAY, 5),
    ],
)
def test_longer_bars_among_hourly_ones_are_left_out(first, step, n, order):
    longer = [(first + at * step, 2222) for at in range(n)]
    closes, notes = read_bars(sorted(longer + rows_in("Europe/Athens"))[::order], "Europe/Athens")
    assert closes == TRUE
    assert f"{n} row(s) left out, from {first.date()}" in notes


def read_days(days, write=str, **options):
    content = as_text(zip(map(write, days), count(1900)))
    found = read(content, series="gold_spot_close", **options)
    return {reading.date: reading.stamp for reading in found.readings}


DAYS = [date(2023, 4, 2) + n * DAY for n in range(42)]
WEEKDAYS = [day for day in DAYS if day.weekday() < 5]


@pytest.mark.parametrize(("zone", "hour"), [(None, 7), (UTC, 7), ("WIB", 7), ("UTC-4", 11)])
def test_daily_bars_with_sundays_end_at_midnight(zone, hour):
    zone = parse_zone(zone) if isinstance(zone, str) else zone
    stamps = read_days([day for day in DAYS if day.weekday() != 5], zone=zone)
    assert stamps[date(2023, 4, 4)] == datetime(2023, 4, 5, hour)
    assert all(stamps.values())


def test_a_stray_sunday_delays_only_its_week_and_a_repeated_price_none():
    stamps = read_days(sorted([*WEEKDAYS, date(2023, 4, 16)]))
    assert [day.day for day, stamp in stamps.items() if stamp] == [16, 17, 18, 19, 20, 21]
    filled = [(day, 1900 + sum(of <= day for of in WEEKDAYS)) for day in DAYS[1:]]
    assert not any(r.stamp for r in read(as_text(filled), series="gold_spot_close").readings)


def test_a_close_is_not_known_before_its_own_stamp():
    assert read_days(WEEKDAYS, "{}T23:59:00Z".format)[date(2023, 4, 4)] == datetime(
        2023, 4, 5, 6, 59
    )
    assert not any(read_days(WEEKDAYS, "{}T21:00:00Z".format).values())


@pytest.mark.parametrize(
    ("series", "row", "zone", "stamp"),
    [
        ("usd_idr_jisdor", "2023-05-08 23:00,15000", None, datetime(2023, 5, 8, 23)),
        ("usd_idr_jisdor", "2023-05-08T12:00Z,15000", None, datetime(2023, 5, 8, 19)),
        ("usd_idr_jisdor", "2023-05-08 10:00,15000", None, None),
        ("bi_rate", "2023-05-08 19:00,5.75", None, datetime(2023, 5, 8, 19)),
        ("gold_spot_close", "2023-05-08 23:59,1900", "UTC", datetime(2023, 5, 9, 6, 59)),
        ("gold_spot_close", "2023-05-08 17:00,1900", "America/New_York", None),
    ],
)
def test_a_value_stamped_after_its_usual_release_counts_from_its_stamp(series, row, zone, stamp):
    found = read(f"date,value\n{row}\n".encode(), series=series, zone=zone and parse_zone(zone))
    assert [(r.date, r.stamp) for r in found.readings] == [(date(2023, 5, 8), stamp)]
