"""Where a job runs: in a local process of its own lane, or on a Dask cluster."""

import atexit
import concurrent.futures
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from typing import Any, Protocol

import psutil
from prefect import Task
from prefect.futures import PrefectWrappedFuture
from prefect.task_runners import ProcessPoolTaskRunner

from flows.runtime.lineage import Dependencies
from schemas.errors import EmasError
from schemas.settings import Settings

Future = PrefectWrappedFuture[Any, Any]
Work = Callable[[], Any]
# One thread a worker: the workers already fill the cores, and sums then come out the same.
_ONE_THREAD = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
# Each worker holds TensorFlow, so memory runs out before cores do.
_MAX_DEFAULT_WORKERS = 4


class Lane(Protocol):
    """Runs one task at a time."""

    def submit(self, task: Task[..., Any], work: Work, dependencies: Dependencies) -> Future: ...

    def warm_up(self, load: Work) -> None:
        """Start the worker, and have it load libraries while the flow does other things."""

    def abandon(self, future: Future) -> None:
        """Stop the task if that is possible, and be ready for another."""


class ProcessLane:
    """A pool of one process. In a shared pool, one death would take every running task with it."""

    def __init__(self) -> None:
        os.environ.update(dict.fromkeys(_ONE_THREAD, "1"))
        self._runner: ProcessPoolTaskRunner | None = None
        self._warming: concurrent.futures.Future[Any] | None = None
        self._worker_pid = multiprocessing.get_context("spawn").RawValue("q", 0)

    def submit(self, task: Task[..., Any], work: Work, dependencies: Dependencies) -> Future:
        return self._start().submit(task, {"work": work}, dependencies=dependencies)

    def warm_up(self, load: Work) -> None:
        # Not as a task, which the UI would show. If it fails, so will the task that needs it.
        if executor := self._start()._executor:
            self._warming = executor.submit(load)

    def _start(self) -> ProcessPoolTaskRunner:
        if self._runner is None:
            self._worker_pid.value = 0
            self._runner = ProcessPoolTaskRunner(
                max_workers=1, initializer=_start_worker, initargs=(self._worker_pid,)
            ).__enter__()
        return self._runner

    def abandon(self, future: Future) -> None:
        self._kill(future.wrapped_future)
        self.close()

    def _kill(self, busy_with: "concurrent.futures.Future[Any]") -> None:
        # A worker that is still starting has not yet said who it is.
        while not (self._worker_pid.value or busy_with.done()):
            time.sleep(0.05)
        if self._worker_pid.value:
            with suppress(psutil.NoSuchProcess):
                _kill_with_children(psutil.Process(self._worker_pid.value))
        # The worker may have died holding its log queue's lock. Waiting to flush that queue, as
        # Python does on exit, would then never end. Prefect offers no public way to it.
        if self._runner and (log_queue := self._runner._subprocess_message_queue):
            log_queue.cancel_join_thread()
        self._warming = None

    def close(self) -> None:
        # A run that fails early should not wait for TensorFlow to load.
        if self._warming and not self._warming.done():
            self._kill(self._warming)
        if self._runner is not None:
            self._runner.__exit__(None, None, None)
            self._runner = None


def _start_worker(worker_pid: Any) -> None:
    worker_pid.value = os.getpid()
    # The parent decides what Ctrl-C means.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # By then its results are sent, and unloading the libraries would take seconds.
    atexit.register(os._exit, 0)
    threading.Thread(target=_die_with_parent, daemon=True).start()


def _die_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        _kill_with_children(psutil.Process())


def _kill_with_children(process: psutil.Process) -> None:
    # Prophet fits in a child process.
    for member in (*process.children(recursive=True), process):
        with suppress(psutil.NoSuchProcess):
            member.kill()


class DaskLane:
    """One slot of a cluster. Dask itself reruns the task of a worker that dies."""

    def __init__(self, runner: Any) -> None:
        self._runner = runner

    def submit(self, task: Task[..., Any], work: Work, dependencies: Dependencies) -> Future:
        future: Future = self._runner.submit(task, {"work": work}, dependencies=dependencies)
        return future

    def warm_up(self, load: Work) -> None:
        """A cluster's workers outlive a run, with what they have loaded."""

    def abandon(self, future: Future) -> None:
        future.wrapped_future.cancel()


@contextmanager
def open_lanes(settings: Settings) -> Iterator[Sequence[Lane]]:
    with ExitStack() as stack:
        if settings.dask_scheduler:
            runner = _connect_to_dask(stack, settings.dask_scheduler)
            yield [DaskLane(runner)] * (settings.workers or len(runner.client.nthreads()))
        else:
            count = settings.workers or min(os.cpu_count() or 1, _MAX_DEFAULT_WORKERS)
            yield [stack.enter_context(closing(ProcessLane())) for _ in range(count)]


def _connect_to_dask(stack: ExitStack, address: str) -> Any:
    try:
        from prefect_dask.task_runners import DaskTaskRunner
    except ImportError:
        raise EmasError(
            "dask_scheduler is set, but prefect-dask is not installed. Install emas with its "
            '`dask` extra (pip install ".[dask]"), or remove the setting.'
        ) from None
    try:
        runner = stack.enter_context(DaskTaskRunner(address=address))
        runner.client.wait_for_workers(1, timeout=60)
    except OSError as error:
        raise EmasError(
            f"No Dask worker could be reached through {address} ({error}). Start the scheduler "
            "and its workers, or remove dask_scheduler to train on this machine."
        ) from None
    return runner
