"""Workers, as real processes and on a real Dask cluster."""

import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial

import psutil
import pytest

from schemas.settings import Settings
from tasks.run.workers import DaskCluster, ProcessWorker, WorkerError, Workers
from tests.commands import wait_for

pytestmark = pytest.mark.slow


@pytest.fixture
def process():
    with closing(ProcessWorker()) as process:
        yield process


def test_a_worker_that_dies_between_jobs_is_replaced(process):
    first = process.submit(os.getpid).result(60)
    os.kill(first, signal.SIGKILL)
    wait_for(lambda: not psutil.pid_exists(first))
    assert process.submit(os.getpid).result(60) != first


def test_an_infinite_time_limit_is_as_good_as_none(process):
    assert process.run(os.getpid, Settings(model_timeout_seconds="inf").model_timeout_seconds)


def test_ctrl_c_spares_a_worker_that_is_still_starting(process):
    before = psutil.Process().children()
    future = process.submit(os.getpid)
    (worker,) = wait_for(
        lambda: [
            child
            for child in psutil.Process().children()
            if child not in before and "spawn_main" in " ".join(child.cmdline())
        ]
    )
    worker.send_signal(signal.SIGINT)
    assert future.result(60) == worker.pid


def test_closing_ends_a_job_that_hangs(process):
    worker = process.submit(os.getpid).result(60)
    process.submit(partial(time.sleep, 600))
    process.close()
    assert not psutil.pid_exists(worker)


def test_a_worker_does_not_import_the_main_module_of_its_flow(tmp_path):
    (script := tmp_path / "engine.py").write_text(
        "print('imported')\n"
        "if __name__ == '__main__':\n"
        "    import os, tasks.run.workers as workers\n"
        "    workers.ProcessWorker().submit(os.getpid).result()\n"
    )
    assert subprocess.check_output([sys.executable, script], text=True) == "imported\n"


def test_networks_stay_on_one_worker_and_other_work_uses_both(process):
    with closing(ProcessWorker()) as second, ThreadPoolExecutor(12) as threads:
        workers = Workers([process, second], n_for_networks=1)
        networks, others = (
            [threads.submit(workers.run, os.getpid, 60, is_network) for _ in range(6)]
            for is_network in (True, False)
        )
        assert {done.result() for done in networks} == {process.run(os.getpid, 60)}
        assert second.run(os.getpid, 60) in {done.result() for done in others}


def test_a_cluster_that_loses_its_workers_fails_all_work_at_once_and_is_named(monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr("tasks.run.workers._DASK_PATIENCE_SECONDS", 0.5)
    local = {"host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp"}
    with (
        distributed.LocalCluster(n_workers=1, processes=False, **local) as cluster,
        distributed.Client(cluster) as client,
        ThreadPoolExecutor(1) as thread,
    ):
        dask = DaskCluster(client, cluster.scheduler_address)
        assert dask.run(os.getpid, 60) == os.getpid()
        # No worker has this resource, so the work waits as if behind a long fit.
        dask._executor = client.get_executor(resources={"none": 1})
        waiting = thread.submit(dask.run, os.getpid, 3600)
        cluster.scale(0)
        for attempt in (partial(waiting.result, 60), partial(dask.run, os.getpid, 3600)):
            with pytest.raises(WorkerError, match=r"Dask cluster at tcp://127\.0\.0\.1"):
                attempt()
