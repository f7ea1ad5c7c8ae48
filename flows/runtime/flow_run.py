"""What a run looks like in Prefect: its logs, its events and its final state."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from typing import Any
from uuid import UUID

from prefect import get_client
from prefect.client.schemas import State
from prefect.client.schemas.filters import FlowRunFilter
from prefect.events import emit_event
from prefect.logging.handlers import APILogHandler
from prefect.runtime import deployment, flow_run
from prefect.states import Completed

from flows.runtime.attending import attended
from flows.runtime.crashes import mark_crashed, shown_alive
from schemas.home import Home
from schemas.settings import Settings
from tasks.inform.running.attempt import Attempt
from tasks.inform.running.recorded_run import Run, recorded_run
from warehouse.alerts import Alert
from warehouse.runs import RunKind

logger = logging.getLogger("emas")


@contextmanager
def attempted_flow(
    home: str | None, kind: RunKind, as_of: datetime | None = None
) -> Iterator[Attempt]:
    """Goes around all of a flow, the loading of its settings included."""
    place = Home.locate(home)
    with (
        _logging_to_prefect(),
        attended(place, kind, as_of) as attempt,
        shown_alive(place, UUID(flow_run.id)),
    ):
        mark_crashed(place)
        yield attempt


@contextmanager
def shown_run(attempt: Attempt, settings: Settings) -> Iterator[Run]:
    """A recorded run, whose alerts are also emitted as events."""
    run = None
    try:
        with recorded_run(attempt, settings) as run:
            yield run
    finally:
        if run:
            emit_alerts(run)


def emit_alerts(run: Run) -> None:
    # An automation may send messages on these events, and a rehearsal sends nothing.
    for alert in run.changed_alerts if run.attempt.should_notify else ():
        _emit(alert)


def forget_earlier_runs(older_than: timedelta) -> None:
    """Delete this deployment's completed runs from Prefect's history. Failures stay."""
    if not (deployment_id := deployment.id):
        return
    earlier = FlowRunFilter.model_validate(
        {
            "deployment_id": {"any_": [deployment_id]},
            "state": {"type": {"any_": ["COMPLETED"]}},
            "expected_start_time": {"before_": datetime.now(UTC) - older_than},
        }
    )
    with get_client(sync_client=True) as client:
        for run in client.read_flow_runs(flow_run_filter=earlier):
            client.delete_flow_run(run.id)


def final_state(run: Run) -> State[Any]:
    """Its result is the run's id."""
    if problems := run.record.problems:
        # The UI paints every completed state green, so the name has to stand out.
        with get_client(sync_client=True) as client:
            client.set_flow_run_name(flow_run.id, f"DEGRADED {flow_run.name}")
        return Completed(name="Degraded", message=" ".join(problems), data=run.record.run_id)
    return Completed(data=run.record.run_id)


def _emit(alert: Alert) -> None:
    change = "resolved" if alert.resolved_at else "opened"
    logger.info("Alert %s: %s", change, alert.title)
    emit_event(
        f"emas.alert.{change}",
        {
            "prefect.resource.id": f"emas.alert.{alert.alert_id}",
            "prefect.resource.name": alert.title,
        },
        payload={"kind": alert.kind, "severity": alert.severity, "message": alert.message},
    )


@contextmanager
def _logging_to_prefect() -> Iterator[None]:
    # A flow may set off another, and each line should reach the UI once.
    if any(isinstance(handler, APILogHandler) for handler in logger.handlers):
        yield
        return
    handler = APILogHandler()
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        logger.removeHandler(handler)
