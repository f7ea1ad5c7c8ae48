"""The quick part of the fault harness; benchmarks/kills.py is the long one."""

import os
import signal
import sqlite3
import sys
from contextlib import closing

import pytest

from benchmarks.kills import kill_at_points
from schemas.home import Home
from tasks.inform.monitoring.failures import read_noted_failures
from tests.commands import EMAS, FAULTY_EMAS, call, emas, finish, processes_of, start, wait_for
from tests.webhook import TOKEN, webhook
from warehouse.api import Emas

RUN = ("run", "--no-fetch", "--as-of", "2023-06-28")


@pytest.fixture(autouse=True)
def short_backtest(monkeypatch):
    monkeypatch.setenv("EMAS_BACKTEST_YEARS", "0")


def statuses():
    return Emas().view("runs")["status"].tolist()


def contacts_of(hook):
    return {"EMAS_ALERTS__URLS": hook.url, "EMAS_ALERTS__HEARTBEAT_URL": hook.heartbeat_url}


def start_and_hold(home, **variables):
    """A run that has stopped in the middle of training."""
    process = start(
        home, *RUN, "--models", "waits", command=FAULTY_EMAS, is_fresh=True, **variables
    )
    wait_for(lambda: (home.root / "waiting").exists() or process.poll() is not None)
    return process


def test_models_that_raise_die_or_hang_are_recorded_and_the_rest_publish(
    market_home, prefect_env, prefect_api
):
    models = "parity,raises,dies,dies_once,hangs,recommended"
    variables = prefect_env | {
        "EMAS_MODEL_TIMEOUT_SECONDS": "10",
        "EMAS_WORKERS": "2",
    }
    # On the first posting day of a year there is no fold yet, so each job has the time of one fit.
    run = ("run", "--no-fetch", "--as-of", "2023-01-02", "--models", models)
    output = emas(market_home, *run, command=FAULTY_EMAS, **variables)

    errors = Emas().sql("FROM model_fits WHERE status = 'failed'").set_index("model")["error"]
    assert errors.to_dict() == {
        "raises": "ValueError: this model is broken",
        "dies": "its worker died",
        "hangs": "it was stopped after 10 s (see model_timeout_seconds)",
    }
    assert set(Emas().forecast()["model"]) == {"naive", "parity", "dies_once", "recommended"}
    assert set(Emas().alerts().query("kind == 'failed_model'")["model"]) == set(errors.index)
    assert statuses() == ["degraded"]
    assert "Run 1: degraded" in output
    names = {run["name"]: run["state_name"] for run in prefect_api("flow_runs")}
    assert names["DEGRADED forecast 2023-01-02 06:00"] == "Degraded"


def test_an_alert_outlives_a_dead_webhook_is_sent_once_and_resolves(market_home, prefect_env):
    with webhook() as hook:

        def run_on(day):
            run = ("run", "--no-fetch", "--models", "raises", "--horizon", 1)
            variables = prefect_env | {"EMAS_ALERTS__URLS": hook.url, "FAULTY_CLOCK": day}
            emas(market_home, *run, command=FAULTY_EMAS, **variables)

        hook.is_up = False
        run_on("2023-06-27")
        call(market_home, "alerts", "--test", status=1, EMAS_ALERTS__URLS=hook.url)
        hook.is_up = True
        assert "this model is broken" in call(market_home, "alerts")
        (market_home.root / "mended").touch()
        run_on("2023-06-28")
        call(market_home, "alerts", "--test", EMAS_ALERTS__URLS=hook.url)
    assert [message["title"] for message in hook.received] == [
        "emas alert: failed_model antam_sell raises",
        "emas resolved: failed_model antam_sell raises",
        "emas test",
    ]
    assert statuses() == ["degraded", "ok"]


@pytest.mark.server
def test_a_killed_run_leaves_nothing_behind_and_the_run_that_waited_succeeds(market_home):
    victim = start_and_hold(market_home)
    assert "still writing" in emas(market_home, *RUN, status=1, EMAS_LOCK_WAIT_SECONDS="0")
    second = start(market_home, *RUN)
    assert "waiting for it" in second.stdout.readline()
    victim.kill()
    assert statuses() == []
    finish(second)
    assert statuses() == ["failed", "ok"]
    with closing(sqlite3.connect(market_home.prefect / "prefect.db")) as prefect:
        states = prefect.execute("SELECT state_type FROM flow_run ORDER BY created").fetchall()
    assert states == [("CRASHED",), ("COMPLETED",)]
    wait_for(lambda: not processes_of(market_home), seconds=30)
    finish(victim, -signal.SIGKILL)


def test_a_killed_run_is_told_at_once_and_shows_as_crashed(market_home, prefect_env, prefect_api):
    def its_states():
        runs = [
            r for r in prefect_api("flow_runs") if str(market_home.root) in str(r["parameters"])
        ]
        return [run["state_name"] for run in runs]

    with webhook() as hook:
        variables = prefect_env | contacts_of(hook) | {"FAULTY_CLOCK": "2023-06-28"}
        victim = start_and_hold(market_home, **variables)
        assert its_states() == ["Running"]
        os.killpg(victim.pid, signal.SIGKILL)
        finish(victim, -signal.SIGKILL)
        wait_for(lambda: not processes_of(market_home), seconds=60)
    assert (hook.titles, hook.pings) == (["emas alert: failed_run live"], [f"/{TOKEN}/fail"])
    assert "killed" in hook.received[0]["message"]
    assert its_states() == ["Crashed"]


def test_the_deployments_entry_points_tell_of_bad_settings(home, prefect_env):
    home.settings_file.write_text("horizn = 1")
    script = (
        "from flows.daily import collect_flow, daily_flow\n"
        "from flows.tune import tune_flow\n"
        "for flow in daily_flow, collect_flow, tune_flow, daily_flow:\n"
        "    assert flow(return_state=True).is_failed()"
    )
    with webhook() as hook:
        emas(home, command=[sys.executable, "-c", script], **prefect_env | contacts_of(hook))
    assert hook.titles == [f"emas alert: failed_run {kind}" for kind in ("live", "collect", "tune")]


def test_a_trial_with_a_mistyped_parameter_is_refused_and_tells_nobody(home, prefect_env):
    script = (
        "from flows.daily import daily_flow\n"
        "from flows.tune import tune_flow\n"
        "print(daily_flow(models=['partiy'], return_state=True).message)\n"
        "print(tune_flow(preset='lstm', return_state=True).message)"
    )
    with webhook() as hook:
        variables = prefect_env | contacts_of(hook)
        output = emas(home, command=[sys.executable, "-c", script], **variables)
    assert "partiy" in output and "Unknown preset" in output
    assert (hook.titles, hook.pings, list(read_noted_failures(home))) == ([], [], [])
    assert not home.published_file.exists()


def test_ctrl_c_is_recorded_and_stops_every_process(market_home, prefect_env):
    process = start_and_hold(market_home, **prefect_env)
    os.killpg(process.pid, signal.SIGINT)
    output = finish(process, 130)
    assert "Interrupted" in output
    assert "Traceback" not in output
    assert (statuses(), len(Emas().forecast())) == (["failed"], 0)
    wait_for(lambda: not processes_of(market_home), seconds=30)


@pytest.mark.server
def test_results_are_kept_when_the_prefect_server_goes_away(market_home):
    process = start_and_hold(market_home, PREFECT_CLIENT_MAX_RETRIES="1")
    (server,) = [
        p for p in processes_of(market_home) if "flows.runtime.server_process" in p.cmdline()
    ]
    server.kill()
    (market_home.root / "go").touch()
    output = finish(process, 1)
    assert "cannot be reached" in output
    assert "Traceback" not in output and "EventsWorker" not in output
    assert len(Emas().forecast()) == 2 * 25


def test_a_full_disk_is_explained_and_loses_nothing(market_home, prefect_env):
    before = market_home.published_file.read_bytes()
    # A limit on file size fails writes as a full disk does, and needs no privileges.
    limit = (
        "import os, resource, sys; "
        f"resource.setrlimit(resource.RLIMIT_FSIZE, [{len(before) // 2}] * 2); "
        "os.execv(sys.argv[1], sys.argv[1:])"
    )
    with webhook() as hook:
        command, variables = [sys.executable, "-c", limit, *EMAS], prefect_env | contacts_of(hook)
        run = ("run", "--no-fetch")
        output = emas(market_home, *run, status=1, command=command, is_fresh=True, **variables)
    assert "emas alert: failed_run live" in hook.titles
    assert hook.pings[-1] == f"/{TOKEN}/fail"
    assert "space" in output
    assert "Traceback" not in output
    assert market_home.published_file.read_bytes() == before
    emas(market_home, *RUN, **prefect_env)
    assert statuses()[-1] == "ok"


@pytest.mark.parametrize(
    ("args", "advice"),
    [
        (("run", "--as-of", "yesterday"), "2024-12-30"),
        (("run", "--as-of", "2999-01-01"), "future"),
        (("run", "--models", "oracle"), "Choose from"),
        (("run", "--horizon", "0"), "horizon"),
        (("backtest", "--from", "2024-01-01", "--to", "2023-01-01"), "Swap"),
        (("serve", "--host", "0.0.0.0"), "PREFECT_SERVER_API_AUTH_STRING"),
        (("alerts", "--test"), "EMAS_ALERTS__URLS"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(tmp_path, args, advice):
    home = Home(tmp_path / "home")
    assert advice in call(home, *args, status=2)
    assert not home.root.exists()


def test_kills_at_seeded_points_lose_nothing(market_home, prefect_env):
    stages = ["import", "import, published", "migration", "commit"]
    tally = kill_at_points(market_home, stages, **prefect_env)
    assert (tally.total(), tally["import, published", "new"]) == (len(stages), 1)
