"""Two days of one installation, through the command line and a real Prefect server."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import duckdb
import pandas as pd
import pytest

from schemas.home import Home
from tests.commands import FAULTY_EMAS, ROOT, call, emas, wait_for
from tests.markets import fill_with_market
from tests.webhook import TOKEN, webhook
from warehouse.api import Emas

TARGETS = "antam_sell,antam_buyback,gold_lbma_pm"
OLD_DUCKDB = Path(sys.prefix) / "duckdb-1.4"
FIRST_VERSION = "FROM forecasts WHERE run_id = 1 ORDER BY ALL"


@pytest.fixture(scope="module")
def days(tmp_path_factory, prefect_env):
    home = Home(tmp_path_factory.mktemp("two-days"))
    fill_with_market(home)
    with webhook() as hook:
        variables = prefect_env | {
            "EMAS_TARGETS": TARGETS,
            "EMAS_WORKERS": "2",
            "EMAS_ALERTS__URLS": hook.url,
            "EMAS_ALERTS__MORNING_MESSAGE": "true",
            "EMAS_ALERTS__HEARTBEAT_URL": hook.heartbeat_url,
        }

        def run_on(day):
            run = ("run", "--no-fetch", "--as-of", day)
            return emas(home, *run, command=FAULTY_EMAS, FAULTY_CLOCK=day, **variables)

        output = run_on("2023-06-27")
        first = Emas(home.root).sql(FIRST_VERSION)
        # An analyst has left the file open, for writing, as DuckDB does by default.
        with duckdb.connect(home.published_file):
            run_on("2023-06-28")
    return SimpleNamespace(
        home=home,
        api=Emas(home.root),
        output=output,
        first=first,
        sent=hook.received,
        pings=hook.pings,
    )


def test_a_run_prints_the_answer_beside_naive_and_labels_simulated_data(days):
    for expected in ("SIMULATED DATA", "Last price", "recommended", "vs naive", "Run 1: ok"):
        assert expected in days.output


def test_every_target_gets_forecasts_metrics_granger_tests_and_diagnostics(days):
    for view in ("forecasts", "metric_history", "granger_tests", "diagnostics", "weights"):
        assert set(days.api.sql(f"FROM {view} WHERE run_id = 1")["target"]) == set(
            TARGETS.split(",")
        )
    runs = days.api.view("runs")
    assert runs["status"].tolist() == ["ok", "ok"]
    assert runs["data_fingerprint"].nunique() == 2
    assert json.loads(runs["settings"][0])["horizon"] == 25


def test_the_checks_and_their_docs_come_back_from_the_worker(days):
    assert set(days.api.view("quality_checks")["run_id"]) == {1, 2}
    assert "2023-06-28" in (days.home.reports / "data-docs" / "index.html").read_text("utf-8")


def test_the_next_day_scores_the_first_and_leaves_it_unchanged(days):
    pd.testing.assert_frame_equal(days.api.sql(FIRST_VERSION), days.first)
    scored = days.api.sql(
        "SELECT run_id, step, m.value, e.smape FROM metric_history m "
        "JOIN (SELECT * EXCLUDE (run_id) FROM forecast_errors WHERE run_id = 1) e "
        "USING (kind, target, model, step) WHERE kind = 'live' AND metric = 'smape'"
    )
    assert (set(scored["run_id"]), set(scored["step"]), len(scored)) == ({2}, {1}, 11)
    assert scored["value"].tolist() == pytest.approx(scored["smape"].tolist())
    assert set(days.api.view("latest_forecasts")["run_id"]) == {2}


def test_forecast_prints_any_version_and_the_api_agrees(days):
    printed = json.loads(call(days.home, "forecast", "--as-of", "2023-06-27", "--format", "json"))
    assert [row["value"] for row in printed] == days.api.forecast(run_id=1)["value"].tolist()
    assert (
        len(
            call(
                days.home, "forecast", "--models", "naive", "--steps", "1", "--format", "csv"
            ).splitlines()
        )
        == 4
    )
    assert "Run 2" in call(days.home, "forecast")
    assert "emas run" in call(days.home, "forecast", "--run", 9, status=1)


def test_sql_prints_results_alone_and_refuses_to_write(days):
    assert call(days.home, "sql", "SELECT count(*) AS n FROM runs", "--format", "csv") == "n\n2\n"
    assert "read-only" in call(days.home, "sql", "DELETE FROM store.runs", status=2)


def test_export_and_report_write_their_files(days, tmp_path):
    call(days.home, "export", tmp_path / "daily.parquet", "--view", "daily")
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "daily.parquet"), days.api.daily())
    page = Path(call(days.home, "report", "--language", "id").strip()).read_text("utf-8")
    assert "bukan saran investasi" in page


def test_the_morning_message_is_sent_once_a_day(days):
    assert [message["title"] for message in days.sent] == ["Gold price forecast"] * 2
    assert re.search(r"Forecast for Wed 28 Jun 2023: Rp.[\d,]+000", days.sent[1]["message"])


def test_the_monitor_is_pinged_after_each_run(days):
    assert days.pings == [f"/{TOKEN}"] * 2


def test_the_prefect_ui_has_named_tasks_logs_and_artifacts_but_no_token(days, prefect_api):
    (run,) = [
        r
        for r in prefect_api("flow_runs")
        if r["name"] == "forecast 2023-06-27 06:00"
        and r["parameters"]["home"] == str(days.home.root)
    ]
    mine = {"flow_runs": {"id": {"any_": [run["id"]]}}}
    wait_for(lambda: "write report" in {task["name"] for task in prefect_api("task_runs", **mine)})
    assert {"train antam_sell parity", "granger gold_lbma_pm"} <= {
        task["name"] for task in prefect_api("task_runs", **mine)
    }
    artifacts = prefect_api("artifacts", **mine)
    assert {a["key"] for a in artifacts} == {
        "forecast",
        "leaderboard",
        "granger",
        "sources",
        "quality",
        "alerts",
    }
    logs = str(prefect_api("logs", logs={"flow_run_id": {"any_": [run["id"]]}}))
    assert "Step 1 is" in logs
    assert "antam_sell: combined 3 of 3 models" in logs
    assert TOKEN not in logs + str(artifacts) + str(run) + str(
        days.api.view("runs")["settings"].tolist()
    )


def documented_queries():
    return re.findall(
        r"```sql\n(.*?)```", (ROOT / "docs" / "warehouse.md").read_text("utf-8"), re.S
    )


@pytest.mark.parametrize("query", documented_queries(), ids=lambda query: query.splitlines()[0])
def test_each_documented_query_answers(days, query):
    rows = days.api.sql(query)
    # These two days had no trouble to list.
    assert len(rows) or re.search("alerts|source_checks|observation_history", query)


@pytest.mark.skipif(not OLD_DUCKDB.is_dir(), reason="`make test` installs DuckDB 1.4")
def test_duckdb_1_4_reads_every_view_and_documented_query(days):
    views = days.api.sql("SHOW TABLES")["name"]
    queries = [f"FROM {view}" for view in views] + documented_queries()
    script = (
        "import duckdb, json, sys; assert duckdb.__version__.startswith('1.4');"
        "db = duckdb.connect(sys.argv[1], read_only=True);"
        "print([len(db.sql(query).fetchall()) for query in json.loads(sys.argv[2])])"
    )
    counts = subprocess.check_output(
        [sys.executable, "-c", script, days.home.published_file, json.dumps(queries)],
        env=os.environ | {"PYTHONPATH": str(OLD_DUCKDB)},
    )
    assert json.loads(counts) == [len(days.api.sql(query)) for query in queries]


def test_one_worker_in_another_time_zone_gives_the_same_forecasts(days, market_home, prefect_env):
    variables = prefect_env | {"TZ": "America/New_York", "EMAS_WORKERS": "1"}
    emas(market_home, "run", "--no-fetch", "--as-of", "2023-06-28", is_fresh=True, **variables)
    ours, theirs = (api.forecast("antam_sell").drop(columns="run_id") for api in (Emas(), days.api))
    pd.testing.assert_frame_equal(ours, theirs, check_exact=True)
