"""Real replies, read in place. Their values may not be copied here, so they check one another."""

import csv
import json
import re
from datetime import date, datetime

import pytest

from schemas.series import ANTAM_BARS
from tasks.ingest.parsing.replies import SourceError
from tasks.ingest.publishers import antam_archive, galeri24, logam_mulia
from tasks.ingest.publishers.registry import CHAINS

NOW = datetime(2026, 12, 1, 12)


def test_galeri24s_base_price_is_the_official_one_of_the_batchs_day(capture):
    archive, reply = capture("archive/*"), capture("galeri24-history/*")
    official = {(r.series, r.date): r.value for r in antam_archive.parse(archive, NOW)}
    rows = list(csv.DictReader(archive.decode().splitlines()))
    assert sorted(official.values()) == sorted(
        float(row[side]) for row in rows for side in ("sell_price", "buyback_price") if row[side]
    )
    base = galeri24.parse_base_prices(reply, NOW)
    # The batches of 05:10 and 09:26 are left out, and the withdrawn one of the 7th is not.
    assert sorted(str(r.stamp)[:16] for r in base if r.series == "antam_sell") == [
        "2026-11-07 10:43",
        "2026-11-15 17:51",
        "2026-11-16 10:14",
        "2026-11-16 21:38",
    ]
    shared = [r for r in base if (r.series, r.date) in official]
    assert len(shared) == 4
    assert all(r.value == official[r.series, r.date] for r in shared)
    assert {r.series for r in base} == {"antam_sell", *(ANTAM_BARS[g] for g in (2, 3, 50))}


def test_galeri24s_own_prices_are_kept_by_brand(capture):
    reply = capture("galeri24-history/*")
    # The newest batch is an evening's placeholder, so it is restamped as the morning's.
    assert max(r.date for r in galeri24.parse(reply, NOW)) == date(2026, 11, 16)
    reply = reply.replace(b"2026-11-16T14", b"2026-11-17T03")
    own = [r for r in galeri24.parse(reply, NOW) if r.series.startswith("galeri24")]
    found = {r.series: r.value for r in own if r.date == date(2026, 11, 17)}
    brands = {"ANTAM": "antam", "UBS": "ubs", "GALERI 24": "own", "LOTUS ARCHI": "lotus_archi"}
    assert found == {
        f"galeri24_{brands[row['vendorName']]}_{side}": float(row[key])
        for row in json.loads(reply)["results"]
        if (row["date"], row["denomination"]) == ("2026-11-17", "1") and row["vendorName"] in brands
        for side, key in (("sell", "sellingPrice"), ("buyback", "buybackPrice"))
    }
    assert len(found) == 8
    # This reply has Antam's 25 g bar, UBS's 1 g and 100 g bars, and two gift lines.
    reply = re.sub(rb"2026-11-16T\d\d", b"2026-11-17T03", capture("galeri24/*"))
    assert [r.series for r in galeri24.parse(reply, NOW)] == [
        "galeri24_ubs_sell",
        "galeri24_ubs_buyback",
        ANTAM_BARS[25],
    ]


def test_antams_page_gives_all_twelve_gold_bars_and_no_silver(capture):
    lines = json.loads(capture("logammulia/new-site*"))["text"].splitlines()
    page = "".join(f"<p>{line}</p>" for line in lines).encode()
    prices = {r.series: r.value for r in logam_mulia.parse_page(page)}
    assert prices == {
        series: float(lines[lines.index(f"{grams} gr") + 1][3:].replace(",", ""))
        for grams, series in {1: "antam_sell", **ANTAM_BARS}.items()
    }


@pytest.mark.parametrize(
    "other", ["brands/emasku*", "brands/lotus*", "brands/pegadaian*", "brands/ubs*", "harga*org/*"]
)
def test_another_sellers_reply_is_never_antams_price(capture, other):
    for source in CHAINS["Antam"]:
        with pytest.raises(SourceError):
            source.parse(capture(other), NOW)
