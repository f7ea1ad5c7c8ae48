"""Runs jobs as parallel Prefect tasks. A job that fails, dies or hangs costs only itself.

Each task runs in a thread of the flow, and waits there for the worker that does its job. Running
Prefect in the workers too cost a sixth of a daily run.
"""

import math
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Future, wait
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Generic, TypeVar

from prefect import get_run_logger, task
from prefect.cache_policies import NO_CACHE
from prefect.task_runners import ThreadPoolTaskRunner

from flows.runtime.lineage import find_dependencies, note_task
from flows.runtime.workers import Lane, takes_from_front

T = TypeVar("T")
_DIED = "its worker died"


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


class _UnfinishedError(Exception):
    """The job gave neither a result nor an error of its own."""


@dataclass(frozen=True)
class _Running:
    job: Job[Any]
    work: Future[Any]
    # Ends with the task's state.
    task: Future[Any]
    is_second_try: bool


def run_jobs(
    lanes: Sequence[Lane], jobs: Sequence[Job[T]], last_start: float = math.inf
) -> Iterator[tuple[Job[T], T | Failure]]:
    """Yields each job as it ends. None is started after `last_start`, on the monotonic clock.

    Half the lanes take jobs from the front and half from the back. With the slow jobs at the
    front, fewer workers have to load the heavy libraries.
    """
    with started_jobs(lanes, jobs, last_start) as ended:
        yield from ended


@contextmanager
def started_jobs(
    lanes: Sequence[Lane], jobs: Sequence[Job[T]], last_start: float = math.inf
) -> Iterator[Iterator[tuple[Job[T], T | Failure]]]:
    """As `run_jobs`, but each lane's first job runs while the block does other things."""
    threads: ThreadPoolTaskRunner[Any]
    with ThreadPoolTaskRunner(max_workers=len(lanes)) as threads:
        pool = _Pool(threads, lanes, deque(jobs), last_start)
        try:
            pool.fill_lanes()
            yield pool.finish()
        finally:
            for at, current in pool.running.items():
                lanes[at].abandon(current.work)


@dataclass
class _Pool:
    threads: ThreadPoolTaskRunner[Any]
    lanes: Sequence[Lane]
    waiting: deque[Job[Any]]
    last_start: float
    # By the number of the lane.
    running: dict[int, _Running] = field(default_factory=dict)

    def fill_lanes(self) -> None:
        if time.monotonic() > self.last_start:
            self.waiting.clear()
        for at in range(len(self.lanes)):
            if at in self.running or not self.waiting:
                continue
            if takes_from_front(at):
                self._start(at, self.waiting.popleft())
            elif not self.waiting[-1].stays_in_front:
                self._start(at, self.waiting.pop())

    def finish(self) -> Iterator[tuple[Job[Any], Any]]:
        while self.running:
            wait([current.task for current in self.running.values()], return_when=FIRST_COMPLETED)
            for at in [at for at, current in self.running.items() if current.task.done()]:
                ended = self.running[at]
                error = ended.task.result().result(raise_on_failure=False)
                del self.running[at]
                if isinstance(error, _UnfinishedError):
                    self.lanes[at].abandon(ended.work)
                if error is None:
                    yield ended.job, ended.work.result()
                elif str(error) == _DIED and not ended.is_second_try:
                    get_run_logger().warning("%s: %s; trying once more", ended.job.subject, _DIED)
                    self._start(at, ended.job, is_second_try=True)
                else:
                    yield ended.job, Failure(_describe(error))
            self.fill_lanes()

    def _start(self, at: int, job: Job[Any], *, is_second_try: bool = False) -> None:
        future = self.lanes[at].submit(job.work)
        named = _follow.with_options(name=job.stage, task_run_name=f"{job.stage} {job.subject}")
        work = partial(_await_result, future, job.timeout_seconds)
        dependencies = find_dependencies(job.stage, job.subject)
        following = self.threads.submit(named, {"work": work}, dependencies=dependencies)
        note_task(job.stage, job.subject, following.task_run_id)
        self.running[at] = _Running(job, future, following.wrapped_future, is_second_try)


@task(cache_policy=NO_CACHE, persist_result=False)
def _follow(work: Callable[[], Any]) -> None:
    get_run_logger().info("%s", work())


def _await_result(future: Future[T], timeout_seconds: float) -> T:
    try:
        # Unlike `result`, this raises TimeoutError only for the wait, and never for the job.
        future.exception(timeout_seconds)
    except TimeoutError:
        limit = f"{timeout_seconds:g} s (see model_timeout_seconds)"
        raise _UnfinishedError(f"it was stopped after {limit}") from None
    except CancelledError:
        raise _UnfinishedError(_DIED) from None
    try:
        return future.result()
    except BrokenExecutor:
        raise _UnfinishedError(_DIED) from None


def _describe(error: BaseException) -> str:
    if isinstance(error, _UnfinishedError):
        return str(error)
    return f"{type(error).__name__}: {error}".strip().partition("\n")[0]
