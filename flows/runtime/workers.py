"""Where a job runs: in a local process of its own lane, or on a Dask cluster.

A worker loads this module, so it must not import Prefect: that costs each one seconds.
"""

import atexit
import gc
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from contextlib import ExitStack, closing, contextmanager, suppress
from importlib import import_module
from types import ModuleType
from typing import Any, Protocol

import psutil

from schemas.errors import EmasError
from schemas.settings import Settings

Work = Callable[[], Any]
# One thread a worker: the workers already fill the cores, and sums then come out the same.
_ONE_THREAD = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
# Each worker holds its own libraries, so memory runs out before cores do.
_MAX_DEFAULT_WORKERS = 4


class Lane(Protocol):
    """Runs one job at a time."""

    def submit(self, work: Work) -> Future[Any]: ...

    def warm_up(self, load: Work) -> None:
        """Start the worker, and have it load libraries while the flow does other things."""

    def abandon(self, future: Future[Any]) -> None:
        """Stop the job if that is possible, and be ready for another."""

    def close(self) -> None:
        """Give back the worker's memory. Another job would start a new one."""


def takes_from_front(lane_number: int) -> bool:
    return lane_number % 2 == 0


class ProcessLane:
    """A pool of one process. In a shared pool, one death would take every running job with it."""

    def __init__(self) -> None:
        os.environ.update(dict.fromkeys(_ONE_THREAD, "1"))
        self._pool: ProcessPoolExecutor | None = None
        self._newest: Future[Any] = Future()
        self._worker_pid = multiprocessing.get_context("spawn").RawValue("q", 0)

    def submit(self, work: Work) -> Future[Any]:
        if self._pool is None:
            self._worker_pid.value = 0
            spawning = multiprocessing.get_context("spawn")
            self._pool = ProcessPoolExecutor(1, spawning, _start_worker, (self._worker_pid,))
        try:
            with _passed_on_to_workers():
                self._newest = self._pool.submit(work)
        except BrokenExecutor:
            # It died between jobs, as the first choice of a kernel that is short of memory.
            self.close()
            return self.submit(work)
        return self._newest

    def warm_up(self, load: Work) -> None:
        # If it fails, so will the job that needs it.
        self.submit(load)

    def abandon(self, future: Future[Any]) -> None:
        self.close()

    def close(self) -> None:
        if self._pool is None:
            return
        # A worker that is still starting has not yet said who it is.
        while not (self._worker_pid.value or self._newest.done()):
            time.sleep(0.05)
        if not self._newest.done():
            with suppress(psutil.NoSuchProcess):
                _kill_with_children(psutil.Process(self._worker_pid.value))
        self._pool.shutdown()
        self._pool = None


@contextmanager
def _passed_on_to_workers() -> Iterator[None]:
    """Sets what a worker that starts in the block inherits."""
    with ExitStack() as stack:
        # It would import the main module, which in a scheduled run is Prefect's engine.
        stack.callback(sys.modules.update, __main__=sys.modules["__main__"])
        sys.modules["__main__"] = ModuleType("__main__")
        # Ctrl-C is held back for the moment until it can ignore that.
        if hasattr(signal, "pthread_sigmask"):
            before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
            stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, before)
        yield


def _start_worker(worker_pid: Any) -> None:
    worker_pid.value = os.getpid()
    # As in flows.cli: fewer collections make the imports much faster.
    gc.set_threshold(100_000)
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
    """One slot of a cluster. Dask itself reruns the job of a worker that dies."""

    def __init__(self, cluster: Executor) -> None:
        self._cluster = cluster

    def submit(self, work: Work) -> Future[Any]:
        return self._cluster.submit(work)

    def warm_up(self, load: Work) -> None:
        """A cluster's workers outlive a run, with what they have loaded."""

    def abandon(self, future: Future[Any]) -> None:
        future.cancel()

    def close(self) -> None:
        """The cluster's workers are not this run's to stop."""


@contextmanager
def open_lanes(settings: Settings) -> Iterator[Sequence[Lane]]:
    with ExitStack() as stack:
        if settings.dask_scheduler:
            client = _connect_to_dask(stack, settings.dask_scheduler)
            lane = DaskLane(client.get_executor(pure=False))
            yield [lane] * (settings.workers or len(client.nthreads()))
        else:
            count = settings.workers or min(os.cpu_count() or 1, _MAX_DEFAULT_WORKERS)
            yield [stack.enter_context(closing(ProcessLane())) for _ in range(count)]


def _connect_to_dask(stack: ExitStack, address: str) -> Any:
    try:
        distributed = import_module("distributed")
    except ImportError:
        raise EmasError(
            "dask_scheduler is set, but Dask is not installed. Install emas with its "
            '`dask` extra (pip install ".[dask]"), or remove the setting.'
        ) from None
    try:
        client = stack.enter_context(distributed.Client(address))
        client.wait_for_workers(1, timeout=60)
    except OSError as error:
        raise EmasError(
            f"No Dask worker could be reached through {address} ({error}). Start the scheduler "
            "and its workers, or remove dask_scheduler to train on this machine."
        ) from None
    return client
