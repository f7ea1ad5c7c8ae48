"""Runs jobs as parallel Prefect tasks. A job that fails, dies or hangs costs only itself."""

import math
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from prefect import get_client, get_run_logger, task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas import State
from prefect.states import Crashed

from flows.runtime.lineage import find_dependencies, note_task
from flows.runtime.workers import Future, Lane

T = TypeVar("T")
_POLL_SECONDS = 0.01


@dataclass(frozen=True, eq=False)
class Job(Generic[T]):
    # Both are shown in the Prefect UI: the stage names the task, and the subject its run.
    stage: str
    subject: str
    work: Callable[[], T]
    timeout_seconds: float
    # Not worth another worker's loading the heavy libraries for.
    stays_in_front: bool = False


@dataclass(frozen=True)
class Failure:
    reason: str


@dataclass(frozen=True)
class _Running:
    job: Job[Any]
    future: Future
    deadline: float
    is_second_try: bool


@task(cache_policy=NO_CACHE, persist_result=False)
def _run_job(work: Callable[[], Any]) -> Any:
    result = work()
    get_run_logger().info("%s", result)
    return result


def takes_from_front(lane_number: int) -> bool:
    return lane_number % 2 == 0


def run_jobs(
    lanes: Sequence[Lane], jobs: Sequence[Job[T]], last_start: float = math.inf
) -> Iterator[tuple[Job[T], T | Failure]]:
    """Yields each job as it ends. None is started after `last_start`, on the monotonic clock.

    Half the lanes take jobs from the front and half from the back. With the slow jobs at the
    front, fewer workers have to load the heavy libraries.
    """
    waiting = deque(jobs)
    running: dict[int, _Running] = {}
    try:
        while waiting or running:
            if time.monotonic() > last_start:
                waiting.clear()
            for at, lane in enumerate(lanes):
                if at in running or not waiting:
                    continue
                if takes_from_front(at):
                    running[at] = _start(lane, waiting.popleft())
                elif not waiting[-1].stays_in_front:
                    running[at] = _start(lane, waiting.pop())
            time.sleep(_POLL_SECONDS)
            for at, current in list(running.items()):
                if current.future.wrapped_future.done():
                    if state := _final_state(current.future):
                        del running[at]
                        yield current.job, _unpack(state)
                        continue
                    reason, can_retry = "its worker died", not current.is_second_try
                elif time.monotonic() > current.deadline:
                    limit = f"{current.job.timeout_seconds:g} s (see model_timeout_seconds)"
                    reason, can_retry = f"it was stopped after {limit}", False
                else:
                    continue
                _abandon(lanes[at], running.pop(at).future, reason)
                if can_retry:
                    get_run_logger().warning(
                        "%s: %s; trying once more", current.job.subject, reason
                    )
                    running[at] = _start(lanes[at], current.job, is_second_try=True)
                else:
                    yield current.job, Failure(reason)
    finally:
        for at, current in running.items():
            _abandon(lanes[at], current.future, "the run was stopped")


def _start(lane: Lane, job: Job[Any], *, is_second_try: bool = False) -> _Running:
    named = _run_job.with_options(name=job.stage, task_run_name=f"{job.stage} {job.subject}")
    future = lane.submit(named, job.work, find_dependencies(job.stage, job.subject))
    note_task(job.stage, job.subject, future.task_run_id)
    return _Running(job, future, time.monotonic() + job.timeout_seconds, is_second_try)


def _final_state(future: Future) -> State[Any] | None:
    """None if the worker never answered."""
    try:
        state: State[Any] = future.wrapped_future.result()
    except Exception:
        return None
    return state


def _unpack(state: State[Any]) -> Any:
    result = state.result(raise_on_failure=False)
    if state.is_completed():
        return result
    return Failure(f"{type(result).__name__}: {result}".strip().partition("\n")[0])


def _abandon(lane: Lane, future: Future, reason: str) -> None:
    lane.abandon(future)
    # Only so that the UI does not show the task running for ever; the warehouse has the record.
    with suppress(Exception), get_client(sync_client=True) as client:
        client.set_task_run_state(future.task_run_id, Crashed(message=reason), force=True)
