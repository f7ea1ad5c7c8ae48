import io
import json
import subprocess
import sys
import time
import zipfile
from dataclasses import replace
from datetime import date, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from schemas.series import BUILT_IN_SERIES
from tasks.ingest.importing.options import ImportOptions
from tasks.ingest.importing.reader import parse_file
from tasks.ingest.parsing.dates import read_date_column
from tasks.ingest.parsing.numbers import read_number_column
from tasks.ingest.parsing.unreadable import UnreadableError
from tasks.lab.simulation import layouts
from tests.commands import EMAS
from tests.ingest.importing.samples import (
    CONTAINERS,
    DATE_STYLES,
    NUMBER_STYLES,
    PRICES,
    SERIES,
    as_text,
    as_workbook,
    by_series,
    read,
    rows_of,
    values_of,
)


@settings(max_examples=200)
@given(
    write_date=st.sampled_from(list(DATE_STYLES.values())),
    write_number=st.sampled_from(list(NUMBER_STYLES.values())),
    has_header=st.booleans(),
    title=st.sampled_from([[], [["Harga émas"], []], [["Diunduh", "2023-12-31"], ["", ""]]]),
    separator=st.sampled_from(",;\t|"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    shuffler=st.randoms(use_true_random=False),
)
def test_however_a_table_is_saved_it_reads_the_same(
    write_date, write_number, has_header, title, separator, encoding, line_end, shuffler
):
    header, *body = rows_of(write_date, write_number)
    body += [[], ["", ""]]
    shuffler.shuffle(body)
    found = read(
        as_text(
            [*title, *[header] * has_header, *body, ["Sumber: toko"]], separator, encoding, line_end
        )
    )
    assert (values_of(found), found.bad_rows) == (PRICES, [])


@pytest.mark.parametrize("container", CONTAINERS)
def test_every_container_reads_the_same(container):
    assert values_of(read(CONTAINERS[container])) == PRICES


@given(
    days=st.lists(st.dates(date(1975, 1, 1), date(2024, 12, 31)), min_size=1, max_size=6),
    pattern=st.sampled_from(
        ["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%m-%d-%y", "%y-%m-%d", "%Y/%m/%d", "%d %B %Y"]
    ),
)
def test_a_column_of_dates_is_read_rightly_or_refused(days, pattern):
    try:
        whens = read_date_column([day.strftime(pattern) for day in days], None, is_daily=True)
    except UnreadableError as error:
        assert "--dates" in str(error)
    else:
        assert [when.moment.date() for when in whens] == days


@given(
    values=st.lists(
        st.integers(3_000_000, 49_000_000).map(lambda n: n / 1000), min_size=1, max_size=6
    ),
    pattern=st.sampled_from([",.0f", ",.2f", ",.3f", ".3f", ".0f"]),
    marks=st.sampled_from([",.", ".,"]),
)
def test_a_column_of_numbers_is_read_rightly(values, pattern, marks):
    cells = [format(value, pattern).translate(str.maketrans(",.", marks)) for value in values]
    expected = [round(value, int(pattern[-2])) for value in values]
    assert read_number_column(cells, None, BUILT_IN_SERIES["usd_idr_sell"]) == expected


@pytest.mark.parametrize("zone", ["UTC", "America/New_York"])
@pytest.mark.parametrize("stamp", ["2026-09-25T00:00:00+07:00", "2026-09-24T17:00:00Z"])
def test_case_12_a_jakarta_midnight_keeps_its_date(zone, stamp, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("TZ", zone)
        time.tzset()
        found = read(f"{stamp},15000".encode(), series="usd_idr_jisdor")
    time.tzset()
    assert values_of(found) == {date(2026, 9, 25): 15000}


def test_case_15_filler_is_dropped_and_deflation_is_kept():
    rows = [("Februari 2003", "-0,09 %"), ("Januari 2003", "1,5 %"), ("Desember 2002", "0,00 %")]
    found = read(layouts.bi_export("Data Inflasi", rows), series=None)
    assert values_of(found) == {date(2003, 2, 1): -0.09, date(2003, 1, 1): 1.5}


WIDE = as_text([["date", "Toko A", "Toko B"], ["2023-01-02", 1900, 1950]])
FRACTIONS = b"bulan,inflasi\n2023-01,0.035\n2023-02,0.031"


@pytest.mark.parametrize(
    ("content", "options", "flag", "settled", "expected"),
    [
        (
            b"01/02/2023,1900\n02/02/2023,1910",
            {},
            "dates",
            "day-first",
            {date(2023, 2, 1): 1900, date(2023, 2, 2): 1910},
        ),
        (
            b"13/02/2023,1900\n02/14/2023,1910",
            {},
            "dates",
            "month-first",
            {date(2023, 2, 14): 1910},
        ),
        (b"2023-01-02;1900,5\n2023-01-03;1910.5", {}, "decimal", ",", {date(2023, 1, 2): 1900.5}),
        (WIDE, {}, "column", "toko b", {date(2023, 1, 2): 1950}),
        (b"2023-01-02,1900", {"series": None}, "series", SERIES, {date(2023, 1, 2): 1900}),
        (
            b"2023-01-02,1010",
            {"series": "antam_sell"},
            "unit",
            "thousands",
            {date(2023, 1, 2): 1_010_000},
        ),
        (b"2023-01-02,60", {}, "unit", "USD/g", {date(2023, 1, 2): 1866.208608}),
        (
            FRACTIONS,
            {"series": None},
            "unit",
            "fraction",
            {date(2023, 1, 1): 3.5, date(2023, 2, 1): 3.1},
        ),
        (
            b"date,buyback\n2023-01-02,900000",
            {"series": "antam_sell"},
            "column",
            "2",
            {date(2023, 1, 2): 900_000},
        ),
        (
            as_workbook(A=[["2023-01-02", 1900]], B=[["2023-01-02", 1950]]),
            {},
            "sheet",
            "b",
            {date(2023, 1, 2): 1950},
        ),
    ],
    ids=lambda part: part if isinstance(part, str) else "",
)
def test_what_is_unclear_is_refused_with_the_flag_that_settles_it(
    content, options, flag, settled, expected
):
    with pytest.raises(UnreadableError, match=f"--{flag}"):
        read(content, **options)
    assert values_of(read(content, **options | {flag: settled})) == expected


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"\xd0\xcf\x11\xe0\0\0\0\x01" * 3 + b"x" * 400, "not text"),
        (b"PK\x03\x04junk", "workbook"),
        (b'[{"date": "2023-01-02", ', "not valid JSON"),
        (b"[" * 100_000, "not valid JSON"),
        (b"date,price\n2023-01-02,1,900.5\n2023-01-03,1,910.5", "in quotes"),
        (as_text([f"2023-01-02 {hour}:00", 1900 + hour] for hour in range(10, 20)), "several rows"),
        (
            as_text(
                [f"01/{month:02}/{year}", 1900]
                for year in (2020, 2021, 2022)
                for month in range(1, 13)
            ),
            "a month apart",
        ),
        (as_workbook(A=[[datetime(2023, 12, 1), 1900], ["13/01/2023", 1910]]), "swapped"),
        (b"Kurs Transaksi SGD\nNO,Kurs Jual,Tanggal\n1,11000,2023-01-02", "SGD"),
    ],
    ids=lambda part: part if isinstance(part, str) else "",
)
def test_what_cannot_be_read_is_refused_with_its_cause(content, cause):
    with pytest.raises(UnreadableError, match=cause):
        read(content)


def test_bad_rows_are_held_back_and_good_ones_read():
    header, *body = rows_of()
    bad = [
        ["2023-02-30", "1900"],
        ["2023-07-01", "19OO"],
        ["2023-07-02", "1900"],
        ["2023-07-02", "1901"],
    ]
    found = read(as_text([header, bad[0], *body, *bad[1:], ["2023-07-03", "#N/A"]]))
    assert values_of(found) == PRICES
    assert [row.raw for row in found.bad_rows] == [" | ".join(row) for row in bad]


def test_wide_and_long_tables_give_several_series():
    wide = b"date,antam_sell,Harga Buyback,note\n2023-01-02,1000000,900000,x\n2023-01-03,,901000,y"
    long = b"series,date,value\nantam_sell,2023-01-02,1000000\n"
    long += b"antam_buyback,2023-01-02,900000\nantam_buyback,2023-01-03,901000"
    for content in (wide, long):
        found = [(r.series, r.value) for r in read(content, series=None).readings]
        assert found == [
            ("antam_sell", 1e6),
            ("antam_buyback", 900_000),
            ("antam_buyback", 901_000),
        ]


@pytest.mark.parametrize("write", [int, float, str])
def test_antams_chart_stamps_are_jakarta_clock_time(write):
    evening = int((datetime(2023, 1, 2, 19) - datetime(1970, 1, 1)).total_seconds() * 1000)
    (reading,) = read(
        json.dumps([[write(evening), 1_000_000]]).encode(), "antam_sell.json", series=None
    ).readings
    assert (reading.date, reading.stamp, reading.source) == (
        date(2023, 1, 2),
        datetime(2023, 1, 2, 19),
        "logam_mulia",
    )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_page_saved_from_antams_site_is_read(encoding):
    page = layouts.antam_new(date(2023, 1, 2), 1_000_000, 900_000).decode().encode(encoding)
    found = {r.series: r.value for r in read(page, "saved.html", series=None).readings}
    assert found.items() >= {"antam_sell": 1_000_000, "antam_buyback": 900_000}.items()


def test_flags_that_a_saved_page_has_no_use_for_are_named():
    page = layouts.antam_new(date(2023, 1, 2), 1_000_000, 900_000)
    assert len(read(page, "saved.html", series=None).notes) == 1
    notes = read(page, "saved.html", series=None, shift_days=1, decimal="comma").notes
    assert "--decimal, --shift-days had no effect" in notes[1]


def workbook_that_unpacks_to_200_mb():
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(200 * 2**20))
    return file.getvalue()


@pytest.mark.skipif(sys.platform != "linux", reason="the memory cap is Linux's")
@pytest.mark.parametrize(
    "build",
    [
        lambda: bytes(33 * 2**20),
        lambda: b"[" + b"[]," * 10**7,
        lambda: b"<html>" + b"<b>" * 10**7,
        lambda: b"<html>Harga Dasar" + b"<b></b>" * 4 * 10**6,
        lambda: b"\n" * 10**6 + b"x",
        workbook_that_unpacks_to_200_mb,
    ],
    ids=["file", "json", "page", "a source's page", "rows", "workbook"],
)
@pytest.mark.slow
def test_input_past_the_limits_is_refused_within_a_memory_cap(home, build):
    (path := home.root / "huge").write_bytes(build())
    capped = ["sh", "-c", 'ulimit -d 1000000; exec "$@"', "sh", *EMAS, "import", path]
    result = subprocess.run(capped, text=True, capture_output=True, timeout=120)
    assert result.returncode == 2, result.stderr
    assert "more than" in result.stderr or "over the limit" in result.stderr


YAHOO = [
    ["Price", "Close", "Open", ""],
    ["Ticker", "GC=F", "GC=F", ""],
    ["Date", "", "", "checked"],
    *([day, value, 1900, "ok"] for day, value in PRICES.items()),
]
EDITED = {
    "totals": [*rows_of(), ["Total", 61038.75], ["Rata-rata", 2034.6]],
    "three header rows and a remark": YAHOO,
    "three header rows, reversed": [row[::-1] for row in YAHOO],
    "notes of several lines": [["a\n\nnote, or two", *row] for row in rows_of()],
    "years as numbers": [
        ["Tahun", "Bulan", "Tanggal", "Harga"],
        *([f"{d.year:,}", f"{d.month}.0", f"{d.day}.0", v] for d, v in PRICES.items()),
    ],
    "a date cut at its comma": [
        ["Date", "Price"],
        *([f"{d:%b %d}", d.year, v] for d, v in PRICES.items()),
    ],
}


@pytest.mark.parametrize("edit", EDITED)
def test_a_table_edited_in_a_spreadsheet_reads_the_same(edit):
    found = read(as_text(EDITED[edit], ";"))
    assert (values_of(found), found.bad_rows) == (PRICES, [])


def test_stray_quotes_take_in_no_other_row():
    content = "\n".join(f'{day},{value},a 5" box' for day, value in PRICES.items())
    assert values_of(read(content.encode())) == PRICES


def test_rows_of_an_unknown_series_are_counted():
    content = b"series,date,value\nantam_sell,2023-01-02,1000000\nantam_sel,2023-01-03,1000000"
    assert "1 row(s) left out" in " ".join(read(content, series=None).notes)


def test_a_saved_page_leaves_a_series_of_the_users_own_alone():
    own = replace(BUILT_IN_SERIES["antam_bar_2g"], title="My dealer's price")
    page = layouts.antam_new(date(2023, 1, 2), 1_000_000, 900_000)
    assert own.id in by_series(parse_file("a.html", page, ImportOptions(), BUILT_IN_SERIES))
    found = parse_file("a.html", page, ImportOptions(), {**BUILT_IN_SERIES, own.id: own})
    assert own.id not in by_series(found)
