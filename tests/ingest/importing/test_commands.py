"""Importing, withdrawing and reviewing, against a real warehouse."""

from datetime import date, timedelta

import pytest

from schemas.errors import InputRefusedError
from tests.ingest.imitation import Imitation
from tests.ingest.importing.samples import PRICES, SERIES, as_text, emas, rows_of, stored
from warehouse.api import Emas

pytestmark = pytest.mark.slow


@pytest.fixture
def save(home):
    def save(name, prices):
        (path := home.root / name).write_bytes(as_text(prices.items()))
        return path

    return save


def test_importing_twice_adds_nothing_even_if_two_files_disagree(save):
    files = [save("a.csv", PRICES), save("b.csv", {min(PRICES): 2000})]
    assert "count only from now" in emas("import", *files, "--series", SERIES)
    before = Emas().view("observation_history")
    assert emas("import", *files, "--series", SERIES).count("already stored") == 2
    assert Emas().view("observation_history").equals(before)
    assert stored()[min(PRICES)] == 2000


def test_a_dry_run_and_a_refusal_write_nothing(home, save):
    good = save("a.csv", PRICES)
    assert "30 dates" in emas("import", good, "--series", SERIES, "--dry-run")
    with pytest.raises(InputRefusedError, match=r"b\.csv"):
        emas("import", good, save("b.csv", {"no": "prices"}), "--series", SERIES)
    assert not home.private_file.exists()


def test_a_dry_run_says_what_the_import_then_does(home, save):
    emas("import", save("a.csv", PRICES), "--series", SERIES)
    before = home.private_file.read_bytes(), home.published_file.read_bytes()
    other = save("b.csv", {day: 0.9 * value for day, value in PRICES.items()})
    with pytest.raises(InputRefusedError, match="probably another series"):
        emas("import", other, "--series", SERIES, "--dry-run")
    more = save("c.csv", {max(PRICES) + timedelta(1): 2090, max(PRICES) + timedelta(2): 20_900})
    said = emas("import", more, "--series", SERIES, "--dry-run")
    assert "1 would be added; nothing stored" in said
    assert "times its neighbours" in said
    assert (home.private_file.read_bytes(), home.published_file.read_bytes()) == before
    assert "1 added" in emas("import", more, "--series", SERIES)


@pytest.mark.parametrize(("series", "grams"), [("antam_bar_10g", 10), ("antam_buyback", 1)])
def test_the_one_gram_price_shows_which_rows_are_tenfold(home, series, grams):
    days = list(PRICES)
    prices = {day: grams * 450_000 * (10 if day < days[20] else 1) for day in days}
    (own := home.root / f"{series}.csv").write_bytes(as_text(prices.items()))
    # It starts later than the wrong rows do.
    one_gram = home.root / "antam_sell.csv"
    one_gram.write_bytes(as_text((day, 500_000) for day in days[5:]))
    files = (own, one_gram) if grams > 1 else (one_gram, own, "--force")
    assert f"9 times what {grams} g cost" in emas("import", *files)
    assert list(stored(series)) == days[20:]


def test_another_quantity_is_refused_and_a_forced_mistake_can_be_withdrawn(save):
    emas("import", save("a.csv", PRICES), "--series", SERIES)
    other = save("b.csv", {day: 0.9 * value for day, value in PRICES.items()})
    with pytest.raises(InputRefusedError, match="--force"):
        emas("import", other, "--series", SERIES)
    emas("import", other, "--series", SERIES, "--force")
    assert stored() != PRICES
    assert "b.csv" in emas("withdraw")
    emas("withdraw", 2)
    assert stored() == PRICES
    emas("withdraw", 1)
    assert stored() == {}
    emas("import", save("a.csv", PRICES), "--series", SERIES)
    assert stored() == PRICES


def test_case_18_a_slip_is_quarantined_and_a_true_fall_is_kept(save):
    days = [date(2023, 1, 2) + timedelta(n) for n in range(12)]
    prices = dict(zip(days, [1e6] * 4 + [1e7] + [1e6] * 3 + [910_000] * 4, strict=True))
    emas("import", save("a.csv", prices), "--series", "antam_sell")
    assert stored("antam_sell") == {day: value for day, value in prices.items() if value < 1e7}
    assert "10 times its neighbours" in emas("quarantine")


def test_an_operator_releases_a_true_jump_and_dismisses_a_slip(save):
    last = max(PRICES)
    extra = {last + timedelta(1): "junk", last + timedelta(2): 3000}
    emas("import", save("a.csv", PRICES | extra), "--series", SERIES)
    with pytest.raises(InputRefusedError, match="Nothing was released"):
        emas("quarantine", "--release", 2, "--release", 1)
    emas("quarantine", "--release", 2, "--dismiss", 1)
    assert "Nothing is in quarantine" in emas("quarantine")
    emas("import", save("b.csv", {last + timedelta(3): 3010}), "--series", SERIES)
    assert list(stored().values())[-2:] == [3000, 3010]


def test_a_url_is_imported_and_its_token_is_not_kept(home):
    with Imitation(days=10) as sites:
        sites.always["/files/"] = as_text(rows_of())
        emas("import", f"{sites.url}/files/gold_lbma_pm.csv?token=secret")
    assert stored() == PRICES
    assert Emas().view("loads")["name"].tolist() == ["gold_lbma_pm.csv"]


def test_a_declared_series_is_imported_by_its_name(home):
    home.settings_file.write_text('[series.oil]\nunit = "USD/bbl"\n')
    (path := home.root / "wide.csv").write_text("date,oil\n2023-01-02,80.5\n")
    emas("import", path)
    assert stored("oil") == {date(2023, 1, 2): 80.5}


@pytest.mark.parametrize(
    ("name", "series", "dates", "expected"),
    [
        (
            "Harga Emas IDR.csv",
            "antam_sell",
            60,
            {"2024-10-31": 1_567_000, "2024-09-02": 1_401_000},
        ),
        (
            "antam-currency-format.csv",
            "antam_sell",
            60,
            {"2010-01-04": 408_000, "2010-03-31": 395_000},
        ),
        ("Data Historis Emas Berjangka.csv", "gold_futures_close", 60, {"2024-10-31": 2749.3}),
        ("Gold Futures Historical Data.csv", "gold_futures_close", 60, {"2022-12-30": 1826.2}),
        ("wgc-daily-sheet.csv", "gold_lbma_pm", 60, {"2022-12-15": 1783.6}),
    ],
)
def test_files_as_people_really_saved_them(home, real_data, name, series, dates, expected):
    emas("import", real_data / "saved" / name, "--series", series)
    values = stored(series)
    assert len(values) == dates
    assert {day: values[date.fromisoformat(day)] for day in expected} == expected


def test_bank_indonesias_saved_workbooks_are_recognised_unaided(home, real_data):
    output = emas("import", *(real_data / "saved").glob("*.xlsx"))
    assert "inflation_yoy is missing 2023-01" in output
    selling, buying, inflation = map(stored, ("usd_idr_sell", "usd_idr_buy", "inflation_yoy"))
    assert (len(selling), selling[date(2010, 1, 4)], buying[date(2010, 1, 4)]) == (3279, 9377, 9283)
    assert (len(inflation), inflation[date(2023, 4, 1)]) == (159, 4.33)


@pytest.mark.parametrize("flags", [[], ["--dates", "month-first"]])
def test_monthly_rows_are_never_read_as_days_of_january(home, real_data, flags):
    with pytest.raises(InputRefusedError, match="a month apart"):
        emas(
            "import",
            real_data / "saved" / "monthly-looks-daily.csv",
            "--series",
            "antam_sell",
            *flags,
        )


def test_one_value_is_withdrawn_against_a_new_import_until_that_is_undone(save):
    day, later = min(PRICES), {max(PRICES) + timedelta(1): PRICES[max(PRICES)]}
    emas("import", save("a.csv", PRICES), "--series", SERIES)
    assert "a.csv" in emas("withdraw", "--date", day)
    with pytest.raises(InputRefusedError, match="no such value"):
        emas("withdraw", 1, "--series", "antam_sell")
    assert "Withdrew 1 " in emas("withdraw", 1, "--date", day)
    assert "withdraw 1 --undo" in emas("import", save("b.csv", PRICES | later), "--series", SERIES)
    assert stored().keys() == (PRICES | later).keys() - {day}
    emas("withdraw", 1)
    emas("withdraw", 1, "--undo", "--date", day)
    assert stored() == {day: PRICES[day]} | later
    emas("withdraw", 1, "--undo")
    assert stored() == PRICES | later
