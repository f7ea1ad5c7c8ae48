"""Hourly bars: their zone, their length, and when each counts as known."""

from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from schemas.common.clock import now
from schemas.errors import InputRefusedError
from schemas.series import GOLD_QUOTE
from tasks.ingest.parsing.unreadable import UnreadableError
from tasks.ingest.parsing.zones import parse_zone
from tests.ingest.importing.samples import as_text, as_workbook, emas, read, values_of
from warehouse.api import Emas

ATHENS = ZoneInfo("Europe/Athens")
HOUR = timedelta(hours=1)
# New York's clocks have changed by this week, and Europe's have not.
OPENS = [datetime(2024, 3, 20, 15) + n * HOUR for n in range(6)]
CLOSES = {datetime(2024, 3, 20, 21) + n * HOUR: 2100.5 + n for n in range(6)}


def bars(*write, header=("DateTime",), opens=OPENS):
    rows = [
        [*(cell(at) for cell in write or [str]), 2100 + n, 2102 + n, 2099 + n, 2100.5 + n, 70]
        for n, at in enumerate(opens)
    ]
    return [[*header, "Open", "High", "Low", "Close", "TickVolume"], *rows] if header else rows


def quotes(content, name="XAUUSD.csv", **options):
    found = read(content, name, **{"series": None} | options)
    assert {(r.series, r.date == r.stamp.date()) for r in found.readings} == {(GOLD_QUOTE, True)}
    return {reading.stamp: reading.value for reading in found.readings}


def in_utc(at):
    return at.replace(tzinfo=ATHENS).astimezone(UTC)


def test_case_24_a_bar_is_available_once_it_has_closed(home):
    (path := home.root / "XAUUSD_H1.csv").write_bytes(as_text(bars(opens=OPENS[2:3])))
    assert "stamped at the open in Europe/Athens" in emas("import", path, "--zone", "Europe/Athens")
    (quote,) = Emas().view("quotes").itertuples()
    assert (quote.value, quote.available_at) == (2100.5, datetime(2024, 3, 20, 23))


DAY, CLOCK = "{:%Y.%m.%d}".format, "{:%H:%M}".format
BARE = {
    "one column": as_text(bars("{:%Y.%m.%d %H:%M:%S}".format)),
    "metatrader 4": as_text(bars(DAY, CLOCK, header=None)),
    "metatrader 5": as_text(bars(DAY, CLOCK, header=("<DATE>", "<TIME>")), "\t", "utf-16"),
    "compact": as_text(bars("{:%Y%m%d %H%M%S}".format, header=None), ";"),
    "newest first": as_text([bars()[0], *bars()[:0:-1]]),
    "workbook": as_workbook(H1=bars(datetime.date, datetime.time, header=("Date", "Time"))),
}
ZONED = {
    "iso": as_text(bars(lambda at: at.replace(tzinfo=ATHENS).isoformat())),
    "gmt": as_text(bars("{:%d.%m.%Y %H:%M:%S}.000 GMT+0200".format)),
    "epoch": as_text(bars(lambda at: int(in_utc(at).timestamp()))),
    **{
        f"epoch in 1e-{n} s": as_text(bars(lambda at, n=n: int(in_utc(at).timestamp()) * 10**n))
        for n in (3, 6, 9)
    },
    "header": as_text(bars(lambda at: f"{in_utc(at):%d.%m.%Y %H:%M}", header=("Gmt time",))),
}


@pytest.mark.parametrize("layout", BARE)
@pytest.mark.parametrize("name", ["XAUUSD.csv", "bars.csv"])
def test_bare_times_need_a_zone(layout, name):
    with pytest.raises(UnreadableError, match="Give --zone"):
        quotes(BARE[layout], name)
    assert quotes(BARE[layout], name, zone=ATHENS) == CLOSES


@pytest.mark.parametrize("layout", ZONED)
@pytest.mark.parametrize("zone", [None, ZoneInfo("Asia/Tokyo")])
def test_times_that_carry_a_zone_keep_it(layout, zone):
    assert quotes(ZONED[layout], zone=zone) == CLOSES


@pytest.mark.parametrize("minutes", [5, 30, 240])
@pytest.mark.parametrize(("stamped", "lag"), [("open", 1), ("close", 0)])
def test_a_bar_closes_after_its_own_length(minutes, stamped, lag):
    length = timedelta(minutes=minutes)
    content = as_text(bars(opens=[OPENS[0] + n * length for n in (0, 1, 2, 4)]))
    first = min(quotes(content, zone=ATHENS, stamped=stamped))
    assert first == datetime(2024, 3, 20, 20) + lag * length


@pytest.mark.parametrize("hours", [6, 12, 24])
def test_longer_bars_are_not_taken_to_close_after_an_hour(hours):
    content = as_text(bars(opens=[OPENS[0] + n * hours * HOUR for n in range(6)]))
    with pytest.raises(UnreadableError, match=f"{hours} hours apart"):
        quotes(content, series=GOLD_QUOTE, zone=ATHENS)
    assert len(quotes(content, series=GOLD_QUOTE, zone=ATHENS, stamped="close")) == 6


@pytest.mark.parametrize(("rows", "hours"), [(2, 1), (30, 4)])
def test_the_files_name_gives_the_length_only_of_a_few_bars(rows, hours):
    content = as_text(bars(opens=[OPENS[0] + 4 * n * HOUR for n in range(rows)]))
    first = min(quotes(content, "XAUUSD_2024_H1.csv", zone=ATHENS))
    assert first == datetime(2024, 3, 20, 20) + hours * HOUR


def test_a_close_is_not_taken_before_its_market_has_closed():
    tomorrow = now().date() + timedelta(1)
    content = as_text([tomorrow - timedelta(back), 2000] for back in (3, 0))
    assert list(values_of(read(content, series="gold_spot_close"))) == [tomorrow - timedelta(3)]


@pytest.mark.parametrize("order", [1, -1])
def test_an_hour_that_the_clocks_repeat_is_told_apart_by_order(order):
    header, *rows = bars(opens=[datetime(2023, 10, 29, hour) for hour in (1, 2, 3, 3, 4)])
    found = quotes(as_text([header, *rows[::order]]), zone=ATHENS)
    assert found == {datetime(2023, 10, 29, 6 + n): 2100.5 + n for n in range(5)}


@pytest.mark.parametrize(
    ("day", "reason"), [(datetime(2023, 10, 29), "03:00 twice"), (datetime(2024, 3, 31), "skipped")]
)
def test_an_hour_with_no_one_place_in_time_is_held_back(day, reason):
    content = as_text(bars(opens=[day + n * HOUR for n in range(1, 6)]))
    found = read(content, series=GOLD_QUOTE, zone=ATHENS)
    assert [reading.value for reading in found.readings] == [2100.5, 2101.5, 2103.5, 2104.5]
    assert [reason in row.reason for row in found.bad_rows] == [True]


@pytest.mark.parametrize("zone", [None, ATHENS])
@pytest.mark.parametrize("hour", [0, 23])
def test_daily_bars_stay_daily_whatever_their_hour(zone, hour):
    opens = [datetime(2024, 3, day, hour) for day in (18, 19, 20)]
    found = read(as_text(bars(opens=opens)), "XAUUSD.csv", series=None, zone=zone)
    assert {reading.series for reading in found.readings} == {"gold_spot_close"}
    assert values_of(found) == {date(2024, 3, 18 + n): 2100.5 + n for n in range(3)}


def test_a_daily_file_that_ends_in_one_day_of_quotes_stays_daily():
    opens = [datetime(2024, 3, day) for day in (11, 12, 13, 14, 15, 18, 19)]
    opens += [OPENS[0] + n * HOUR / 4 for n in range(20)]
    assert len(values_of(read(as_text(bars(opens=opens)), "XAUUSD.csv", series=None))) == 7


def test_antams_hourly_postings_need_no_zone_but_take_one():
    postings = [at - 7 * HOUR for at in OPENS]
    content = as_text([at, 1_000_000] for at in postings)
    for zone, hours in ((None, 0), (UTC, 7)):
        found = read(content, series="antam_sell", zone=zone)
        assert [reading.stamp for reading in found.readings] == [
            at + hours * HOUR for at in postings
        ]


@pytest.mark.parametrize(
    ("content", "name", "series", "cause"),
    [
        (BARE["one column"], "a.csv", "gold_spot_close", f"--series {GOLD_QUOTE}"),
        (BARE["one column"], "USDTIDR-60.csv", None, "which series"),
        (BARE["one column"], "GC=F.csv", None, "hourly futures bars.*Download daily"),
        (BARE["one column"], "comex.csv", None, "hourly futures bars"),
        (BARE["one column"], "DXY.csv", None, "dollar_index is daily. Download daily"),
        (b"2024-03-19,2100\n2024-03-20,2101", "a.csv", GOLD_QUOTE, "no time of day"),
    ],
)
def test_other_things_are_not_taken_for_quotes(content, name, series, cause):
    with pytest.raises(UnreadableError, match=cause):
        read(content, name, series=series, zone=ATHENS)


def test_the_operator_is_told_of_a_misspelt_zone_and_of_bars_left_out(home):
    (path := home.root / "XAUUSD_H1.csv").write_bytes(BARE["one column"])
    with pytest.raises(InputRefusedError, match="did you mean Europe/Athens"):
        emas("import", path, "--zone", "Athen")
    assert "6 added" in emas("import", path, "--zone", "UTC+2")
    assert "5 bar(s) left out: another quote" in emas("import", path, "--zone", "+03:00")


def test_the_real_hourly_file(home, real_data):
    content = (real_data / "hourly" / "XAUUSD_H1.csv").read_bytes()
    found = read(content, series=GOLD_QUOTE, zone=parse_zone("Europe/Athens"))
    assert (len(found.readings), found.bad_rows) == (51_795, [])
    assert "warning" not in str(found.notes)

    header, *rows = content.splitlines()
    (path := home.root / "XAUUSD_H1.csv").write_bytes(b"\n".join([header, *rows[-200:]]))
    assert "warning" not in emas("import", path, "--zone", "Europe/Athens")
    last = Emas().view("quotes").sort_values("available_at").iloc[-1]
    assert (last["value"], last["available_at"]) == (2624.43, datetime(2025, 1, 1, 5))


@pytest.mark.parametrize("zone", ["Europe/Berlin", "WIB"])
def test_the_real_hourly_file_shows_a_wrong_zone_across_a_change_of_clocks(real_data, zone):
    header, *rows = (real_data / "hourly" / "XAUUSD_H1.csv").read_bytes().splitlines()
    with pytest.raises(UnreadableError, match="With --zone Europe/Athens "):
        read(b"\n".join([header, *rows[-1500:]]), series=GOLD_QUOTE, zone=parse_zone(zone))
