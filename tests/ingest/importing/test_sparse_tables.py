"""Weekly, monthly and quarterly tables, and the layouts in which statistics offices give them."""

from datetime import date, datetime, timedelta

import pytest

from schemas.settings import Settings
from tasks.forecast.fits.plan import plan_run
from tasks.forecast.tuning.chosen import ChosenParams
from tasks.ingest.importing.options import ImportOptions
from tasks.ingest.importing.reader import parse_file
from tasks.ingest.parsing.unreadable import UnreadableError
from tests.ingest.importing.samples import as_text, as_workbook, values_of
from tests.markets import market, spans_of

CALENDARS = ("mon_fri", "mon_sat", "daily", "monthly", "irregular")
SETTINGS = Settings(series={of: {"unit": "USD/oz", "calendar": of} for of in CALENDARS})
FRIDAYS = [date(2022, 1, 7) + timedelta(7 * n) for n in range(24)]
MONTHS = ["Januari", "Februari", "Maret", "April"]
RATES = {date(year, n + 1, 1): year - 2020 + n / 4 for year in (2022, 2023) for n in range(4)}


def read(rows, series, save=as_text, **options):
    options = ImportOptions(series=series, **options)
    return parse_file("table", save(rows), options, SETTINGS.catalogue)


def bars(days):
    return [["Date", "Open", "Close"], *([day, 1790, 1800 + n] for n, day in enumerate(days))]


@pytest.mark.parametrize("days_early", [4, 5, 8, 9])
def test_weekly_bars_dated_at_their_start_are_refused_with_the_days_to_their_close(days_early):
    starts = [friday - timedelta(days_early) for friday in FRIDAYS]
    # A download ends in a row for the day on which it was made.
    rows = bars([*starts, starts[-1] + timedelta(2)])
    shift = min(days_early, 6)
    with pytest.raises(UnreadableError, match=f"weekly bars.*--shift-days {shift} "):
        read(rows, "irregular")
    assert min(values_of(read(rows, "irregular", shift_days=shift))) == starts[0] + timedelta(shift)
    assert min(values_of(read(rows, "irregular", shift_days=0))) == starts[0]


def test_weekly_rows_that_are_no_bars_or_are_dated_at_their_close_are_taken():
    assert list(values_of(read(bars(FRIDAYS), "irregular"))) == FRIDAYS
    wednesdays = dict.fromkeys((friday - timedelta(2) for friday in FRIDAYS), 1800)
    assert values_of(read(wednesdays.items(), "irregular")) == wednesdays


@pytest.mark.parametrize("series", ["mon_fri", "mon_sat", "daily", "gold_spot_close"])
@pytest.mark.parametrize(("gap", "words"), [(7, "a week"), (14, "14 days"), (91, "a quarter")])
def test_sparse_rows_are_refused_for_a_daily_series_unless_forced(series, gap, words):
    rows = bars(FRIDAYS[0] - timedelta(gap * n) for n in range(24))
    with pytest.raises(UnreadableError, match=f"rows are {words} apart, and {series} is a daily"):
        read(rows, series)
    assert len(read(rows, series, is_forced=True).readings) == 24


def test_a_target_that_was_stored_weekly_is_never_filled_forward_and_scored():
    spans = spans_of(market(date(2021, 1, 1), date(2023, 6, 26)))
    weekly = spans[(spans["series"] != "antam_sell") | (spans["date"].dt.day_of_week == 2)]
    settings = Settings(targets="antam_sell", models="drift", horizon=1)
    plan = plan_run(weekly, settings, ChosenParams({}), datetime(2023, 6, 27, 6))
    assert not plan.targets
    assert "its prices are a week apart" in plan.skipped["antam_sell"]


def test_monthly_bars_dated_on_their_first_trading_day_are_dated_at_the_months_end():
    days = [date(2023, 1, 2), date(2023, 2, 1), date(2023, 3, 1), date(2023, 4, 3)]
    assert [day.day for day in values_of(read(bars(days), "irregular"))] == [31, 28, 31, 30]


@pytest.mark.parametrize(
    ("months", "known_at"),
    [((1, 4, 7, 10), datetime(2020, 4, 1)), ((1,), datetime(2021, 1, 1)), ((3, 6, 9, 12), None)],
)
def test_a_quarter_or_year_dated_at_its_start_is_known_only_after_its_end(months, known_at):
    rows = bars(date(year, month, 1) for year in (2020, 2021, 2022) for month in months)
    assert read(rows, "irregular").readings[0].stamp == known_at
    assert read(rows, "monthly").readings[0].stamp == (known_at and known_at + timedelta(1))
    assert read(rows, "irregular", shift_days=0).readings[0].stamp is None


def test_a_quarter_by_name_is_known_only_after_its_end():
    rows = [["Periode", "Harga"], ["2020Q1", 1500], ["2020-Q2", 1600]]
    assert list(values_of(read(rows, "monthly"))) == [date(2020, 3, 1), date(2020, 6, 1)]
    assert read(rows, "irregular").readings[0].stamp == datetime(2020, 3, 31, 23, 59, 59)


def months_across(title):
    return [
        ["Wilayah (2018=100)", title],
        [None, "2022", *[None] * 4, 2023],
        [None, *MONTHS, "Tahunan", *MONTHS, "Tahunan"],
        ["KOTA SATU", *[9.5] * 10],
        ["INDONESIA", *[*RATES.values()][:4], 7.5, *[*RATES.values()][4:], "-"],
        ["Sumber: BPS"],
    ]


@pytest.mark.parametrize("save", [as_text, lambda rows: as_workbook(Data=rows)])
def test_months_across_are_read_without_the_years_total(save):
    rows = months_across("Inflasi Tahunan (Y-on-Y) (Persen)")
    assert values_of(read(rows, None, save, where={"Wilayah (2018=100)": "Indonesia"})) == RATES
    with pytest.raises(UnreadableError, match=r"--where .*=INDONESIA"):
        read(rows, None, save)
    with pytest.raises(UnreadableError, match="a column for each month, and no year"):
        read([rows[0], *rows[2:]], "inflation_yoy", save)


def test_a_places_code_is_no_year():
    rows = [[code, *row] for code, row in zip("   ", months_across("Inflasi"), strict=False)]
    rows.append([1901, *months_across("")[4]])
    assert values_of(read(rows, "inflation_yoy", column="Inflasi")) == RATES


def test_a_summary_with_months_across_does_not_rival_the_dated_rows():
    content = as_workbook(Summary=months_across("Inflasi"), Data=list(RATES.items()))
    assert values_of(read(content, "inflation_yoy", bytes)) == RATES


@pytest.mark.parametrize("turn", [list, lambda rows: zip(*rows, strict=True)])
def test_a_table_of_years_against_months_is_read_either_way_round(turn):
    values = list(RATES.values())
    rows = list(turn([["", *MONTHS, "Rata-rata"], [2022, *values[:4], 9], [2023, *values[4:], 9]]))
    assert values_of(read([["Inflasi Umum"], *rows], "inflation_yoy")) == RATES
    with pytest.raises(UnreadableError, match="monthly inflation"):
        read([["Inflasi Bulanan"], *rows], "inflation_yoy")


@pytest.mark.parametrize(
    ("title", "kind"),
    [
        ("Inflasi Bulanan (M-to-M) (Persen)", "monthly inflation"),
        ("Inflasi Tahun Kalender (Y-to-D)", "year-to-date inflation"),
        ("Inflasi Tahunan (Y-on-Y) Kelompok 03 Perumahan", "one group"),
    ],
)
def test_another_kind_of_inflation_is_refused(title, kind):
    long = [["Periode", "Variabel", "Nilai"], *([day, title, rate] for day, rate in RATES.items())]
    for rows, where in ((months_across(title), {"1": "INDONESIA"}), (long, {})):
        with pytest.raises(UnreadableError, match=kind):
            read(rows, "inflation_yoy", where=where)
        assert values_of(read(rows, "inflation_yoy", where=where, is_forced=True)) == RATES


def test_other_kinds_of_inflation_may_stand_beside_the_right_one():
    rows = [["Periode", "Inflasi MtM", "Inflasi Inti", "Inflasi"]]
    rows += [[day, 0.4, 2.5, rate] for day, rate in RATES.items()]
    assert values_of(read(rows, "inflation_yoy")) == RATES


@pytest.mark.parametrize("corner", [("", ""), ("Date", ""), ("", "Date")])
def test_a_column_is_found_by_the_name_above_its_unit(corner):
    rows = [[corner[0], "Gold", "Bars"], [corner[1], "($/troy oz)", "USD/kg"]]
    rows += [[f"2022M0{n}", 1800, 58_000] for n in (1, 2, 3)]
    assert set(values_of(read(rows, "monthly", column="Gold")).values()) == {1800}
    assert len(read([row[::-1] for row in rows], "monthly", column="Gold").readings) == 3
    with pytest.raises(UnreadableError, match="names another weight"):
        read(rows, "monthly", column="Bars")
