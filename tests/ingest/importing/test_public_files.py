"""The collected examples of failing files, and the drivers' histories, read in place."""

from datetime import date, datetime

import pytest

from schemas.errors import InputRefusedError
from tests.ingest.importing.samples import by_series, emas, read, stored
from warehouse.api import Emas

LAST = date(2023, 5, 5)
SPOT = "--series gold_spot_close"


@pytest.mark.parametrize(
    ("name", "flags", "last_values"),
    [
        ("dated-a-day-early.csv", f"{SPOT} --shift-days 1", {"gold_spot_close": 1705.56}),
        ("stamps-with-gmt.csv", SPOT, {"gold_spot_close": 1705.56}),
        ("comma-in-date.csv", SPOT, {"gold_spot_close": 1705.56}),
        ("harga_emas_antam.csv", "", {"antam_sell": 1_055_000, "antam_buyback": 945_000}),
        (
            "sell-below-buyback.csv",
            "--column antam_sell=3 --column antam_buyback=2",
            {"antam_sell": 1_055_000, "antam_buyback": 945_000},
        ),
    ],
)
def test_failing_files_are_read(home, real_data, name, flags, last_values):
    emas("import", real_data / "failing" / name, *flags.split())
    for series, value in last_values.items():
        assert (len(values := stored(series)), max(values), values[LAST]) == (45, LAST, value)


@pytest.mark.parametrize(
    ("name", "flags", "cause"),
    [
        ("dated-a-day-early.csv", SPOT, "the dates look one day early.*--shift-days 1"),
        ("sell-below-buyback.csv", "", "the two columns look swapped.*--column antam_sell=3"),
    ],
)
def test_failing_files_are_refused(home, real_data, name, flags, cause):
    with pytest.raises(InputRefusedError, match=cause):
        emas("import", real_data / "failing" / name, *flags.split())


def test_the_wide_tables_inflation_is_known_only_from_its_release(home, real_data):
    flags = "--column", "antam_sell=Emas", "--column", "inflation_yoy=Inflasi"
    emas("import", real_data / "failing" / "wide-table.csv", *flags)
    rows = Emas().observations("inflation_yoy")
    assert len(stored("antam_sell")) == 45
    assert dict(zip(rows["available_at"], rows["value"], strict=True)) == {
        datetime(2023, 4, 10): 4.1,
        datetime(2023, 5, 10): 3.8,
        datetime(2023, 6, 10): 3.6,
    }


def test_the_file_of_repriced_days(home, real_data):
    output = emas("import", real_data / "failing" / "repriced-days.csv", "--series", "antam_sell")
    assert "the later row stands: 2023-03-17 is 1,054,000" in output
    assert (len(values := stored("antam_sell")), values[date(2023, 3, 17)]) == (45, 1_054_000)


def test_the_real_drivers_need_no_flags(home, real_data):
    assert "quarantine" not in emas("import", real_data / "drivers")
    assert {
        series: (len(values := stored(series)), values[max(values)])
        for series in ("brent_oil", "dollar_index", "vix")
    } == {"brent_oil": (9546, 74.58), "dollar_index": (3386, 105.16), "vix": (4026, 17.35)}


def test_the_public_archives_rows_of_several_weights(real_data):
    path = real_data / "captures" / "archive" / "logammulia-antam-3days-2026-11.csv"
    found = by_series(read(path.read_bytes(), path.name, series=None))
    assert {series: len(values) for series, values in found.items()} == {
        "antam_sell": 3,
        "antam_buyback": 3,
    }
    assert all(1 < found["antam_sell"][d] / v < 1.2 for d, v in found["antam_buyback"].items())
