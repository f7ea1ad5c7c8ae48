import asyncio
import os
import signal
from datetime import date, datetime, timedelta
from itertools import islice

import httpx
import pytest
import yaml
from prefect.server.schemas.schedules import CronSchedule

from flows.deployments import define_deployments, find_missed, to_prefect_schedule
from schemas.common.clock import JAKARTA, now
from schemas.home import Home
from schemas.settings import ScheduleSettings, load_settings
from tasks.inform.monitoring.schedule import ticks
from tests.commands import PREFECT, ROOT, emas, finish, free_port, processes_of, start, wait_for
from tests.markets import fill_with_market, market
from warehouse.api import Emas
from warehouse.runs import finish_run, start_run
from warehouse.writer import open_writer

DEPLOYMENTS = define_deployments(ScheduleSettings())


@pytest.fixture
def current_home(home):
    """A market that is up to date, with no source to call."""
    fill_with_market(
        home, market(date.today() - timedelta(200), date.today() - timedelta(2)), now()
    )
    with home.settings_file.open("a") as file:
        file.writelines(
            f"sources.{name}.enabled = false\n" for name in load_settings(home).sources.sites
        )
    return home


def record_run(home, kind, started_at):
    with open_writer(home, load_settings(home)) as writer:
        run = start_run(writer, kind, started_at, "{}", "test")
        finish_run(writer, run)
        writer.execute(
            "UPDATE store.runs SET started_at = ? WHERE run_id = ?", [started_at, run.run_id]
        )
        writer.publish()


def test_prefect_yaml_defines_what_emas_serve_serves():
    written = yaml.safe_load((ROOT / "prefect.yaml").read_text())["deployments"]
    assert [(d["name"], d["entrypoint"], d["schedules"]) for d in written] == [
        (
            d.name,
            f"{d.flow.fn.__module__}.{d.flow.fn.__name__}",
            [{"cron": cron, "timezone": "Asia/Jakarta"} for cron in d.crons],
        )
        for d in DEPLOYMENTS
    ]


@pytest.mark.parametrize(
    ("back_at", "missed"),
    [
        (datetime(2024, 1, 2, 6, 5), []),
        (datetime(2024, 1, 2, 9), ["refresh"]),
        (datetime(2024, 1, 2, 23), ["collect", "refresh"]),
        (datetime(2024, 1, 5, 23), ["daily"]),
        (datetime(2024, 3, 1, 23), ["daily", "tune"]),
    ],
)
def test_after_downtime_it_catches_up_once(home, back_at, missed):
    record_run(home, "live", datetime(2024, 1, 2, 6, 0, 5))
    assert [deployment.name for deployment in find_missed(home, DEPLOYMENTS, back_at)] == missed


@pytest.mark.server
def test_a_scheduled_run_starts_by_itself_behind_a_password_and_serving_stops_cleanly(current_home):
    record_run(current_home, "live", now())
    port, site_port = free_port(), free_port()
    variables = {
        "EMAS_SCHEDULE__DAILY": "* * * * *",
        "PREFECT_SERVER_API_AUTH_STRING": "operator:password",
        "PREFECT_RUNNER_POLL_FREQUENCY": "1",
    }
    server = start(current_home, "serve", "--port", port, "--site-port", site_port, **variables)

    def completed_on_schedule():
        assert server.poll() is None, server.stdout.read()
        url = f"http://127.0.0.1:{port}/api/flow_runs/filter"
        try:
            assert httpx.post(url, json={}, trust_env=False).status_code == 401
            runs = httpx.post(url, json={}, auth=("operator", "password"), trust_env=False).json()
        except httpx.TransportError:
            return False
        return any(run["auto_scheduled"] and run["state_name"] == "Completed" for run in runs)

    try:
        wait_for(completed_on_schedule, seconds=400)
        feed = httpx.get(f"http://127.0.0.1:{site_port}/latest.json", trust_env=False, timeout=60)
        assert list(feed.json()["targets"]) == ["antam_sell"]
        assert "already running" in emas(current_home, "serve", status=1)
    finally:
        server.send_signal(signal.SIGTERM)
    output = finish(server)
    assert [mark.name for mark in current_home.root.rglob("started-live")] == ["started-live"]
    assert f"Prefect UI: http://127.0.0.1:{port}" in output
    assert f"Site: http://127.0.0.1:{site_port}/" in output
    assert len(Emas().forecast(models="recommended")) == 25
    wait_for(lambda: not processes_of(current_home), seconds=30)


def test_on_a_shared_server_it_leaves_alone_what_is_not_its_own(
    home, tmp_path, prefect_env, prefect_api
):
    never = {f"EMAS_SCHEDULE__{name}": "0 0 29 2 *" for name in ("DAILY", "TUNE")}
    variables = prefect_env | never | {"EMAS_SCHEDULE__NAME_PREFIX": "shop-"}
    variables |= {"EMAS_SCHEDULE__COLLECT": "[]", "EMAS_SCHEDULE__REFRESH": "[]"}
    other = Home(tmp_path / "other")
    record_run(home, "live", now())

    def read():
        return {d["name"]: d for d in prefect_api("deployments") if d["name"].startswith("shop-")}

    def call_api(method, path, **body):
        url = f"{prefect_env['PREFECT_API_URL']}/{path}"
        httpx.request(method, url, json=body, trust_env=False, timeout=60).raise_for_status()

    server = start(home, "serve", **variables)
    try:
        wait_for(lambda: [d["status"] for d in read().values()] == ["READY"] * 4)
        refusal = emas(other, "serve", status=1, **variables | {"EMAS_SCHEDULE__TUNE": "0 1 * * 0"})
        assert str(home.root) in refusal and "schedule.name_prefix" in refusal
        assert read()["shop-tune"]["schedules"][0]["schedule"]["cron"] == "0 0 29 2 *"
        assert not any(d["paused"] for d in read().values())

        call_api("POST", "work_pools/", name="shop", type="process")
        call_api("PATCH", f"deployments/{read()['shop-tune']['id']}", work_pool_name="shop")
    finally:
        os.kill(server.pid, signal.SIGTERM)
    finish(server)
    assert [name for name, d in read().items() if not d["paused"]] == ["shop-tune"]
    assert "shop-tune on this Prefect server belongs to the work pool shop" in emas(
        home, "serve", status=1, **variables
    )
    for deployment in read().values():
        call_api("DELETE", f"deployments/{deployment['id']}")


@pytest.mark.parametrize("cron", ["0 6 */2 * 1", "0 6 1 * */2", "0 6 13 * 5", "10 0-5,11 * * 6"])
def test_prefect_and_the_watchdog_read_a_cron_line_alike(cron):
    given, first = to_prefect_schedule(cron), datetime(2024, 1, 1, tzinfo=JAKARTA)
    schedule = CronSchedule(cron=given.cron, timezone=given.timezone, day_or=given.day_or)
    by_prefect = asyncio.run(schedule.get_dates(n=9, start=first))
    assert list(by_prefect) == list(islice(ticks("daily", cron, first), 9))


def test_a_process_worker_completes_what_prefect_deploy_defined(
    current_home, prefect_env, prefect_api
):
    def prefect(*args, folder=ROOT):
        emas(current_home, *args, command=[PREFECT, "--no-prompt"], folder=folder, **prefect_env)

    prefect("work-pool", "create", "emas", "--type", "process")
    prefect("deploy", "--all")
    deployed = {d["name"]: d["id"] for d in prefect_api("deployments")}
    assert set(deployed) == {"daily", "collect", "tune", "refresh"}
    prefect("deployment", "run", "emas-daily/daily")
    prefect(
        "worker", "start", "--pool", "emas", "--limit", "1", "--run-once", folder=current_home.root
    )
    assert Emas().view("runs").query("kind == 'live'")["status"].tolist() == ["ok"]

    def post(path, **body):
        url = f"{prefect_env['PREFECT_API_URL']}/{path}"
        return httpx.post(url, json=body, trust_env=False, timeout=60).raise_for_status().json()

    def add_refresh(state):
        """One that was due long ago."""
        due = {"type": "SCHEDULED", "state_details": {"scheduled_time": "2024-01-01T00:00:00Z"}}
        run_id = post(f"deployments/{deployed['refresh']}/create_flow_run", state=due)["id"]
        if state != "SCHEDULED":
            post(f"flow_runs/{run_id}/set_state", state={"type": state}, force=True)
        return run_id

    old, failed, due = map(add_refresh, ("COMPLETED", "FAILED", "SCHEDULED"))
    prefect("worker", "start", "--pool", "emas", "--run-once", folder=current_home.root)
    shown = {
        run["id"]: run["state_name"]
        for run in prefect_api("flow_runs", flow_runs={"id": {"any_": [old, failed, due]}})
    }
    assert shown == {failed: "Failed", due: "Completed"}
    assert Emas().view("runs").query("kind == 'intraday'")["status"].tolist() == ["ok"]


def test_prefect_keeps_its_events_as_long_as_its_runs(prefect_env):
    url = f"{prefect_env['PREFECT_API_URL']}/admin/settings"
    server = httpx.get(url, trust_env=False, timeout=60).json()["server"]
    assert server["events"]["retention_period"] == "P30D"
    assert server["services"]["db_vacuum"]["retention_period"] == "P30D"
