"""Serves the deployments until it is stopped, one run at a time."""

import asyncio
import logging
from collections.abc import Callable
from typing import cast
from uuid import UUID

from prefect import get_client
from prefect.client.schemas.filters import FlowRunFilter
from prefect.deployments.runner import RunnerDeployment
from prefect.runner import Runner
from prefect.schedules import Cron
from prefect.states import Crashed
from prefect.types.entrypoint import EntrypointType

from flows.deployments import Deployment, find_missed
from flows.runtime.crashes import mark_crashed
from schemas.common.clock import JAKARTA, now, to_jakarta
from schemas.home import Home

logger = logging.getLogger("emas")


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
