"""Kinds of file that were refused, or misread in silence, with invented values."""

import random
import re
from datetime import date, datetime, timedelta

import pytest

from schemas.errors import InputRefusedError
from tasks.ingest.parsing.unreadable import UnreadableError
from tests.ingest.importing.samples import (
    as_text,
    as_workbook,
    by_series,
    emas,
    read,
    stored,
    values_of,
)
from warehouse.api import Emas

DAYS = [date(2022, 1, 3) + timedelta(n) for n in range(112)]
WEEKDAYS = [day for day in DAYS if day.weekday() < 5]
_rng = random.Random(0)
WORLD = {day: round(1800 + _rng.gauss(0, 15), 2) for day in WEEKDAYS}
ANTAM = {day: 940_000 + 1000 * _rng.randrange(20) for day in DAYS if day.weekday() < 6}


def moved(prices, days):
    return {day + timedelta(days): value for day, value in prices.items()}


@pytest.fixture
def save(home):
    def save(name, rows):
        (path := home.root / name).write_bytes(as_text(rows))
        return path

    return save


@pytest.mark.parametrize(
    ("series", "prices", "slip", "word"),
    [
        ("gold_spot_close", WORLD, -1, "early"),
        ("gold_spot_close", WORLD, 1, "late"),
        ("antam_sell", ANTAM, -1, "early"),
    ],
)
def test_the_calendar_shows_dates_that_slipped(series, prices, slip, word):
    content = as_text(moved(prices, slip).items())
    with pytest.raises(UnreadableError, match=f"look one day {word}.*--shift-days {-slip} "):
        read(content, series=series, is_forced=True)
    assert values_of(read(content, series=series, shift_days=-slip)) == prices
    assert values_of(read(content, series=series, shift_days=0)) == moved(prices, slip)
    with pytest.raises(UnreadableError, match="Give --shift-days 0"):
        read(as_text(prices.items()), series=series, shift_days=-1)


def test_a_slip_in_summer_alone_is_not_mended_by_moving_every_date():
    rows = [(day - timedelta(day.month > 2), value) for day, value in WORLD.items()]
    with pytest.raises(UnreadableError, match=r"some dates look one day early.* 2022-03-06"):
        read(as_text(rows))


def test_a_holiday_does_not_hide_a_slip_in_a_short_file():
    days = [day for day in WEEKDAYS[:15] if day != WEEKDAYS[5]]
    with pytest.raises(UnreadableError, match="the dates look one day early"):
        read(as_text((day - timedelta(1), WORLD[day]) for day in days))


@pytest.mark.parametrize("closed", [(), (5,), (5, 6), (4, 5, 6)])
def test_other_weeks_are_no_slip(closed):
    prices = {day: 1800 for day in DAYS if day.weekday() not in closed}
    assert values_of(read(as_text(prices.items()))) == prices


@pytest.mark.parametrize(
    ("series", "premium"), [("gold_spot_close", 1), ("gold_futures_close", 1.01)]
)
def test_a_stored_series_shows_a_slip_that_the_calendar_hides(save, series, premium):
    emas("import", save("gold_spot_close.csv", WORLD.items()))
    filled = {day: WORLD[max(d for d in WORLD if d <= day)] * premium for day in DAYS}
    early = save("b.csv", moved(filled, -1).items())
    with pytest.raises(InputRefusedError, match=r"one day early.*stored gold_spot_close"):
        emas("import", early, "--series", series)
    emas("import", early, "--series", series, "--shift-days", 1)
    assert stored(series) == pytest.approx(filled)


BUYBACK = {day: value - 90_000 for day, value in ANTAM.items()}
BOTH = {"antam_sell": ANTAM, "antam_buyback": BUYBACK}


def two_prices(*headers):
    return [["Tanggal", *headers], *([day, ANTAM[day], BUYBACK[day]] for day in ANTAM)]


@pytest.mark.parametrize(
    ("name", "headers"),
    [
        ("a.csv", ("harga_jual_rupiah_per_gram", "harga_buyback_rupiah_per_gram")),
        ("a.csv", ("Harga Beli (Rp)", "Harga Jual Kembali (Rp)")),
        ("a.csv", ("Harga Emas", "Buyback")),
        ("a.csv", ("Harga Jual Antam", "Harga Beli Antam")),
        ("emas antam.csv", ("Jual (Rp/gram)", "Beli (Rp/gram)")),
    ],
)
def test_plain_headers_name_antams_two_prices(name, headers):
    assert by_series(read(as_text(two_prices(*headers)), name, series=None)) == BOTH


@pytest.mark.parametrize(
    ("name", "header"),
    [("emas.csv", "Harga Beli"), ("antam di pegadaian.csv", "Harga Beli"), ("ubs.csv", "Buyback")],
)
def test_plain_headers_alone_do_not_say_whose_prices_they_are(name, header):
    with pytest.raises(UnreadableError, match="--series"):
        read(as_text(two_prices("Harga Jual", header)), name, series=None)


@pytest.mark.parametrize("flags", [[], ["--series", "antam_sell"], ["--series", "antam_buyback"]])
@pytest.mark.parametrize("headers", [("Harga Beli", "Harga Jual"), ("antam_buyback", "antam_sell")])
def test_swapped_columns_are_refused_with_the_flags_that_settle_it(save, headers, flags):
    path = save("antam.csv", two_prices(*headers))
    with pytest.raises(InputRefusedError, match="the two columns look swapped") as refusal:
        emas("import", path, *flags)
    emas("import", path, *re.search(r"Give (.*) to read", str(refusal.value))[1].split())
    assert {series: stored(series) for series in BOTH} == BOTH


def test_one_swapped_row_is_held_back_alone():
    rows = two_prices("antam_sell", "antam_buyback")
    rows[5][1:] = rows[5][:0:-1]
    found = read(as_text(rows), series=None)
    assert [row.reading.date for row in found.bad_rows] == [rows[5][0]] * 2
    assert len(found.readings) == 2 * len(ANTAM) - 2


def test_prices_swapped_between_two_files_are_refused(save):
    files = save("antam_sell.csv", BUYBACK.items()), save("antam_buyback.csv", ANTAM.items())
    with pytest.raises(InputRefusedError, match="above the stored antam_sell"):
        emas("import", *files)


def students_table(inflation=lambda day: 2 + day.month / 10):
    return [["Tanggal", "Emas", "Inflasi"], *([d, v, inflation(d)] for d, v in ANTAM.items())]


def test_a_month_whose_rows_disagree_is_held_back_alone(save):
    rows = students_table()
    rows[30][2] = 9.9
    flags = "--column", "antam_sell=Emas", "--column", "inflation_yoy=3"
    assert "2 row(s) for quarantine" in emas("import", save("skripsi.csv", rows), *flags)
    assert stored("antam_sell") == ANTAM
    assert stored("inflation_yoy") == {date(2022, m, 1): 2 + m / 10 for m in (1, 3, 4)}


def test_inflation_that_changes_within_every_month_is_refused():
    with pytest.raises(UnreadableError, match="changes within most months"):
        read(as_text(students_table(lambda day: 2 + day.day / 100)), series=None)


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        (["antam_sell=Emas", "antam_sell=3"], "twice"),
        (["antam_sell=Emas", "inflasi=Inflasi"], "no known series"),
        (["antam=Emas"], "must stand a series"),
        (["antam_sell=Perak"], "2 emas, 3 inflasi"),
        (["antam_sell=Emas", "antam_buyback=2"], "one column to two series"),
    ],
)
def test_a_wrong_mapping_is_refused(save, columns, cause):
    with pytest.raises(InputRefusedError, match=cause):
        emas("import", save("a.csv", students_table()), *(f"--column={c}" for c in columns))


def test_a_header_may_hold_an_equals_sign(save):
    path = save("a.csv", [["Date", "GC=F", "SI=F"], *([d, v, 25] for d, v in WORLD.items())])
    emas("import", path, "--series", "gold_futures_close", "--column", "GC=F")
    assert stored("gold_futures_close") == WORLD


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Local time,Close", "{:%d.%m.%Y} 00:00:00.000 GMT+0700,{}"),
        ("Date,Close", "{:%Y-%m-%d} 00:00 UTC+8,{}"),
        ("Date,Close", "{:%a %b %d %Y} 00:00:00 GMT+0700 (Western Indonesia Time),{}"),
        ("Date, Price, Open", "{:%b %d, %Y}, {}, 1900"),
        ("Date,Price,Note", "{:%b %d, %Y},{},"),
        ("", "{:%b %d, %Y},{}"),
        ("No,Date,Price", "7,{:%A, %B %d, %Y},{}"),
        ("Tanggal,Harga", "Senin, {:%d/%m/%Y},{}"),
        ("Hari,Tanggal,Harga", "Senin,{:%d/%m/%Y},{}"),
    ],
)
@pytest.mark.parametrize(("series", "prices"), [("gold_spot_close", WORLD), ("antam_sell", ANTAM)])
def test_zones_and_unquoted_commas_in_a_date(header, row, series, prices):
    content = "\n".join([header, *(row.format(*pair) for pair in prices.items())]).encode()
    assert values_of(read(content, series=series)) == prices


def test_prices_per_hundredth_of_a_gram():
    def table(*headers, extra=()):
        return as_text([["Tanggal", *headers], *([d, v // 100, *extra] for d, v in ANTAM.items())])

    with pytest.raises(UnreadableError, match=r"--unit .*IDR/0\.01g"):
        read(table("Harga"), series="antam_sell")
    assert values_of(read(table("Harga"), series="antam_sell", unit="IDR/0.01g")) == ANTAM
    assert values_of(read(table("Harga per 0,01 gr"), series="antam_sell")) == ANTAM
    assert values_of(read(table("Harga", "Unit", extra=[0.01]), series="antam_sell")) == ANTAM


def with_earlier_row(day, value):
    rows = list(ANTAM.items())
    rows.insert(list(ANTAM).index(day), (day, value))
    return rows


@pytest.mark.parametrize(
    ("order", "words"),
    [(1, "the later row stands"), (-1, "newest first, so the upper row was taken as the later")],
)
@pytest.mark.parametrize("earlier", [930_000, 490_000])
def test_of_a_repriced_day_the_later_row_stands(order, words, earlier):
    found = read(as_text(with_earlier_row(DAYS[9], earlier)[::order]), series="antam_sell")
    assert (values_of(found), found.bad_rows) == (ANTAM, [])
    assert f"{words}: {DAYS[9]} is {ANTAM[DAYS[9]]:,}" in found.notes[-1]
    is_guess = order < 0
    assert ("a guess" in found.notes[-1]) == is_guess
    assert [r.stamp.hour for r in found.readings if r.stamp] == ([23] if is_guess else [0, 23])


@pytest.mark.parametrize(("series", "grams"), [("antam_sell", 1), ("antam_bar_5g", 5)])
def test_a_repricing_with_no_time_is_not_known_until_its_day_ends(home, series, grams):
    day, rows = DAYS[9], [(d, grams * v) for d, v in with_earlier_row(DAYS[9], 930_000)]
    for last in (-1, None):
        (path := home.root / "prices.csv").write_bytes(as_text(rows[:last]))
        emas("import", path, "--series", series)
    known = (Emas().observations(series, as_of=f"{day}T{at}") for at in ("20:00", "23:59:59"))
    assert [seen["value"].iloc[-1] / grams for seen in known] == [930_000, ANTAM[day]]
    assert stored(series)[day] == grams * ANTAM[day]
    assert len(Emas().view("observation_history")) == len(rows)


def test_two_rows_are_no_repricing_without_an_order_or_far_apart():
    shuffled = with_earlier_row(DAYS[9], 930_000)
    random.Random(0).shuffle(shuffled)
    gift_bar = sorted([*ANTAM.items(), (DAYS[9], 1_100_000)])
    for rows in (shuffled, gift_bar):
        found = read(as_text(rows), series="antam_sell")
        assert [row.reading.date for row in found.bad_rows] == [DAYS[9]] * 2


@pytest.mark.parametrize("series", ["antam_sell", "antam_bar_2g"])
def test_a_column_of_times_orders_a_days_prices(series):
    content = b"Tanggal,Jam,Harga\n2022-01-03,15.30,951000\n2022-01-03,08.30,940000"
    last = max(read(content, series=series).readings, key=lambda reading: reading.stamp)
    assert (last.stamp, last.value) == (datetime(2022, 1, 3, 15, 30), 951_000)


WEIGHTS = (0.5, 1, 2, 3, 5, 10, 25, 50, 100, 250, 500, 1000)


@pytest.mark.parametrize(
    ("header", "write"),
    [("weight_g", str), ("Berat", lambda g: f"{g:,} gr".translate(str.maketrans(",.", ".,")))],
)
def test_case_23_of_twelve_weights_the_one_gram_row_is_taken(header, write):
    rows = [
        [day, write(g), kind, g * (price - 50_000) + 50_000 + extra, g * BUYBACK[day]]
        for day, price in ANTAM.items()
        for g in WEIGHTS
        for kind, extra in [("Emas Batangan", 0), ("Gift Series", 20_000)][: 1 + (g == 1)]
    ]
    table = [["Tanggal", header, "Jenis", "Harga", "Buyback"], *rows]
    found = read(as_text(table), series=None)
    assert (by_series(found), found.bad_rows) == (BOTH, [])
    assert values_of(read(as_text(row[:4] for row in table), series="antam_sell")) == ANTAM
    five_grams = values_of(read(as_text(table), series="antam_bar_5g"))
    assert five_grams == {day: 5 * price - 200_000 for day, price in ANTAM.items()}
    with pytest.raises(UnreadableError, match="no row for the 1 g bar"):
        read(as_text(row for row in table if row[1] != write(1)), series=None)
    with pytest.raises(UnreadableError, match="several rows"):
        read(as_text([row[0], row[3]] for row in table), series="antam_sell")


def test_of_a_column_for_each_weight_the_one_gram_column_is_taken():
    rows = [
        ["Tanggal", "0.5 gr", "1 gr", "2 gr"],
        *([d, v / 2, v, 2 * v] for d, v in ANTAM.items()),
    ]
    assert values_of(read(as_text(rows), series="antam_sell")) == ANTAM


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "it is empty"),
        (b"\xef\xbb\xbf\r\n,,\r\n", "it is empty"),
        (as_workbook(Harga=[]), "it is empty"),
        (b"Harga emas\nTanggal,Harga\n", r"a header, 'Tanggal \| Harga', and no rows"),
        (b"Tanggal\n2022-01-03\n2022-01-04", "no column of prices.*'2022-01-03'"),
        (
            b"Tanggal,Toko\n2022-01-03,Pulogadung",
            r"no column of prices.*'2022-01-03 \| Pulogadung'",
        ),
        (b"Date,Volume\n2022-01-03,70", r"no column of prices.*'2022-01-03 \| 70'"),
        (b"Date,Price\nweek one,1800\nweek two,1810", r"dates cannot be read.*'week one \| 1800'"),
        (b"Date,Price\n2022-31-01,1800", r"dates cannot be read.*'2022-31-01 \| 1800'"),
        (b"Price\n1800\n1810", "no column of dates"),
        (b"<html><body>Loading</body></html>", "save it from a browser"),
    ],
    ids=lambda part: part if isinstance(part, str) else "",
)
def test_a_file_without_a_table_is_refused_with_its_own_cause(content, cause):
    with pytest.raises(UnreadableError, match=cause):
        read(content)


@pytest.mark.parametrize(
    ("name", "header", "series"),
    [
        ("brent-daily.csv", "Price", "brent_oil"),
        ("DX-Y.NYB.csv", "Close", "dollar_index"),
        ("^VIX.csv", "Close", "vix"),
        ("VIX_History.csv", "CLOSE", "vix"),
        ("fredgraph.csv", "DCOILBRENTEU", "brent_oil"),
    ],
)
def test_the_drivers_are_recognised_unaided(name, header, series):
    content = f"Date,{header}\n2022-01-03 16:00-05:00,81.919998\n2022-01-04 16:00-05:00,null"
    assert by_series(read(content.encode(), name, series=None)) == {series: {DAYS[0]: 81.92}}


def test_futures_are_not_taken_for_spot_oil():
    with pytest.raises(UnreadableError, match="--series"):
        read(b"Date,Price\n2022-01-03,80", "Brent Oil Futures Historical Data.csv", series=None)


@pytest.mark.parametrize(("vix", "others"), [(20, {"vix"}), (0.5, set())])
def test_a_driver_beside_gold_never_keeps_gold_out(vix, others):
    found = read(f"Date,Close,VIX\n2022-01-03,1800,{vix}".encode(), "XAUUSD.csv", series=None)
    assert by_series(found).keys() == {"gold_spot_close", *others}
    assert any("vix is left out" in note for note in found.notes) == (not others)
