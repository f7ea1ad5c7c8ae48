"""A lane's worker, as a real process."""

import os
import signal
import subprocess
import sys
import time
from contextlib import closing
from functools import partial

import psutil
import pytest

from flows.runtime.workers import ProcessLane
from tests.commands import wait_for

pytestmark = pytest.mark.slow


@pytest.fixture
def lane():
    with closing(ProcessLane()) as lane:
        yield lane


def test_a_worker_that_dies_between_jobs_is_replaced(lane):
    first = lane.submit(os.getpid).result(60)
    os.kill(first, signal.SIGKILL)
    wait_for(lambda: not psutil.pid_exists(first))
    assert lane.submit(os.getpid).result(60) != first


def test_ctrl_c_spares_a_worker_that_is_still_starting(lane):
    before = psutil.Process().children()
    future = lane.submit(os.getpid)
    (worker,) = wait_for(
        lambda: [
            child
            for child in psutil.Process().children()
            if child not in before and "spawn_main" in " ".join(child.cmdline())
        ]
    )
    worker.send_signal(signal.SIGINT)
    assert future.result(60) == worker.pid


def test_closing_ends_a_job_that_hangs(lane):
    worker = lane.submit(os.getpid).result(60)
    lane.warm_up(partial(time.sleep, 600))
    lane.close()
    assert not psutil.pid_exists(worker)


def test_a_worker_does_not_import_the_main_module_of_its_flow(tmp_path):
    (script := tmp_path / "engine.py").write_text(
        "print('imported')\n"
        "if __name__ == '__main__':\n"
        "    import os, flows.runtime.workers as workers\n"
        "    workers.ProcessLane().submit(os.getpid).result()\n"
    )
    assert subprocess.check_output([sys.executable, script], text=True) == "imported\n"
