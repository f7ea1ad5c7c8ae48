"""Scheduled runs: their names, their signs of life, and skipping those that were overtaken."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from datetime import datetime
from typing import Any

from prefect.client.schemas import State
from prefect.context import FlowRunContext
from prefect.runtime import flow_run
from prefect.states import Completed

from schemas.common.clock import now, to_jakarta
from schemas.errors import EmasError
from schemas.home import Home
from schemas.mode import RunKind
from tasks.inform.monitoring.watchdog import showing_progress
from warehouse.published import open_published
from warehouse.runs import read_newest_start


def run_name(verb: str) -> Callable[[], str]:
    def name() -> str:
        as_of = flow_run.parameters.get("as_of") or now()
        return f"{verb} {str(as_of)[:16].replace('T', ' ')}"

    return name


@contextmanager
def watched(kind: RunKind) -> Iterator[None]:
    """Decorates a flow, so that the watchdog of `emas serve` sees its deployment's runs."""
    context = FlowRunContext.get()
    is_deployed = context and context.flow_run and context.flow_run.deployment_id
    home = Home.locate(flow_run.parameters.get("home"))
    with showing_progress(home, kind) if is_deployed else nullcontext():
        yield


def last_started(home: Home, *kinds: RunKind) -> datetime | None:
    """When the newest run of these kinds that did not fail began."""
    try:
        with open_published(home) as warehouse:
            return read_newest_start(warehouse, kinds)
    except EmasError:
        # The file is missing, busy or damaged, which the run itself deals with.
        return None


def skip_if_overtaken(home: Home, *kinds: RunKind) -> State[Any] | None:
    """Return a Skipped state if a run of these kinds has started since this one was due.

    After downtime, the first late run does the work of all the others.
    """
    context = FlowRunContext.get()
    scheduled = context.flow_run if context else None
    if not (scheduled and scheduled.auto_scheduled and scheduled.expected_start_time):
        return None
    started = last_started(home, *kinds)
    if started and started > to_jakarta(scheduled.expected_start_time):
        return Completed(name="Skipped", message=f"The run of {started:%Y-%m-%d %H:%M} caught up.")
    return None
