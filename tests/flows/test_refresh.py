"""The hourly refresh, as a command, which starts no Prefect server, and as a flow."""

import re
import shutil
import sys
import time
from datetime import date, datetime

import pytest

from schemas.home import Home
from tests.commands import call, emas, finish, start, wait_for
from tests.markets import fill_with_market, market
from tests.running import run_daily
from warehouse.api import Emas
from warehouse.locks import writer_lock, yielding_lock

pytestmark = pytest.mark.slow
REFRESH = ("refresh", "--no-fetch", "--as-of", "2023-06-27T22:10")
SHOWING_MODULES = [
    sys.executable,
    "-c",
    "import atexit, sys; atexit.register(lambda: print(*sys.modules)); "
    "from flows.cli import main; main()",
]


@pytest.fixture(scope="module")
def refreshed(tmp_path_factory):
    home = Home(tmp_path_factory.mktemp("refreshed"))
    fill_with_market(home, market(date(2022, 6, 1), has_quotes=True))
    run_daily(home, datetime(2023, 6, 27, 6))
    return home, emas(home, *REFRESH, command=SHOWING_MODULES)


def test_it_issues_the_next_price_and_leaves_the_daily_forecast_alone(refreshed):
    api = Emas(refreshed[0].root)
    (row,) = api.view("next_price").itertuples()
    assert (str(row.as_of), str(row.target_date.date())) == ("2023-06-27 22:10:00", "2023-06-28")
    assert row.lo95 <= row.lo80 <= row.value <= row.hi80 <= row.hi95
    assert 0.5 < row.p_up + row.p_down < 1
    assert 0.4 < row.typical_smape / row.naive_smape < 0.85
    for view in ("latest_forecasts", "leaderboard", "track_record", "model_fits"):
        assert 2 not in set(api.view(view).get("run_id", ()))
    issued = api.sql("FROM forecast_errors WHERE run_id = 2")
    assert (set(issued["kind"]), set(issued["step"])) == ({"intraday"}, {1})
    assert not issued["is_of_record"].any()
    assert len(api.view("skill_by_hour")) == 8


def test_it_loads_no_heavy_library(refreshed):
    heavy = {"prefect", "tensorflow", "xgboost", "prophet", "statsmodels", "arch", "plotly"}
    assert (heavy | {"great_expectations"}) & set(refreshed[1].split()) == set()


def test_forecast_leads_with_the_next_price(refreshed):
    printed = call(refreshed[0], "forecast")
    assert re.search(r"(?s)Next price, for Wed 2023-06-28.*22:10.*Chances: higher.*Run 1,", printed)
    assert "Next price, for Tue" in call(refreshed[0], "forecast", "--as-of", "2023-06-27")


def test_it_gives_way_to_another_writer(refreshed):
    with writer_lock(refreshed[0], 0):
        assert "nothing was refreshed" in emas(refreshed[0], *REFRESH)


def test_even_an_impatient_writer_waits_for_it(refreshed):
    home = refreshed[0]
    with yielding_lock(home) as is_held:
        assert is_held
        process = start(home, "backup", home.root / "copy.duckdb", EMAS_LOCK_WAIT_SECONDS="0")
        assert "waiting" in process.stdout.readline()
        time.sleep(0.5)
    finish(process)


def test_the_scheduled_one_shows_its_tasks_and_gives_the_commands_forecast(
    refreshed, home, prefect_env, prefect_api
):
    shutil.copytree(refreshed[0].root, home.root, dirs_exist_ok=True)
    script = "from flows.refresh import refresh_flow; refresh_flow('2023-06-27T22:10', False)"
    emas(home, command=[sys.executable, "-c", script], **prefect_env)
    issued = Emas().sql("SELECT * EXCLUDE (run_id) FROM forecasts WHERE kind = 'intraday'")
    assert len(issued) == 2 * len(issued.drop_duplicates()) == 6
    mine = {"flow_runs": {"name": {"any_": ["refresh 2023-06-27 22:10"]}}}
    tasks = {"build panels", "train antam_sell parity", "publish", "write report"}
    wait_for(lambda: tasks <= {task["name"] for task in prefect_api("task_runs", **mine)})
