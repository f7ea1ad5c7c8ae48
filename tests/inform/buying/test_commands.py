"""`emas price` and `emas holdings`, on real warehouses."""

import csv
import io
import json
import logging
import re
import subprocess
import sys
from datetime import date, datetime, timedelta

import pytest
from typer.testing import CliRunner

from flows.cli import app
from schemas.common.inert_text import as_csv_cell
from schemas.errors import EmasError, InputRefusedError
from schemas.readings import Reading
from schemas.settings import load_settings
from tests.clock import clock_from
from tests.commands import ROOT
from tests.inform.buying.examples import FIGURES, HOLDINGS, PRICES, QUOTES, VALUES, values_of
from tests.markets import fill_with_market, market
from tests.running import run_daily
from warehouse.alerts import Alert, save_alerts
from warehouse.writer import open_writer

pytestmark = pytest.mark.slow
AT_NOON = ("--as-of", "2024-12-31T12:00")
OTHER_PRICES = {
    "galeri24_ubs_sell": {date(2024, 12, 31): 1_500_000},
    "galeri24_ubs_buyback": {date(2024, 12, 31): 1_350_000},
    "pegadaian_savings_sell": {date(2024, 12, 31): 1_450_000},
    "pegadaian_savings_buyback": {date(2024, 12, 31): 1_400_000},
}


def emas(*args):
    return CliRunner().invoke(app, [*map(str, args)], catch_exceptions=False)


def answer(*args):
    return json.loads(emas(*args, "--format", "json").stdout)


def fill(home, prices):
    rows = [(id, *row) for id, values in prices.items() for row in values.items()]
    fill_with_market(home, [Reading(*row, "file") for row in rows])


@pytest.fixture
def priced(home):
    """Prices, and no forecast."""
    fill(home, PRICES | {"antam_bar_25g": {date(2024, 12, 31): 36_500_000}})
    return home


@pytest.fixture
def bars(tmp_path):
    (path := tmp_path / "bars.csv").write_text(HOLDINGS)
    return path


def check_the_worked_examples(bars):
    for expected in QUOTES:
        quote = answer("price", "--grams", expected[0], *AT_NOON)
        assert tuple(quote[name] for name in FIGURES) == expected
        assert (quote["price_date"], quote["buy_or_wait"]) == ("2024-12-31", None)
    held = answer("holdings", bars, *AT_NOON)
    assert (values_of(held), held["warnings"]) == (VALUES, [])
    return held


def test_the_worked_examples(priced, bars):
    check_the_worked_examples(bars)
    collected = answer("price", "--grams", "25 gr", *AT_NOON)
    assert (collected["list_price"], collected["basis"]) == (36_500_000, "collected")


def test_the_worked_examples_on_the_real_history(home, bars, real_data):
    names = ("antam_sell.json", "antam_buyback.csv", "Data Inflasi.xlsx")
    emas("import", *(real_data / "history" / name for name in names))
    assert 2.5 < check_the_worked_examples(bars)["lots"][0]["yearly_inflation_pct"] < 3.5
    old = answer("price", "--grams", 10, "--as-of", "2019-09-22")
    assert (old["basis"], old["list_price"]) == ("approximate", pytest.approx(7_205_000, rel=0.02))


def test_the_real_ledgers(home, real_data):
    emas("import", *(real_data / "history" / n for n in ("antam_sell.json", "antam_buyback.csv")))

    def held(name, *fields):
        found = answer("holdings", real_data / "failing" / "holdings" / f"{name}.csv", *AT_NOON)
        return found, tuple(found["total"][field] for field in fields)

    figures = ("grams", "paid", "worth")
    assert held("with-a-sale", *figures, "realised_gain")[1] == (10, 9_900_000, 13_435_250, 800_000)
    found, total = held("marked-sold", "grams", "worth")
    assert (total, found["sales"][0]["received_basis"]) == ((10, 13_435_250), "that_day")
    found, total = held("quantity", *figures, "worth_together")
    assert (len(found["lots"]), total) == (5, (13, 13_600_000, 17_725_000, 17_468_825))
    assert held("amount-ignored", "paid", "gain")[1] == (5_420_000, 1_395_000)
    assert held("camel-headers", "grams", "gain")[1] == (5, 1_815_000)
    found, total = held("utc-stamp", "paid")
    assert (found["lots"][0]["date"], total) == ("2024-04-16", (12_736_763,))
    found, total = held("other-gold", "grams", "paid")
    assert (total, found["lots"][1]["is_stand_in"]) == ((10, 10_800_000), True)
    assert "Cincin" in found["left_out"][0]["name"]

    fill(home, OTHER_PRICES)
    assert held("other-gold", "worth")[1] == (6_815_000 + 6_740_000,)
    found, total = held("savings-fractions", *figures)
    assert total == (0.7199, 800_000, 1_007_860)
    assert found["prices"][0]["buyback_series"] == "pegadaian_savings_buyback"
    withdrawal = real_data / "failing" / "holdings" / "savings-withdrawal.csv"
    found = answer("holdings", withdrawal, "--product", "savings", *AT_NOON)
    assert (found["total"]["grams"], found["left_out"][0]["name"]) == (1.5, "1 g")


def test_a_ledger_in_words_and_as_csv(priced, bars):
    fill(priced, OTHER_PRICES)
    rows = (
        "buy,Antam,5,",
        "sell,Antam,5,6jt",
        "buy,UBS,1,1.3jt",
        "buy,Lotus,1,1.3jt",
        "buy,Ring,3,",
    )
    bars.write_text(
        "date,type,product,grams,total,kode\n" + "".join(f"2024-05-03,{row},K\n" for row in rows)
    )
    with pytest.raises(InputRefusedError, match="kode=ignore"):
        emas("holdings", bars)
    with pytest.raises(InputRefusedError, match="The roles are"):
        emas("holdings", bars, "--column", "kode=skip")
    args = ("holdings", bars, "--column", "Kode=ignore", *AT_NOON)
    said = emas(*args).stdout.replace("\u00a0", " ")
    assert "UBS: valued at its buyback price of Tue 31 Dec 2024, Rp 1,350,000" in said
    assert "Lotus Archi: its buyback price is not stored, so Antam's" in said
    assert "Ring, is left out" in said
    assert "after tax" not in said
    as_csv = emas(*args, "--format", "csv")
    *lots, total = csv.DictReader(io.StringIO(as_csv.stdout))
    assert ([lot["product"] for lot in lots], total["worth"]) == (["ubs", "lotus_archi"], "2715000")
    assert total["realised_gain"] == str(6_000_000 - 6_290_688)
    assert "Ring" in as_csv.stderr


def test_a_ledger_with_nothing_left_is_an_answer(priced, bars):
    bars.write_text("date,grams\n2024-05-03,1\n2024-12-31,-1\n")
    assert answer("holdings", bars, *AT_NOON)["total"]["realised_gain"] == 1_365_000 - 1_303_250
    assert "61,750" in emas("holdings", bars, *AT_NOON).stdout
    assert "61750" in emas("holdings", bars, *AT_NOON, "--format", "csv").stdout


def test_the_price_compares_the_products_that_were_known(priced):
    fill(priced, OTHER_PRICES)
    figures = ("product", "to_pay", "to_receive", "spread_pct", "basis")
    products = answer("price", "--grams", 5, *AT_NOON)["products"]
    assert [tuple(of[name] for name in figures) for of in products] == [
        ("antam", 7_368_375, 6_815_000, 9.9, "derived"),
        ("ubs", 7_275_000, 6_740_000, 10, "approximate"),
        ("savings", 7_250_000, 6_990_000, 3.45, "collected"),
    ]
    assert "~7,275,000" in emas("price", "--grams", 5, *AT_NOON).stdout
    early = answer("price", "--as-of", "2024-12-31T10:00")
    assert "savings" not in [of["product"] for of in early["products"]]


def test_the_spread_is_ranked_only_among_the_days_that_were_known(home):
    days = [date(2024, 1, 1) + timedelta(n) for n in range(200)]
    buybacks = {day: 900_000 - 100 * n for n, day in enumerate(days)}
    fill(home, {"antam_sell": dict.fromkeys(days, 1e6), "antam_buyback": buybacks})
    found = answer("price", "--as-of", days[101])
    assert (found["spread_pct"], found["spread_percentile"]) == (11, 100)
    assert "11.0%, wider than on 100% of days" in emas("price", "--as-of", days[101]).stdout


def test_the_words_name_the_date_and_the_terms_in_either_language(priced, bars, monkeypatch):
    said = emas("price", "--grams", "0,5", *AT_NOON).stdout
    assert all(part in said for part in ("31 Dec 2024", "809,519", "derived", "0.25%", "80,000"))
    monkeypatch.setenv("EMAS_LANGUAGE", "id")
    monkeypatch.setenv("EMAS_BUYING__HAS_TAX_NUMBER", "false")
    said = emas("holdings", bars, *AT_NOON).stdout
    assert all(part in said for part in ("31 Des 2024", "13.230.500", "3% dan meterai"))


def test_your_own_fees_need_no_first_day(priced):
    priced.settings_file.write_text('[[buying.bar_fees]]\nfees_idr = { "1" = 7e4, "10" = 11e4 }')
    said = emas("price", "--grams", 10, *AT_NOON).stdout
    assert "14,560,000" in said
    assert "1 Jan 1" not in said


def test_a_price_that_was_not_yet_posted_is_not_seen(priced, bars):
    result = emas("price", "--as-of", "2024-12-31T08:59", "--format", "json")
    early = json.loads(result.stdout)
    assert (early["list_price"], early["to_receive"]) == (1_300_000, None)
    assert "242 days old" in result.stderr
    with pytest.raises(EmasError, match="No price of antam_buyback is stored"):
        emas("holdings", bars, "--as-of", "2024-12-31T08:59")


@pytest.mark.parametrize("grams", ["4", "0", "-1", "nan", "ten"])
def test_a_bad_weight_is_refused(priced, grams):
    with pytest.raises(InputRefusedError):
        emas("price", "--grams", grams)


def test_notes_stay_text_and_holdings_stay_private(priced, bars, caplog):
    notes = ["=1+1", "@SUM(A1)", "a;+b", "\x1b[2J[red]x[/red]\u202e", "-5"]
    rows = "".join(f"2024-05-03,1,1300,{note}\n" for note in notes)
    bars.write_text(f"date,grams,paid,note\n{rows}")

    def stored():
        return {path: path.read_bytes() for path in priced.root.rglob("*") if path.is_file()}

    before = stored()
    with caplog.at_level(logging.DEBUG):
        table, as_csv = (emas("holdings", bars, "--format", form) for form in ("table", "csv"))
    assert (stored(), caplog.messages) == (before, [])
    assert "thousands were left off" in table.stderr
    assert "[2J[red]x[/red]" in table.stdout
    assert not {"\x1b", "\u202e"} & set(table.output + as_csv.output)
    written = [row["note"] for row in csv.DictReader(io.StringIO(as_csv.stdout))]
    assert written == ["'=1+1", "'@SUM(A1)", "a;'+b", "[2J[red]x[/red]", "-5", ""]
    assert answer("holdings", bars)["lots"][0]["note"] == "=1+1"


def test_only_text_that_could_run_is_marked():
    kept = [-27_500, "-1.5e3", "-0.4%", "1 + 1", "up; -5", None]
    assert list(map(as_csv_cell, kept)) == kept
    assert [as_csv_cell(cell) for cell in (" =A1", "-2+3", "\t@x")] == ["' =A1", "'-2+3", "'\t@x"]


def test_both_are_light_and_need_no_unicode(priced, bars, monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    bars.write_text("date,grams,note\n2024-05-03,1,caf\u00e9\n", "utf-8")
    script = (
        "import sys; from flows.cli import app\n"
        f"for args in (['price'], ['holdings', {str(bars)!r}]): app(args, standalone_mode=False)\n"
        "sys.exit(' '.join({'pandas', 'prefect', 'scipy', 'apprise'} & set(sys.modules)) or 0)"
    )
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_the_forecast_of_a_bar_and_the_chances_of_breaking_even(home, bars, monkeypatch):
    fill_with_market(home, market(date(2022, 1, 1)))
    monkeypatch.setenv("EMAS_TARGETS", "antam_sell,antam_buyback")
    monkeypatch.setenv("EMAS_HORIZON", "170")
    run_daily(home, datetime(2023, 6, 20, 6))
    before, after = (("--as-of", f"2023-06-20T{hour}:00") for hour in ("07", "12"))

    (step,) = answer("forecast", "--targets", "antam_sell", "--models", "recommended", "--steps", 1)
    bar = answer("price", "--grams", 10, *before)
    assert bar["next_list_price"] == pytest.approx(10 * (step["value"] - 60e3) + 95e3, abs=500)
    assert bar["next_lo80"] < bar["next_list_price"] < bar["next_hi80"]
    assert bar["next_to_receive"] < bar["next_list_price"] < bar["next_to_pay"]
    said = emas("price", "--grams", 10, *before).stdout
    assert said.startswith("Simulated data")
    assert f"is {bar['next_p_down']:.0%}" in bar["buy_or_wait"] in said
    assert answer("price", *after)["buy_or_wait"] is None

    bars.write_text("date,grams\n2023-06-19,10\n2023-06-19,0.5\n")
    held = answer("holdings", bars, *before)
    large, small = held["lots"]
    level = ("--above", large["break_even_price"])
    odds = answer("odds", "antam_buyback", *level, "--by", "2023-12-19")
    assert large["p_break_even_3m"] < large["p_break_even_6m"] == odds["by_date"]
    assert small["p_break_even_6m"] < held["total"]["p_break_even_6m"] < odds["by_date"]
    assert large["p_break_even_12m"] is None
    later = answer("holdings", bars, *after)["lots"][0]
    assert later["p_break_even_6m"] == pytest.approx(odds["by_date"], abs=0.03)
    assert answer("holdings", bars, "--as-of", "2023-06-29")["forecast_as_of"] is None
    assert answer("holdings", bars, "--as-of", "2023-06-20T05:00")["forecast_as_of"] is None

    # Savings are no target. Needing the same rise as an Antam bar, they have its chances.
    price = held["buyback_price"]
    posted = Reading("pegadaian_savings_buyback", date(2023, 6, 19), price + 30_000, "file")
    fill_with_market(home, [posted])
    costs = {"Antam": 1.05 * price, "savings": 1.05 * posted.value}
    rows = "".join(f"2023-06-19,1,{product},{cost:.0f}\n" for product, cost in costs.items())
    bars.write_text(f"date,grams,product,total\n{rows}")
    antam, savings = answer("holdings", bars, *before)["lots"]
    assert (savings["buyback_price"], savings["forecast_series"]) == (posted.value, "antam_buyback")
    assert savings["p_break_even_6m"] == pytest.approx(antam["p_break_even_6m"], abs=0.02)
    assert 0.1 < savings["p_break_even_6m"] < 0.9
    assert "follows the forecast of Antam's buyback" in emas("holdings", bars, *before).stdout

    assert bar["caution"] is held["caution"] is None
    opened = datetime(2023, 6, 20, 6)
    with open_writer(home, load_settings(home)) as writer:
        about = ("recommended", None, "critical", "It drifts.", True, opened, opened)
        alerts = [Alert("smape_drift", id, *about) for id in ("antam_sell", "antam_buyback")]
        save_alerts(writer, 1, "live", alerts)
        writer.publish()
    for command in (["price"], ["holdings", bars]):
        caution = answer(*command, *before)["caution"]
        assert "Trust this forecast less" in caution
        assert emas(*command, *before).stdout.split("\n\n")[1] == caution
    assert answer("price", *after)["caution"]
    advice = answer("price", *before)["buy_or_wait"]
    assert advice.startswith("No advice")
    assert "saved" not in advice


def test_an_answer_from_a_forecast_that_was_left_behind_says_so(home, bars, monkeypatch):
    readings = [reading for reading in market(date(2022, 1, 1)) if reading.date < date(2023, 6, 20)]
    fill_with_market(home, readings)
    monkeypatch.setenv("EMAS_TARGETS", "antam_sell,antam_buyback")
    monkeypatch.setenv("EMAS_HORIZON", "100")
    run_daily(home, datetime(2023, 6, 20, 6))
    bars.write_text("date,grams\n2023-06-19,10\n")
    odds = ("odds", "antam_buyback", "--above", "1jt", "--by", "2023-08-01")

    def warnings_at(moment, *commands):
        monkeypatch.setattr("schemas.common.clock.read_system_clock", clock_from(moment))
        return [emas(*command).stderr for command in commands]

    commands = (["price"], ["holdings", bars], ["forecast"], odds)
    assert warnings_at(datetime(2023, 6, 21, 7), *commands) == [""] * 4
    for warning in warnings_at(datetime(2023, 6, 23, 7), *commands):
        assert warning.count("The forecast of 2023-06-20 06:00 is over a day old") == 1

    held = answer("holdings", bars)
    fallen = round(0.95 * held["buyback_price"], -3)
    posted = Reading("antam_buyback", date(2023, 6, 22), fallen, "file")
    fill_with_market(home, [posted], datetime(2023, 6, 22, 10))
    for warning in warnings_at(datetime(2023, 6, 23, 7), ["forecast"], odds):
        assert (
            f"antam_buyback did not know its newest price, {fallen:,.0f} on 2023-06-22" in warning
        )
    chance, before = (of["total"]["p_break_even_3m"] for of in (answer("holdings", bars), held))
    assert chance < before / 2


def test_the_guides_ledger_and_the_references_settings_work(priced, bars):
    def blocks(page, kind):
        return re.findall(rf"```{kind}\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.S)

    priced.settings_file.write_text("\n".join(blocks("buying.md", "toml")))
    bars.write_text(*blocks("how-to/value-your-gold.md", "csv"))
    total = answer("holdings", bars, *AT_NOON)["total"]
    assert (total["grams"], total["realised_gain"]) == (17.375, 1_000_000)
