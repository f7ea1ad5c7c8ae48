"""The collected examples of failing files, and the drivers' histories, read in place."""

import re
from datetime import date, datetime, timedelta

import pytest

from schemas.errors import InputRefusedError
from schemas.series import SAVINGS_BUYBACK, SAVINGS_SELL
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


def preview(path, flags=""):
    try:
        return emas("import", path, "--dry-run", *flags.split())
    except InputRefusedError as error:
        return f"refused: {error}"


@pytest.mark.parametrize(
    ("file", "flags", "result"),
    [
        (
            "prices-by-brand.csv",
            "--series antam_sell --where materialType=Antam",
            "10 dates, .* to 1,547,000 on 2025-01-17",
        ),
        ("prices-by-brand.csv", "--series antam_sell", "refused.*--where materialType=Antam"),
        (
            "bars/XAUUSD_H1-daily-bars-first.csv",
            "--zone Europe/Athens",
            r"20 row\(s\) left out.* 230 bars, from 1,611.62 at 2023-05-01 06:00",
        ),
        (
            "bars/XAUUSD_H1-hour-early-in-winter.csv",
            "--zone UTC",
            "refused.* 345 bars from 2023-11-05 are stamped an hour early",
        ),
        (
            "bars/XAUUSD_H1-one-week-utc.csv",
            "--zone Asia/Jakarta",
            "refused.*bars fall while the market is shut.*--zone UTC",
        ),
        ("bars/XAUUSD_H1-one-week-utc.csv", "--zone UTC", r"^(?!.*warning).*\): 115 bars"),
        ("bars/token-24x7-1h.csv", "--zone UTC", "warning: it trades through weekends.*504 bars"),
        (
            "bars/klines-microseconds.csv",
            "--series gold_spot_quote",
            "24 bars, .* to 1,681.73 at 2025-02-05 07:00",
        ),
        ("bars/futures-hourly.csv", "", "refused.*hourly futures bars.*Download daily"),
        ("bars/XAUUSD_H1-zipped.zip", "--zone UTC", r"\): 115 bars"),
    ],
)
def test_files_of_brands_and_bars(home, real_data, file, flags, result):
    assert re.search(result, preview(real_data / "failing" / file, flags), re.DOTALL)


def test_no_close_of_a_file_with_sundays_counts_before_seven(home, real_data):
    output = emas("import", real_data / "failing" / "bars" / "XAUUSD_D1-with-sundays.csv")
    assert "Sunday bars show that its days do not end at 17:00 in New York" in output
    rows = Emas().observations("gold_spot_close")
    assert set(rows["available_at"] - rows["date"]) == {timedelta(days=1, hours=7)}


def test_the_real_savings_prices_need_no_flags_and_two_wrong_days_are_held_back(home, real_data):
    emas("import", real_data / "savings")
    for series, last in ((SAVINGS_SELL, 1_433_000), (SAVINGS_BUYBACK, 1_390_000)):
        prices = stored(series)
        assert (len(prices), prices[date(2024, 12, 31)]) == (2503, last)
    held = Emas().view("quarantine")["date"].astype(str)
    assert sorted(held) == ["2024-04-18"] * 2 + ["2024-08-18"] * 2
