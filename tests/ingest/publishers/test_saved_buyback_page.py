"""The page of the day on Antam's new site, whose two tabs put one label over different prices."""

from datetime import date, datetime

import pytest

from schemas.series import BUILT_IN_SERIES
from tasks.ingest.importing.options import ImportOptions
from tasks.ingest.importing.reader import parse_file
from tasks.ingest.parsing.unreadable import UnreadableError

SAVED_FROM = "<!-- saved from url=(0051)https://logammulia.com/harga-hari-ini/emas?tab={} -->"
TABS = '<a aria-selected="{}">Harga Beli</a><a aria-selected="{}">Harga Jual</a>'
PRICE = (
    "<div><h3>Emas Fisik</h3><b>Rp 1,234,000</b><span>/gr</span></div>"
    "<p>Terakhir diperbarui Senin, 3 Juni 2024 | 08:10 WIB</p>"
)


def read(sign, series=None):
    page = f"<!DOCTYPE html>{sign}<html>{PRICE}</html>".encode()
    return parse_file("Harga Hari Ini.html", page, ImportOptions(series), BUILT_IN_SERIES).readings


@pytest.mark.parametrize(
    ("sign", "series"),
    [
        (SAVED_FROM.format("jual"), None),
        (TABS.format("false", "true"), None),
        ("", "antam_buyback"),
    ],
)
def test_the_buyback_tab_imports(sign, series):
    assert [(r.series, r.date, r.value, r.stamp) for r in read(sign, series)] == [
        ("antam_buyback", date(2024, 6, 3), 1_234_000, datetime(2024, 6, 3, 8, 10))
    ]


@pytest.mark.parametrize(
    ("sign", "series", "advice"),
    [
        ("", None, "--series antam_buyback"),
        (SAVED_FROM.format("beli"), "antam_buyback", "tab Jual open"),
        (SAVED_FROM.format("jual") + TABS.format("true", "false"), None, "tab Jual open"),
    ],
)
def test_a_price_that_may_be_the_selling_price_is_refused(sign, series, advice):
    with pytest.raises(UnreadableError, match=advice):
        read(sign, series)
