"""Defines the scheduled deployments and serves them, one run at a time.

prefect.yaml defines the same deployments for a team's own server.
"""

import asyncio
import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Any, cast
from uuid import UUID

from prefect import Flow, get_client
from prefect.client.schemas.filters import FlowRunFilter
from prefect.deployments.runner import RunnerDeployment
from prefect.runner import Runner
from prefect.schedules import Cron
from prefect.states import Crashed
from prefect.types.entrypoint import EntrypointType

from flows.daily import collect_flow, daily_flow
from flows.refresh import refresh_flow
from flows.runtime.catch_up import last_started
from flows.runtime.crashes import mark_crashed
from flows.tune import tune_flow
from schemas.common.clock import JAKARTA, now, to_jakarta
from schemas.home import Home
from schemas.settings import ScheduleSettings
from tasks.inform.monitoring.schedule import ticks
from warehouse.runs import RunKind

logger = logging.getLogger("emas")


@dataclass(frozen=True)
class Deployment:
    name: str
    flow: Flow[..., Any]
    kind: RunKind
    crons: tuple[str, ...]

    def last_due(self, before: datetime) -> datetime:
        latest = (ticks(self.name, cron, before, reverse=True) for cron in self.crons)
        return max((next(times, datetime.min) for times in latest), default=datetime.min)


def define_deployments(schedule: ScheduleSettings) -> list[Deployment]:
    return [
        Deployment("daily", daily_flow, "live", (schedule.daily,)),
        Deployment("collect", collect_flow, "collect", schedule.collect),
        Deployment("tune", tune_flow, "tune", (schedule.tune,)),
        Deployment("refresh", refresh_flow, "intraday", schedule.refresh),
    ]


def find_missed(
    home: Home, deployments: list[Deployment], moment: datetime
) -> Iterator[Deployment]:
    """Each deployment that fell due since it last ran, once, however many times it did."""
    is_forecasting = False
    for deployment in deployments:
        # A daily run collects and refreshes too. A home that never tuned counts from its last one.
        kinds: tuple[RunKind, ...] = (deployment.kind, "live")
        if deployment.kind == "tune" and last_started(home, "tune"):
            kinds = ("tune",)
        started, due = last_started(home, *kinds), deployment.last_due(moment)
        is_missed = started < due if started else deployment.kind == "live"
        if is_missed and not (deployment.kind in ("collect", "intraday") and is_forecasting):
            is_forecasting = is_forecasting or deployment.kind == "live"
            yield deployment


def serve_deployments(
    home: Home, deployments: list[Deployment], on_ready: Callable[[], None]
) -> None:
    runner = Runner(name="emas", limit=1)
    ids = {}
    for deployment in deployments:
        served = deployment.flow.to_deployment(
            deployment.name,
            schedules=[Cron(cron, timezone=JAKARTA.key) for cron in deployment.crons],
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        ids[deployment.name] = cast(UUID, runner.add_deployment(cast(RunnerDeployment, served)))
    mark_crashed(home)
    _clear_leftovers(list(ids.values()))
    with get_client(sync_client=True) as client:
        for missed in find_missed(home, deployments, now()):
            logger.info("Catching up: one %s run starts now.", missed.name)
            client.create_flow_run_from_deployment(ids[missed.name])
    on_ready()
    asyncio.run(runner.start())


def _clear_leftovers(deployment_ids: list[UUID]) -> None:
    """Runs that fell due while nothing was serving, and those that were cut short."""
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
