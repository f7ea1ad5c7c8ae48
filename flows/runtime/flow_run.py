"""What a run looks like in Prefect: its logs, its events and its final state."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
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

from flows.runtime.crashes import mark_crashed, shown_alive
from flows.runtime.sentinel import posting_sentinel
from schemas.home import Home
from schemas.mode import Mode
from tasks.run.life_cycle import Run, open_run, reporting_failure, request_run
from warehouse.alerts import Alert

logger = logging.getLogger("emas")


@contextmanager
def open_flow_run(home: Home, mode: Mode, **flags: Any) -> Iterator[Run]:
    """Open a run inside a flow: its log goes to the UI, and its alerts become events."""
    with _logging_to_prefect(), ExitStack() as stack:
        request = request_run(home, mode).with_flags(**flags)
        with reporting_failure(home, request.mode):
            stack.enter_context(posting_sentinel(home, request.mode))
            stack.enter_context(shown_alive(home, UUID(flow_run.id)))
            mark_crashed(home)
        run = None
        try:
            with open_run(request) as run:
                yield run
        finally:
            # An automation may send messages on these events, and a rehearsal sends nothing.
            for alert in run.changed_alerts if run and run.mode.is_real else ():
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
    """Completed, or Degraded with the run's problems. Its result is the run's number."""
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
    """Show emas's lines in the UI, without those that only count or say that a task completed."""
    handler, task_log = APILogHandler(), logging.getLogger("prefect.task_runs")
    handler.addFilter(lambda record: not (hasattr(record, "progress") and record.progress.done))
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    task_log.addFilter(_is_not_a_completion)
    try:
        yield
    finally:
        task_log.removeFilter(_is_not_a_completion)
        logger.removeHandler(handler)


def _is_not_a_completion(record: logging.LogRecord) -> bool:
    return not record.getMessage().startswith("Finished in state Completed")
