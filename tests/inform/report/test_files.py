"""The feed, the dated copies, and what a failure to write them costs."""

import csv
import json
import os
import re
import shutil
from dataclasses import replace
from datetime import date, datetime

import pytest

from schemas.common.clock import now
from schemas.settings import load_settings
from tasks.inform.report.answer import morning_message
from tasks.inform.report.first_page import write_latest
from tasks.run.housekeeping import delete_old_files
from tests.commands import call
from tests.markets import fill_with_market, market
from tests.running import run_daily, run_refresh
from warehouse.api import Emas
from warehouse.published import open_published

pytestmark = pytest.mark.xdist_group("page")


def read_feed(home):
    with open_published(home) as warehouse:
        write_latest(warehouse, home, load_settings(home))
    return json.loads((home.reports / "latest.json").read_text())


def test_the_feed_holds_the_newest_forecast_and_its_own_errors(copied, markup):
    feed, api = read_feed(copied), Emas(copied.root)
    assert (feed["as_of"], feed["is_simulated"]) == ("2023-06-27T22:10:00+07:00", True)
    for row in api.view("next_price").to_dict("records"):
        fed = feed["targets"][row["target"]]["next"]
        for name in ("value", "lo80", "hi95", "p_up", "p_down", "typical_smape", "naive_smape"):
            assert fed[name] == pytest.approx(row[name], abs=1e-3)
    month = feed["targets"]["antam_sell"]["ahead"]["month"]
    of_month = "WHERE target = 'antam_sell' AND model = 'recommended' AND step = 25"
    assert month["hi80"] == api.sql(f"FROM latest_forecasts {of_month}")["hi80"][0]
    assert month["typical_smape"] == round(api.sql(f"FROM quoted_errors {of_month}")["smape"][0], 3)
    assert feed["targets"]["toko"]["title"] == markup
    assert [alert["kind"] for alert in feed["alerts"]] == ["of_a_later_release"]
    assert "private level" not in (copied.reports / "latest.html").read_text()


def test_a_value_on_a_day_off_the_calendar_overtakes_no_forecast(home):
    readings = market(date(2023, 1, 1), date(2023, 6, 23))
    friday = max((of for of in readings if of.series == "gold_lbma_pm"), key=lambda of: of.date)
    saturday = replace(friday, date=date(2023, 6, 24), value=friday.value + 1, stamp=None)
    fill_with_market(home, [*readings, saturday])
    run_daily(home, datetime(2023, 6, 26, 6), targets="gold_lbma_pm", models="naive")
    gold = read_feed(home)["targets"]["gold_lbma_pm"]
    assert (gold["last_value"], gold["is_overtaken"]) == (friday.value, False)


def test_the_history_ends_with_what_the_forecast_knew(copied):
    feed = read_feed(copied)
    with (copied.reports / "history.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert list(rows[0]) == ["date", "is_simulated", *feed["targets"]]
    assert (rows[0]["date"], rows[-1]["date"]) == ("2022-06-01", "2023-06-27")
    assert rows[-1]["is_simulated"] == "1"
    assert int(rows[-1]["antam_sell"]) == feed["targets"]["antam_sell"]["last_value"]


def test_the_command_writes_a_small_page_and_dated_copies_that_share_the_library(copied):
    assert call(copied, "report", "--language", "id").strip() == str(copied.reports / "latest.html")
    sizes = {path.name: path.stat().st_size for path in copied.reports.iterdir()}
    dated = "1-2023-06-27-id.html"
    assert sizes["latest.html"] <= 150_000
    assert sizes.pop("plotly.min.js") > 500_000 > max(sizes.values())
    assert set(sizes) == {"latest.html", "latest.json", "history.csv", "analysis.html"} | {
        f"run-{dated}",
        f"analysis-{dated}",
    }
    archived = (copied.reports / f"run-{dated}").read_text()
    assert f'href="analysis-{dated}"' in archived
    assert "22:10" not in archived

    for path in copied.reports.iterdir():
        os.utime(path, (0, 0))
    delete_old_files(copied, load_settings(copied).retention, now())
    kept = {path.name for path in copied.reports.iterdir()}
    assert set(sizes) - kept == {f"run-{dated}", f"analysis-{dated}"}


def test_a_target_that_was_dropped_leaves_with_the_next_daily_run(copied):
    copied.settings_file.write_text(
        re.sub("targets = .*", 'targets = "toko"', copied.settings_file.read_text())
        .replace("naive,drift,parity,recommended", "naive,drift")
        .replace("= 320", "= 1")
    )
    run_daily(copied, datetime(2023, 6, 28, 6))
    ((name, toko),) = read_feed(copied)["targets"].items()
    assert (name, toko["model"], toko["next"]["p_up"], toko["ahead"]) == ("toko", "drift", None, {})
    with open_published(copied) as warehouse:
        body = morning_message(warehouse, "en", datetime(2023, 6, 28, 6)).body
    assert re.findall("Forecast for (.*):", body) == ["Wed 28 Jun 2023"]


def test_a_refresh_rewrites_the_page_and_feed_alone_and_survives_a_failure_to(copied, monkeypatch):
    monkeypatch.setenv("EMAS_TARGETS", "antam_sell,toko")
    run_refresh(copied, datetime(2023, 6, 27, 23))
    written = {path.name for path in copied.reports.iterdir()}
    assert written == {"latest.html", "latest.json", "history.csv"}
    assert "toko" in json.loads((copied.reports / "latest.json").read_text())["targets"]

    shutil.rmtree(copied.reports)
    copied.reports.write_text("A file is in the way.")
    run_refresh(copied, datetime(2023, 6, 28, 1))
    api = Emas(copied.root)
    run = api.sql("FROM runs ORDER BY run_id DESC").iloc[0]
    assert run["status"] == "degraded"
    assert "emas report" in run["problems"][-1]
    assert api.view("next_price")["as_of"].max() == datetime(2023, 6, 28, 1)


def test_the_morning_message_leads_with_the_next_price_and_its_odds(reported):
    with open_published(reported) as warehouse:
        body = morning_message(warehouse, "id", datetime(2023, 6, 27, 6)).body
    title, price, chances, *_ = body.split("\n\n")[1].splitlines()
    assert title == "Harga jual Antam"
    assert price.startswith("Prakiraan untuk Sel 27 Jun 2023: Rp")
    assert chances.startswith("Peluang: naik ")
    assert re.search(r"Selisih harga jual dan buyback Antam: \d+,\d%, lebih \w+ daripada", body)
    assert "Harga jual Tabungan Emas Pegadaian" in body
