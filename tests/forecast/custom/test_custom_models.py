"""A user's own function as a model."""

import json
import shutil
import sys
import traceback
from contextlib import ExitStack, suppress
from dataclasses import replace
from datetime import date, datetime
from functools import cache, partial

import numpy as np
import pandas as pd
import psutil
import pytest

from schemas.errors import InputRefusedError
from schemas.settings import Settings
from tasks.forecast.custom.model import CustomModelError
from tasks.forecast.fits.fold_cache import keep_folds, recall_folds
from tasks.forecast.fits.plan import plan_run
from tasks.forecast.fits.training import train
from tasks.forecast.run_settings import settings_for_run
from tasks.forecast.tuning.chosen import ChosenParams
from tasks.run.workers import open_workers
from tests.commands import wait_for
from tests.markets import assess_target, market, spans_of
from tests.running import run_daily
from warehouse.api import Emas

pytestmark = pytest.mark.slow
AS_OF = datetime(2023, 6, 28, 6)
SETTINGS = """
targets = "antam_sell"
drivers = "gold_spot_close,usd_idr_jisdor,gold_spot_quote"
models = "mine,recommended"
horizon = 3
[custom_models.mine]
function = "mine:forecast"
"""
FOLLOWS_THE_WORLD = """
def forecast(history, horizon):
    print("Printing does no harm.")
    world = history["gold_spot_close"] * history["usd_idr_jisdor"]
    return [history["y"].iloc[-1] * world.iloc[-1] / world.iloc[-2]] * horizon
"""


@cache
def spans():
    return spans_of(market(date(2023, 1, 1)))


def write(home, source=None, settings=SETTINGS, name="mine.py"):
    home.settings_file.write_text(settings)
    (home.root / "models").mkdir(exist_ok=True)
    if source:
        (home.root / "models" / name).write_text(source)


def plan_of(home, rows=None, **flags):
    rows = spans() if rows is None else rows
    settings = settings_for_run(home, **flags)
    return plan_run(rows, settings, ChosenParams({}), AS_OF).targets[0]


def job_of(home, **flags):
    return plan_of(home, **flags).jobs[-1]


def test_it_is_tested_against_naive_gets_intervals_and_earns_a_weight(home):
    write(home, FOLLOWS_THE_WORLD)
    plan = plan_of(home)
    assessed = assess_target(plan)
    score = assessed.scores.set_index(["model", "step"]).loc["mine", 1]
    assert score["ratio_to_naive"] < 0.5 and score["verdict"] == "beats naive"
    assert score["coverage80"] > 60
    weights = assessed.weights.query("step == 1").groupby("model")["weight"].max()
    assert weights["mine"] > 0.5


@pytest.fixture(params=["local workers", "Dask"])
def workers(request, home):
    with ExitStack() as stack:
        address = None
        if request.param == "Dask":
            from distributed import LocalCluster

            on_loopback = {
                "host": "127.0.0.1",
                "protocol": "tcp",
                "dashboard_address": "127.0.0.1:0",
            }
            cluster = LocalCluster(n_workers=1, processes=False, **on_loopback)
            address = stack.enter_context(cluster).scheduler_address
        yield stack.enter_context(open_workers(Settings(workers=1, dask_scheduler=address)))


def test_nothing_after_an_origin_reaches_a_function_that_remembers_all_it_saw(home, workers):
    write(
        home,
        "seen = []\n"
        "def forecast(history, horizon):\n"
        "    seen.append(history.max().prod() ** (1 / 3))\n"
        "    return [max(seen)] * horizon\n",
    )
    cut = datetime(2023, 5, 11, 6)
    spoilt = spans().assign(value=spans()["value"] * np.where(spans()["available_at"] > cut, 9, 1))
    plans = [plan_of(home, rows) for rows in (spans(), spoilt)]
    # A cluster's worker has no such folder.
    shutil.rmtree(home.root / "models")
    usual, other = (
        workers.run(partial(train, plan.jobs[-1]), 300).backtest(plan.origins, len(plan.steps))
        for plan in plans
    )
    is_earlier = np.array([origin.moment <= cut for origin in plans[0].origins])
    assert is_earlier.sum() > 30 and np.isfinite(usual).all()
    np.testing.assert_array_equal(usual[is_earlier], other[is_earlier])
    assert (usual[~is_earlier] != other[~is_earlier]).all()


def test_a_failure_is_recorded_with_its_traceback_and_the_run_goes_on(market_home):
    write(market_home, "def forecast(history, horizon):\n    return 1 / 0\n")
    assert run_daily(market_home, AS_OF, backtest_years=0).status == "degraded"
    fit = Emas().view("model_fits").set_index("model").loc["mine"]
    assert fit["status"] == "failed"
    assert "from 2023-06-28, mine:forecast raised ZeroDivisionError" in fit["error"]
    assert 'mine.py", line 2, in forecast' in json.loads(fit["details"])["traceback"]
    assert set(Emas().forecast()["model"]) == {"naive", "recommended"}


def test_the_history_is_what_was_known_by_date_with_no_interpolated_price(home):
    write(
        home,
        "from pathlib import Path\n"
        "def forecast(history, horizon):\n"
        "    history.to_pickle(Path(__file__).with_name('seen'))\n"
        "    return history['y'].iloc[-horizon:]\n",
    )
    rows = spans()[(spans()["series"] != "antam_sell") | (spans()["date"] != "2023-06-21")]
    train(replace(plan_of(home, rows, window_postings=60).jobs[-1], folds=[]))
    seen = pd.read_pickle(home.root / "models" / "seen")
    values = rows.set_index(["series", "date"])["value"]
    assert list(seen) == ["y", "gold_spot_close", "usd_idr_jisdor"]
    assert (len(seen), seen.index[-1]) == (60, pd.Timestamp("2023-06-27"))
    assert seen.iloc[-1].tolist() == [
        values[id, "2023-06-27"] for id in ("antam_sell", "gold_spot_close", "usd_idr_jisdor")
    ]
    assert seen.at["2023-06-21", "y"] == values["antam_sell", "2023-06-20"]


@pytest.mark.parametrize(
    ("body", "cause", "in_traceback"),
    [
        ("return (", "raised SyntaxError", 'mine.py", line 2'),
        ("import os; os._exit(3)", "ended its process, with status 3", ""),
        ("pass", "returned a NoneType, not 3 numbers", ""),
        ("return [1e6] * 2", r"returned the shape \(2,\), not 3 numbers", ""),
        ("return [1e6, -1, float('nan')]", "step 2 is -1, which is not a possible price", ""),
    ],
)
def test_a_function_that_is_broken_or_returns_nonsense_fails(home, body, cause, in_traceback):
    write(home, f"def forecast(history, horizon):\n    {body}\n")
    with pytest.raises((CustomModelError, ValueError), match=cause) as raised:
        train(job_of(home))
    assert in_traceback in "".join(traceback.format_exception(raised.value))


def test_a_function_that_hangs_is_stopped_and_says_where(home):
    write(home, "import time\ntime.sleep(600)\n")
    with pytest.raises(CustomModelError, match="was stopped after 1 s") as raised:
        train(job_of(home, model_timeout_seconds=2))
    assert 'mine.py", line 2' in raised.value.__notes__[0]


@pytest.mark.parametrize(
    "start", ['subprocess.Popen(["sleep", "600"]).pid', "os.fork() or time.sleep(600)"]
)
def test_what_a_hung_function_started_is_stopped_with_it(home, start):
    noted = home.root / "pid"
    write(
        home, f"import os, subprocess, time\nos.symlink(str({start}), '{noted}')\ntime.sleep(600)"
    )
    with pytest.raises(CustomModelError, match="was stopped after 1 s"):
        train(job_of(home, model_timeout_seconds=2))
    with suppress(psutil.NoSuchProcess):
        child = psutil.Process(int(noted.readlink().name))
        wait_for(lambda: child.status() == psutil.STATUS_ZOMBIE, seconds=5)


def test_a_failed_fold_keeps_its_traceback_beside_the_live_forecast(home):
    write(home, "def forecast(history, horizon):\n    return [history.y.iloc[100]] * horizon\n")
    training = train(job_of(home))
    assert "raised IndexError" in training.fold_errors[0] and training.live_path is not None
    assert 'mine.py", line 2' in training.details["traceback"]


@pytest.mark.parametrize(
    ("setting", "cause"), [("", "there is no mine.py"), ('python = "env/python"', "env/python")]
)
def test_a_missing_file_or_interpreter_fails_the_model_and_not_the_plan(home, setting, cause):
    write(home, settings=SETTINGS + setting)
    job = job_of(home)
    with pytest.raises(CustomModelError, match=cause):
        train(job)


def test_editing_the_file_or_one_that_it_imports_discards_its_cached_folds(home):
    write(home, "from helper import forecast\n")
    write(home, FOLLOWS_THE_WORLD, name="helper.py")
    job = replace(job_of(home), live_origin=None)
    keep_folds(home.cache, job, train(job))

    def is_cached():
        return not recall_folds(home.cache, job_of(home)).folds[0].missing_origins

    write(home, "OTHER = 1\n", name="another_model.py")
    assert is_cached()
    for name in ("mine.py", "helper.py"):
        before = (home.root / "models" / name).read_text()
        write(home, f"{before}EDITED = 1\n", name=name)
        assert not is_cached()
        write(home, before, name=name)
        assert is_cached()


def test_an_installed_module_runs_under_the_given_python_and_its_edits_count(home, tmp_path):
    package, python = tmp_path / "site" / "ours", home.root / "python"
    package.mkdir(parents=True)
    (package / "__init__.py").touch()
    (package / "gold.py").write_text(FOLLOWS_THE_WORLD)
    python.write_text(f'#!/bin/sh\nPYTHONPATH={package.parent} exec {sys.executable} "$@"\n')
    python.chmod(0o755)
    write(home, settings=SETTINGS.replace("mine:", "ours.gold:") + 'python = "python"')
    job = job_of(home)
    assert train(replace(job, folds=[])).live_path.shape == (3,)
    (package / "gold.py").write_text("EDITED = 1")
    assert job_of(home).model.user_code_digest != job.model.user_code_digest


@pytest.mark.parametrize(
    ("old", "new", "advice"),
    [
        ("custom_models.mine", "custom_models.naive", "taken or malformed"),
        ("custom_models.mine", "custom_models.other", r"other, or declare .*custom_models.mine"),
        ("mine:forecast", "mine.py", "module:function"),
        ("[custom", "[model.mine]\nlags = 2\n[custom", "Its settings are: none"),
    ],
)
def test_a_bad_declaration_is_refused(home, old, new, advice):
    write(home, settings=SETTINGS.replace(old, new))
    with pytest.raises(InputRefusedError, match=advice):
        settings_for_run(home)
