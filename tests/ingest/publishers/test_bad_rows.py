"""One bad row is held back and the rest are stored, whichever source sent it."""

import json
from datetime import date, datetime

import pytest

from schemas.readings import split_rows
from tasks.ingest.parsing.replies import SourceError
from tasks.ingest.publishers.registry import SOURCES
from tasks.lab.simulation import layouts
from tests.ingest.publishers.layouts import antam_archive
from warehouse.observations import read_standing

NOW = datetime(2025, 7, 16, 12)
DAYS = [date(2025, 6, 30), date(2025, 7, 1), date(2025, 7, 2)]
RATES = [(day, 15_000, 15_100 + at) for at, day in enumerate(DAYS)]
PERCENTS = [(layouts.named(day), f"4.{at}5 %") for at, day in enumerate(DAYS)]
MONTHS = [(f"{month} 2025", f"4.{at}5 %") for at, month in enumerate(layouts.MONTHS[:3])]
BATCH = json.dumps({"results": layouts.galeri24_batch(NOW.date(), NOW, 900_000)}).encode()
# A sound reply, and one value as it is written there.
REPLIES = {
    "kontan": (layouts.kontan((d, "GOLD", 900_000 + d.day) for d in DAYS), b"900.001"),
    "logam_mulia": (layouts.antam_new(DAYS[0], 900_000, 800_000), b"1,740,000"),
    "harga_emas_net": (layouts.harga_emas_net(900_000, 800_000), b"1.740.000"),
    "antam_archive": (antam_archive([(DAYS[0], 900_000, 800_000)]), b"1740000"),
    "galeri24": (BATCH, b"890000"),
    "galeri24_base": (BATCH, b"1740000"),
    "bi_kurs_service": (layouts.bi_dataset("subkurslokal", RATES), b"15101.00"),
    "bi_jisdor_service": (layouts.bi_dataset("subkursasing", RATES), b"15101.00"),
    "bi_kurs_page": (layouts.bi_kurs_result(RATES), b"15,101.00"),
    "bi_jisdor_page": (
        layouts.bi_indicator("Kurs", [(layouts.named(d), f"Rp15.10{d.day % 9},00") for d in DAYS]),
        b"15.101,00",
    ),
    "bi_inflation": (layouts.bi_indicator("Data Inflasi", MONTHS), b"4.15"),
    "bi_policy_rate": (layouts.bi_indicator("BI-Rate", PERCENTS), b"4.15"),
    "bis": (b"TIME_PERIOD,OBS_VALUE\n2025-06-30,4\n2025-07-01,4.25\n2025-07-02,4.5\n", b"4.25"),
    "ecb": (
        b"date,base,quote,rate\n2025-07-01,EUR,IDR,30000\n2025-07-01,EUR,USD,2\n"
        b"2025-07-02,EUR,IDR,30200\n2025-07-02,EUR,USD,2\n",
        b"30200",
    ),
}


@pytest.mark.parametrize("damage", [b"", b"n/a", b"1,2,3"])
@pytest.mark.parametrize("source", REPLIES)
def test_an_unreadable_row_costs_only_itself(source, damage):
    reply, value = REPLIES[source]
    assert reply.count(value) == 1
    whole = SOURCES[source].parse(reply, NOW)
    readings, bad_rows = split_rows(SOURCES[source].parse(reply.replace(value, damage), NOW))
    assert set(readings) < set(whole)
    assert len(whole) - len(readings) == (2 if "kurs" in source else 1)
    # In these two an empty cell is the way to say that there is no price.
    assert len(bad_rows) == (damage != b"" or source not in ("antam_archive", "bis"))
    assert all(damage.decode()[:1] in row.raw for row in bad_rows)


def test_a_bad_row_of_an_export_costs_only_itself():
    export = layouts.bi_export("BI-7Day-RR", [*PERCENTS, ("31 Juni 2025", "4.00 %")])
    readings, (bad_row,) = split_rows(SOURCES["bi_policy_rate"].parse(export, NOW))
    assert [reading.date for reading in readings] == DAYS
    assert "31 Juni" in bad_row.raw


def test_a_reply_with_no_readable_row_is_a_changed_layout():
    with pytest.raises(SourceError, match="not an amount"):
        SOURCES["kontan"].parse(REPLIES["kontan"][0].replace(b"Rp", b"US$"), NOW)


@pytest.mark.parametrize("cell", [b"Rp 0", b""])
def test_case_19_a_zero_is_held_back_and_the_rest_stored(sites, collect, writer, cell):
    posted = sites.posted("antam_sell", "2025-07-01")
    rows = [(day, "GOLD", 0 if day.day == 10 else price) for day, price in posted.items()]
    reply = layouts.kontan([*rows, (max(posted), "BUYBACK", 600_000)])
    sites.always = {"kontan": reply.replace(b"Rp 0", cell), "logam_mulia": 403, "galeri24": 403}
    assert [collect("Antam")["kontan"].outcome for _ in range(2)] == ["ok", "no_new_price"]
    assert read_standing(writer, "antam_sell") == {d: v for d, v in posted.items() if d.day != 10}
    ((raw,),) = writer.rows("SELECT raw FROM quarantine WHERE source = 'kontan'")
    assert raw.startswith("10/07/2025")
