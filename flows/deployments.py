"""Defines the scheduled deployments and serves them, one run at a time.

prefect.yaml defines the same deployments for a team's own server.
"""

import asyncio
import logging
import socket
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, cast
from uuid import UUID

from prefect import Flow, get_client
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.responses import DeploymentResponse
from prefect.deployments.runner import RunnerDeployment
from prefect.exceptions import ObjectNotFound
from prefect.runner import Runner
from prefect.schedules import Cron, Schedule
from prefect.states import Crashed
from prefect.types.entrypoint import EntrypointType

from flows.daily import collect_flow, daily_flow
from flows.refresh import refresh_flow
from flows.runtime.catch_up import last_started
from flows.runtime.crashes import mark_crashed
from flows.tune import tune_flow
from schemas.common.clock import JAKARTA, now, to_jakarta
from schemas.errors import EmasError
from schemas.home import Home
from schemas.mode import RunKind
from schemas.settings import ScheduleSettings
from tasks.inform.monitoring.schedule import ticks
from tasks.inform.monitoring.watchdog import Watchdog

logger = logging.getLogger("emas")
_OWNER_TAG = "emas-home-"


@dataclass(frozen=True)
class Deployment:
    # Its key in the settings' table `schedule`.
    setting: str
    flow: Flow[..., Any]
    kind: RunKind
    crons: tuple[str, ...]
    prefix: str = ""

    @property
    def name(self) -> str:
        return f"{self.prefix}{self.setting}"

    def last_due(self, before: datetime) -> datetime:
        latest = (ticks(self.setting, cron, before, reverse=True) for cron in self.crons)
        return max((next(times, datetime.min) for times in latest), default=datetime.min)


def define_deployments(schedule: ScheduleSettings) -> list[Deployment]:
    prefix = schedule.name_prefix
    return [
        Deployment("daily", daily_flow, "live", (schedule.daily,), prefix),
        Deployment("collect", collect_flow, "collect", schedule.collect, prefix),
        Deployment("tune", tune_flow, "tune", (schedule.tune,), prefix),
        Deployment("refresh", refresh_flow, "intraday", schedule.refresh, prefix),
    ]


def find_missed(
    home: Home, deployments: list[Deployment], moment: datetime
) -> Iterator[Deployment]:
    """Yield each deployment that has missed one or more scheduled runs, so it can catch up."""
    is_forecasting = False
    for deployment in deployments:
        # A daily run counts as a collection and a refresh, and as a tuning until there is one.
        kinds: tuple[RunKind, ...] = (deployment.kind, "live")
        if deployment.kind == "tune" and last_started(home, "tune"):
            kinds = ("tune",)
        started, due = last_started(home, *kinds), deployment.last_due(moment)
        is_missed = started < due if started else deployment.kind == "live"
        if is_missed and not (deployment.kind in ("collect", "intraday") and is_forecasting):
            is_forecasting = is_forecasting or deployment.kind == "live"
            yield deployment


def serve_deployments(
    home: Home,
    deployments: list[Deployment],
    longest_run: timedelta,
    on_ready: Callable[[], None],
    *,
    is_own_server: bool,
) -> bool:
    """Serve until stopped, and return whether to start again.

    Nothing on the server is changed if any of the names is taken.
    """
    owner = f"{_OWNER_TAG}{home.identify()}"
    _require_own(deployments, owner, is_own_server)
    runner = Runner(name="emas", limit=1, pause_on_shutdown=False)
    ids = {}
    for deployment in deployments:
        served = deployment.flow.to_deployment(
            deployment.name,
            schedules=[to_prefect_schedule(cron) for cron in deployment.crons],
            entrypoint_type=EntrypointType.MODULE_PATH,
            description=f"Served for {home.root} on {socket.gethostname()}.",
            tags=[owner],
        )
        ids[deployment.name] = cast(UUID, runner.add_deployment(cast(RunnerDeployment, served)))
    mark_crashed(home)
    _clear_leftovers(list(ids.values()))
    missed = list(find_missed(home, deployments, now()))
    schedules = {deployment.kind: deployment.crons for deployment in deployments}
    watchdog = Watchdog(home, schedules, longest_run, [deployment.kind for deployment in missed])
    with get_client(sync_client=True) as client:
        for deployment in missed:
            logger.info("Catching up: one %s run starts now.", deployment.name)
            client.create_flow_run_from_deployment(ids[deployment.name])
    on_ready()
    try:
        with watchdog.watching():
            asyncio.run(_run_until_restart(runner, watchdog))
    finally:
        _pause_own(deployments, owner)
    return watchdog.needs_restart


async def _run_until_restart(runner: Runner, watchdog: Watchdog) -> None:
    async def stop_when_asked() -> None:
        while not watchdog.needs_restart:
            await asyncio.sleep(1)
        await runner.astop()

    stopping = asyncio.create_task(stop_when_asked())
    await runner.start()
    stopping.cancel()


def to_prefect_schedule(cron: str) -> Schedule:
    # As in Debian's cron and in cronsim, "0 6 */2 * 1" means the Mondays among the odd days.
    _, _, day, _, weekday = cron.split()
    return Cron(cron, timezone=JAKARTA.key, day_or="*" not in (day[0], weekday[0]))


def _read_existing(deployments: list[Deployment]) -> list[DeploymentResponse]:
    """What the server has under these names, whoever made it."""
    existing = []
    with get_client(sync_client=True) as client:
        for each in deployments:
            with suppress(ObjectNotFound):
                existing.append(client.read_deployment_by_name(f"{each.flow.name}/{each.name}"))
    return existing


def _require_own(deployments: list[Deployment], owner: str, is_own_server: bool) -> None:
    for found in _read_existing(deployments):
        owners = [tag for tag in found.tags if tag.startswith(_OWNER_TAG)]
        if found.work_pool_name:
            whose = f"the work pool {found.work_pool_name}"
        elif is_own_server or owner in owners or (not owners and found.paused):
            # Earlier releases left no tag, and paused their deployments when they stopped.
            continue
        else:
            whose = f"another home ({found.description})" if owners else "another program"
        raise EmasError(
            f"The deployment {found.name} on this Prefect server belongs to {whose}, so nothing "
            "was changed. To serve this home beside it, set schedule.name_prefix in emas.toml, "
            "or unset PREFECT_API_URL to use a server of its own. If that deployment is no longer "
            "wanted, delete it and its siblings in the Prefect UI."
        )


def _pause_own(deployments: list[Deployment], owner: str) -> None:
    """Pause this home's deployments, except any that `prefect deploy` has since taken over."""
    with get_client(sync_client=True) as client:
        for found in _read_existing(deployments):
            if owner in found.tags and not found.work_pool_name:
                client.pause_deployment(found.id)


def _clear_leftovers(deployment_ids: list[UUID]) -> None:
    """Delete the runs that fell due while nothing served, and mark unfinished ones as crashed."""
    unfinished = FlowRunFilter.model_validate(
        {
            "deployment_id": {"any_": deployment_ids},
            "state": {"type": {"any_": ["SCHEDULED", "PENDING", "RUNNING"]}},
        }
    )
    with get_client(sync_client=True) as client:
        for run in client.read_flow_runs(flow_run_filter=unfinished):
            if not (run.state and run.state.is_scheduled()):
                client.set_flow_run_state(
                    run.id, Crashed(message="emas serve was stopped."), force=True
                )
            elif run.expected_start_time and to_jakarta(run.expected_start_time) < now():
                client.delete_flow_run(run.id)
