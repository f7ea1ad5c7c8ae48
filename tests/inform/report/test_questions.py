"""What if, why, and the errors month by month, asked of a home with forecasts."""

import json
from dataclasses import replace
from datetime import date, datetime

import pytest

from emas import Emas
from schemas.settings import load_settings
from tasks.inform.report.answer import morning_message
from tasks.inform.report.first_page import write_latest
from tests.commands import call
from tests.markets import fill_with_market, market
from tests.running import run_daily
from warehouse.published import open_published
from warehouse.writer import open_writer

pytestmark = pytest.mark.xdist_group("page")


def ask(home, *arguments):
    return json.loads(call(home, *arguments, "--format", "json").splitlines()[-1])


def test_a_what_if_takes_a_level_or_a_change_and_stores_nothing(reported):
    before, emas = reported.published_file.read_bytes(), Emas(reported.root)
    calm = emas.whatif("antam_sell", gold="0%")
    fall = ask(reported, "whatif", "antam_sell", "--gold=-10%")
    assert fall["date"] == str(calm["date"]) == "2023-06-28"
    assert 0.88 < fall["value"] / calm["value"] < 0.95
    assert fall["lo95"] < fall["lo80"] < fall["value"] < fall["hi80"] < fall["hi95"]
    assert emas.whatif("antam_sell", gold=0.9 * calm["gold"])["value"] == fall["value"]
    weak = emas.whatif("antam_sell", usd_idr="17.500", by="2023-10-01")
    assert (str(weak["date"]), weak["usd_idr"]) == ("2023-09-30", 17_500)
    assert weak["value"] / calm["value"] == pytest.approx(17_500 / calm["usd_idr"], rel=0.04)
    assert "Jika emas dunia" in call(
        reported, "whatif", "antam_buyback", "--gold=5%", EMAS_LANGUAGE="id"
    )
    assert reported.published_file.read_bytes() == before


@pytest.mark.parametrize(
    ("arguments", "status", "refusal"),
    [
        ("whatif antam_sell", 2, "Give --gold, --usd-idr or both"),
        ("whatif antam_sell --gold=-100%", 2, "is not plausible"),
        ("whatif antam_sell --gold=nan%", 2, "is not plausible"),
        ("whatif antam_sell --usd-idr 1750", 2, "is not plausible"),
        ("whatif antam_sell --gold=1% --by 2030-01-01", 2, "outside the horizon"),
        ("whatif antam_sell --gold=1% --by 2023-06-01", 2, "outside the horizon"),
        ("whatif antam_sell --gold=1% --by 2024-06-01", 1, "too short"),
        ("explain gold_lbma_pm", 2, "only a price in rupiah a gram"),
        ("whatif antam_sel --gold=1%", 2, "Unknown series"),
        ("whatif gold_lbma_pm --gold=1%", 2, "only a price in rupiah a gram"),
        ("whatif galeri24_own_sell --gold=1%", 1, "No forecast of galeri24_own_sell"),
    ],
)
def test_a_question_with_no_answer_is_refused(reported, arguments, status, refusal):
    assert refusal in call(reported, *arguments.split(), status=status)


def test_the_parts_of_every_forecast_add_up_to_its_move(reported):
    rows = Emas(reported.root).sql(
        "SELECT kind, sum(amount) AS total, any_value(value - last_value) AS move, "
        "max(abs(amount)) FILTER (name = 'rounding') AS rounding FROM forecast_parts "
        "JOIN forecasts USING (run_id, kind, target, model) WHERE step = 1 "
        "GROUP BY run_id, kind, target, model"
    )
    assert set(rows["kind"]) == {"live", "intraday"}
    assert (rows["total"] == rows["move"]).all()
    assert rows["rounding"].max() <= 1000


def test_a_refresh_is_explained_as_a_daily_run_is(reported):
    rows = Emas(reported.root).sql("SELECT DISTINCT kind FROM forecast_parts WHERE name = 'rupiah'")
    assert set(rows["kind"]) == {"live", "intraday"}


@pytest.mark.slow
def test_explain_names_the_cause_and_the_late_and_new_inputs(home):
    """World gold jumps by 3% overnight, and the exchange rates have stopped two days before."""
    last_night, stopped = date(2023, 6, 21), date(2023, 6, 19)
    readings = [
        replace(r, value=1.03 * r.value) if (r.series[:5], r.date) == ("gold_", last_night) else r
        for r in market(date(2022, 9, 1), last_night)
        if not (r.series.startswith("usd_idr") and r.date > stopped)
    ]
    fill_with_market(home, readings)
    for day in (21, 22):
        run_daily(home, datetime(2023, 6, day, 6), horizon=1)
    why = ask(home, "explain", "antam_sell")
    parts = {part["name"]: part["amount"] for part in why["parts"]}
    move = why["value"] - why["last_value"]
    assert sum(parts.values()) == move
    assert parts["world_gold"] == pytest.approx(move, rel=0.2) and move > 0.015 * why["value"]
    assert {"rupiah", "premium"} < parts.keys()
    inputs = {of["series"]: (of["is_new"], of["is_late"]) for of in why["inputs"]}
    assert (inputs["gold_spot_close"], inputs["usd_idr_jisdor"]) == ((True, False), (False, True))
    assert (why["weights"][0]["model"], why["previous_as_of"]) == ("parity", "2023-06-21T06:00:00")
    assert "emas dunia" in call(home, "explain", "antam_sell", EMAS_LANGUAGE="id")

    sentence = "The largest cause of the expected rise is world gold"
    with open_published(home) as warehouse:
        assert sentence in morning_message(warehouse, "en", datetime(2023, 6, 22, 6)).body
        write_latest(warehouse, home, load_settings(home))
    assert sentence in (home.reports / "latest.html").read_text()


def test_a_forecast_stored_without_terms_is_explained_by_model(copied):
    with open_writer(copied, load_settings(copied)) as writer:
        writer.execute("DELETE FROM store.forecast_terms")
        writer.publish()
    why = Emas(copied.root).explain("antam_sell")
    assert {part["name"] for part in why["parts"]} == {"parity", "other_models", "rounding"}
    assert sum(part["amount"] for part in why["parts"]) == why["value"] - why["last_value"]


def test_each_month_is_scored_on_its_own_prices(reported):
    emas, about = Emas(reported.root), "target == 'antam_sell' and model == 'parity'"
    months = emas.view("monthly_errors").query(f"{about} and step == 1").set_index("kind")
    record = emas.view("track_record").query(about)
    errors = 200 * (record.value - record.actual).abs() / (record.value + record.actual)
    expected = errors.groupby(record.target_date.dt.to_period("M")).mean()
    assert months.loc["track_record", "smape"].tolist() == pytest.approx(expected.tolist())
    live = emas.view("forecast_errors").query(f"{about} and step == 1 and is_of_record")
    assert months.loc["live", ["n", "smape"]].tolist() == pytest.approx([1, live.smape.item()])
