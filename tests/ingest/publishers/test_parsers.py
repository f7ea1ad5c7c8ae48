import io
import json
import re
import time
from datetime import date, datetime

import pandas as pd
import pytest

from tasks.ingest.parsing.pages import Form
from tasks.ingest.parsing.replies import SourceError
from tasks.ingest.publishers import (
    bi_indicators,
    bi_kurs_page,
    bi_service,
    ecb,
    kontan,
    logam_mulia,
    wgc,
    yahoo,
)
from tasks.lab.simulation import layouts
from tests.ingest.publishers.layouts import antam_old

NOW = datetime(2026, 12, 1, 6)
DAY = date(2026, 9, 25)


def plain(readings):
    return [(reading.series, str(reading.date), reading.value) for reading in readings]


@pytest.mark.parametrize("zone", ["UTC", "America/New_York"])
def test_case_12_a_jakarta_midnight_keeps_its_day(zone):
    try:
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("TZ", zone)
            time.tzset()
            reply = layouts.bi_dataset("subkursasing", [(DAY, 15_000, 15_000)])
            assert [reading.date for reading in bi_service.parse_jisdor(reply, NOW)] == [DAY]
    finally:
        time.tzset()


@pytest.mark.parametrize("layout", [layouts.antam_new, antam_old])
def test_case_14_only_the_plain_gram_is_taken(layout):
    page = layout(DAY, 2_111_000)
    assert plain(logam_mulia.parse_page(page)) == [
        ("antam_bar_0_5g", str(DAY), 1_105_500),
        ("antam_sell", str(DAY), 2_111_000),
        ("antam_bar_2g", str(DAY), 4_162_000),
    ]
    with pytest.raises(SourceError):
        logam_mulia.parse_page(page.replace(b">Emas Batangan<", b">Emas Batangan Imlek<"))


def test_the_old_buyback_page_is_read_only_with_its_date():
    field = b'<input type="hidden" id="valBasePrice" value="1999000.00">'
    dated = field + b"<p>Perubahan Terakhir: 25 Sep 2026 08:20:00</p>"
    assert plain(logam_mulia.parse_page(dated)) == [("antam_buyback", str(DAY), 1_999_000)]
    with pytest.raises(SourceError, match="which day"):
        logam_mulia.parse_page(field)


def test_case_15_filler_is_dropped_and_deflation_kept():
    rows = [("Februari 2025", "-0,11 %"), ("Maret 2025", "0.00 %"), ("Desember 2002", "0.00 %")]
    readings = bi_indicators.parse_inflation(layouts.bi_indicator("Data Inflasi", rows), NOW)
    assert [(str(r.date), r.value) for r in readings] == [("2025-02-01", -0.11), ("2025-03-01", 0)]


@pytest.mark.parametrize(("every", "cause"), [("2B", "thinned"), ("D", "spot"), ("h", "spot")])
def test_case_17_thinned_or_spot_points_are_not_the_fix(every, cause):
    stamps = pd.date_range("2025-01-06", periods=100, freq=every, tz="UTC")
    with pytest.raises(SourceError, match=cause):
        wgc.parse_fixes(layouts.wgc([[int(s.timestamp()) * 1000, 2000] for s in stamps]), NOW)


def test_yahoos_evening_bar_is_not_the_days_close():
    stamps = pd.to_datetime(["2025-07-15 00:00", "2025-07-15 18:59"]).tz_localize(
        "America/New_York"
    )
    reply = layouts.yahoo([(int(s.timestamp()), 2000 + s.hour) for s in stamps])
    assert [reading.value for reading in yahoo.SOURCE.parse(reply, datetime(2025, 7, 16, 6))] == [
        2000
    ]


def test_other_quantities_stay_out_of_a_series():
    page = layouts.bi_indicator("BI-Rate", [("19 Agustus 2016", "4 %"), ("21 Juli 2016", "4 %")])
    readings = bi_indicators.parse_policy_rate(page, NOW)
    assert [reading.series for reading in readings] == ["bi_rate", "bi_7day_repo"]
    rows = [(date(2022, 1, 3), "GOLD", 900_000), (date(2021, 12, 31), "GOLD", 800_000)]
    assert plain(kontan.parse_page(layouts.kontan(rows))) == [("antam_sell", "2022-01-03", 900_000)]


# The captures' values may not be copied here, so each is found again in a second, simpler way.
def shown(pattern, content):
    return [float(text.replace(b",", b"")) for text in re.findall(pattern, content)]


def values(readings):
    return [reading.value for reading in readings]


def test_captured_service_replies(capture):
    jisdor, kurs = capture("bi/*Jisdor3*"), capture("bi/*Lokal3*")
    readings = bi_service.parse_jisdor(jisdor, NOW)
    assert values(readings) == shown(rb"<jual_\w+>([\d.]+)", jisdor)
    assert (len(readings), readings[0].date) == (10, DAY)
    readings = bi_service.parse_kurs(kurs, NOW, "SGD")
    assert values(readings[::2]) == shown(rb"<jual_\w+>([\d.]+)", kurs)
    assert values(readings[1::2]) == shown(rb"<beli_\w+>([\d.]+)", kurs)
    with pytest.raises(SourceError, match="not USD"):
        bi_service.parse_kurs(kurs, NOW)


def test_captured_kurs_pages(capture):
    daily, search = capture("bi/*-get-*"), capture("bi/*-post-*")
    readings = bi_kurs_page.parse(daily, NOW)
    assert values(readings) == shown(rb">([\d,]+\.\d\d)<", daily.split(b">USD  </td>")[1])[:2]
    assert {reading.date for reading in readings} == {date(2026, 4, 2)}
    readings = bi_kurs_page.parse(search, NOW, "AED")
    assert values(readings) == shown(rb"<td>(\d,\d{3}\.\d\d)<", search)
    assert [reading.date.day for reading in readings[::2]] == [5, 4, 3, 2]
    assert bi_kurs_page.parse(search, NOW) == []
    assert "__VIEWSTATE" in Form(daily).fill({"txtFrom": "", "hidSourceID": ""})


def test_captured_indicator_pages_and_exports(capture, real_data):
    rate, inflation = capture("bi/bi-rate*"), capture("bi/inflation*")
    assert values(bi_indicators.parse_policy_rate(rate, NOW)) == shown(rb"([\d.]+) %", rate)
    rates = [rate for rate in shown(rb"([\d.]+) %", inflation) if rate]
    assert values(bi_indicators.parse_inflation(inflation, NOW)) == rates
    assert any(name.endswith("$ctl02$ctl00.x") for name in Form(rate).turn_page())
    assert Form(inflation).turn_page()["__EVENTTARGET"].endswith("$ctl01$ctl05")
    for parse, name, rows in (
        (bi_indicators.parse_jisdor, "Informasi Kurs Jisdor", 2821),
        (bi_indicators.parse_inflation, "Data Inflasi", 192),
        (bi_indicators.parse_policy_rate, "BI-7Day-RR", 106),
    ):
        export = (real_data / "history" / f"{name}.xlsx").read_bytes()
        assert len({reading.date for reading in parse(export, NOW)}) == rows


@pytest.mark.parametrize(
    ("parse", "name", "rows", "first"),
    [
        (bi_indicators.parse_policy_rate, "bi-rate", 9, date(2016, 4, 21)),
        (bi_indicators.parse_inflation, "inflation", 237, date(2003, 1, 1)),
    ],
)
def test_an_untouched_export_has_its_title_in_every_merged_cell(capture, parse, name, rows, first):
    export = capture(f"bi/export-{name}*")
    readings = parse(export, NOW)
    assert (len(readings), readings[-1].date) == (rows, first)
    cells = pd.read_excel(io.BytesIO(export), header=4).iloc[:rows, 2]
    assert values(readings) == [float(cell.rstrip(" %")) for cell in cells]


def test_captured_antam_prices(capture):
    saved = json.loads(capture("logammulia/new-site*"))
    page = "".join(f"<p>{line}</p>" for line in saved["text"].splitlines())
    (reading,) = (r for r in logam_mulia.parse_page(page.encode()) if r.series == "antam_sell")
    assert reading.value == saved["chart"]["sell"][-1]["y"]
    assert reading.stamp == datetime(2026, 10, 26, 7, 58)
    with pytest.raises(SourceError) as raised:
        logam_mulia.parse_page(capture("logammulia/maintenance*"))
    assert raised.value.outcome == "down"

    rows = capture("kontan/*")
    buyback = 1000 * shown(rb"Rp (\d+)\.000", rows)[1]
    assert plain(kontan.parse_page(rows)) == [("antam_buyback", "2015-01-02", buyback)]


def test_captured_world_prices_and_euro_rates(capture):
    daily, thinned = (capture(f"wgc/*{v}*").rstrip(b", \r\n") + b"]}}" for v in ("v11", "v13"))
    readings = wgc.parse_fixes(daily, NOW)
    assert values(readings) == shown(rb"000,\s+([\d.]+)", daily)
    assert readings[0].date == date(2023, 9, 5)
    with pytest.raises(SourceError, match="thinned"):
        wgc.parse_fixes(thinned.replace(b"/grams/", b"/oz/"), NOW)
    with pytest.raises(SourceError, match="in grams"):
        wgc.parse_fixes(thinned, NOW)
    table = capture("frankfurter/*")
    pairs = zip(shown(rb"IDR,([\d.]+)", table), shown(rb"USD,([\d.]+)", table), strict=True)
    assert values(ecb.parse(table, NOW)) == [round(idr / usd, 2) for idr, usd in pairs]
