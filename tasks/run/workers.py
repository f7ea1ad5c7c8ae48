"""Where a fit runs: in a local process, on a Dask cluster, or in this process.

A worker loads this module, so it must not import Prefect: that costs each one seconds.
"""

import atexit
import gc
import math
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Future, ProcessPoolExecutor, wait
from contextlib import ExitStack, closing, contextmanager, suppress
from importlib import import_module
from types import ModuleType
from typing import Any, Protocol, TypeVar

import psutil

from schemas.errors import EmasError
from schemas.settings import Settings

T = TypeVar("T")
# One thread a worker: the workers already fill the cores, and sums then come out the same.
_ONE_THREAD = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
# Each worker holds its own libraries, so memory runs out before cores do.
_MAX_DEFAULT_WORKERS = 4
# How long a Dask cluster may be without workers, as while they restart.
_DASK_PATIENCE_SECONDS = 30.0


class WorkerError(Exception):
    """The work gave neither a result nor an error of its own."""


class WorkerDiedError(WorkerError):
    def __init__(self) -> None:
        super().__init__("its worker died")


class TooLateError(WorkerError):
    """No worker was free in time, so the work was not started."""


def describe_failure(error: Exception) -> str:
    """Why some work failed, in one line."""
    if isinstance(error, WorkerError):
        return str(error)
    return f"{type(error).__name__}: {error}".strip().partition("\n")[0]


class Worker(Protocol):
    def run(self, work: Callable[[], T], timeout_seconds: float) -> T:
        """Do one piece of work, and wait for its result."""


class Workers:
    """Gives each piece of work to a free worker. Any number of threads may wait in `run`.

    TensorFlow takes 850 MB in each process that loads it. So only the first `n_for_networks`
    workers train networks, and those take other work only while no network is waiting.
    """

    def __init__(self, workers: Sequence[Worker], n_for_networks: int) -> None:
        self._workers, self._n_for_networks = workers, n_for_networks
        self._free = set(range(len(workers)))
        self._n_networks_waiting = 0
        self._changed = threading.Condition()

    def __len__(self) -> int:
        return len(self._workers)

    def run(
        self,
        work: Callable[[], T],
        timeout_seconds: float,
        uses_tensorflow: bool = False,
        last_start: float = math.inf,
    ) -> T:
        """Wait for a worker, and then for the result. `last_start` is on the monotonic clock."""
        with self._changed:
            self._n_networks_waiting += uses_tensorflow
            number = max(self._changed.wait_for(lambda: self._find_free(uses_tensorflow)))
            self._n_networks_waiting -= uses_tensorflow
            self._free.remove(number)
            self._changed.notify_all()
        try:
            if time.monotonic() > last_start:
                raise TooLateError
            return self._workers[number].run(work, timeout_seconds)
        finally:
            with self._changed:
                self._free.add(number)
                self._changed.notify_all()

    def release_tensorflow(self) -> None:
        """Stop the local processes that train networks. Further work would start them anew."""
        for worker in self._workers[: self._n_for_networks]:
            if isinstance(worker, ProcessWorker):
                worker.stop()

    def _find_free(self, uses_tensorflow: bool) -> set[int]:
        for_networks = set(range(self._n_for_networks))
        if uses_tensorflow:
            return self._free & for_networks
        return self._free - for_networks if self._n_networks_waiting else self._free


class _InlineWorker:
    def run(self, work: Callable[[], T], timeout_seconds: float) -> T:
        return work()


# For fits that take a moment. They have no time limit.
THIS_PROCESS = Workers([_InlineWorker()], 1)


class ProcessWorker:
    """A pool of one process. In a shared pool, one death would take every running fit with it."""

    def __init__(self) -> None:
        os.environ.update(dict.fromkeys(_ONE_THREAD, "1"))
        self._pool: ProcessPoolExecutor | None = None
        self._newest: Future[Any] = Future()
        self._worker_pid = multiprocessing.get_context("spawn").RawValue("q", 0)
        # The flow may close a worker while a task is using it.
        self._lock = threading.RLock()
        self._is_closed = False

    def run(self, work: Callable[[], T], timeout_seconds: float) -> T:
        future = self.submit(work)
        if not wait([future], timeout_seconds).done:
            self.stop()
            raise _timed_out(timeout_seconds)
        try:
            return future.result()
        except BrokenExecutor:
            raise WorkerDiedError from None

    def submit(self, work: Callable[[], T]) -> Future[T]:
        """Queue the work, starting a process if there is none or the last one has died."""
        with self._lock:
            if self._is_closed:
                raise WorkerError("the run was stopped")
            if self._pool is None:
                self._worker_pid.value = 0
                spawning = multiprocessing.get_context("spawn")
                self._pool = ProcessPoolExecutor(1, spawning, _start_worker, (self._worker_pid,))
            try:
                with _passed_on_to_workers():
                    self._newest = self._pool.submit(work)
            except BrokenExecutor:
                self.stop()
                return self.submit(work)
            return self._newest

    def close(self) -> None:
        self._is_closed = True
        self.stop()

    def stop(self) -> None:
        """End the process, and with it any work that it is doing."""
        with self._lock:
            if self._pool is None:
                return
            # A worker that is still starting has not yet reported its process id.
            while not (self._worker_pid.value or self._newest.done()):
                time.sleep(0.05)
            if not self._newest.done():
                with suppress(psutil.NoSuchProcess):
                    _kill_with_children(psutil.Process(self._worker_pid.value))
            self._pool.shutdown()
            self._pool = None


# Two threads that swap the main module at once could leave the wrong one in place.
_starting = threading.Lock()


@contextmanager
def _passed_on_to_workers() -> Iterator[None]:
    """Sets what a worker that starts in the block inherits."""
    with _starting, ExitStack() as stack:
        # It would import the main module, which in a scheduled run is Prefect's engine.
        stack.callback(sys.modules.update, __main__=sys.modules["__main__"])
        sys.modules["__main__"] = ModuleType("__main__")
        # Ctrl-C is blocked until the worker has set itself to ignore it.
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


def _timed_out(seconds: float) -> WorkerError:
    return WorkerError(f"it was stopped after {seconds:g} s (see model_timeout_seconds)")


class DaskCluster:
    """A cluster, which itself reruns the work of a worker that dies."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._executor = client.get_executor(pure=False)
        self._is_lost = False

    def run(self, work: Callable[[], T], timeout_seconds: float) -> T:
        self._require_workers()
        future: Future[T] = self._executor.submit(work)
        deadline = time.monotonic() + timeout_seconds
        try:
            # `wait` does not notice a future that Dask has cancelled.
            while not (wait([future], 1).done or future.cancelled()):
                self._require_workers()
                if time.monotonic() > deadline:
                    raise _timed_out(timeout_seconds)
            return future.result()
        except CancelledError:
            raise WorkerDiedError from None
        finally:
            future.cancel()

    def _require_workers(self) -> None:
        """Raise if the cluster is lost. All later work then fails at once, without waiting."""
        if not self._is_lost:
            try:
                self._client.wait_for_workers(1, timeout=_DASK_PATIENCE_SECONDS)
            # A client that has lost its scheduler raises errors of several kinds.
            except Exception:
                self._is_lost = True
        if self._is_lost:
            raise WorkerError(
                f"the Dask cluster at {self._address} has lost its workers or its scheduler. "
                "Start them again, or remove dask_scheduler to train on this machine"
            )


@contextmanager
def open_workers(settings: Settings) -> Iterator[Workers]:
    """The cluster's workers if one is configured, and otherwise local processes."""
    with ExitStack() as stack:
        if address := settings.dask_scheduler:
            client = _connect_to_dask(stack, address)
            count = settings.workers or len(client.nthreads())
            yield Workers([DaskCluster(client, address)] * count, count)
        else:
            count = settings.workers or min(os.cpu_count() or 1, _MAX_DEFAULT_WORKERS)
            processes = [stack.enter_context(closing(ProcessWorker())) for _ in range(count)]
            for process in processes:
                # It starts and imports the models while the run collects and plans.
                process.submit(_import_models)
            yield Workers(processes, math.ceil(count / 2))


def _import_models() -> None:
    import_module("tasks.forecast.models.registry")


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
