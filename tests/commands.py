"""Running `emas` as a user does, in a process of its own."""

import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import psutil

ROOT = Path(__file__).parents[1]
EMAS = [str(Path(sys.executable).with_name("emas"))]
FAULTY_EMAS = [sys.executable, "-m", "tests.flows.faulty"]
PREFECT = str(Path(sys.executable).with_name("prefect"))


def start(home, *args, command=EMAS, **variables):
    """Standard error is read with standard output."""
    environment = os.environ | {"EMAS_HOME": str(home.root), **variables}
    return subprocess.Popen(
        [*command, *map(str, args)],
        env=environment,
        cwd=ROOT,
        text=True,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        start_new_session=True,
        # A shell's background job, as CI may be, passes on that Ctrl-C is to be ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


def finish(process, status=0):
    try:
        output = process.communicate(timeout=400)[0]
    finally:
        process.kill()
    assert process.returncode == status, output
    return output


def emas(home, *args, status=0, **options):
    return finish(start(home, *args, **options), status)


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited too long"
        time.sleep(0.1)
    return result


def processes_of(home):
    """Every live process that was started for this home, whoever its parent is now."""
    return [
        process
        for process in psutil.process_iter(["environ", "status"])
        if (process.info["environ"] or {}).get("EMAS_HOME") == str(home.root)
        and process.info["status"] != psutil.STATUS_ZOMBIE
        and process.pid != os.getpid()
    ]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]
