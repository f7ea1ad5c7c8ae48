"""Running `emas` as a user does, in a process of its own, or more quickly in this one."""

import io
import logging
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from unittest.mock import patch

import psutil

from flows.cli import main
from tests.forking import Forked, can_fork, list_forked

ROOT = Path(__file__).parents[1]
EMAS = [str(Path(sys.executable).with_name("emas"))]
FAULTY_EMAS = [sys.executable, "-m", "tests.flows.faulty"]
PREFECT = str(Path(sys.executable).with_name("prefect"))


def start(home, *args, command=EMAS, folder=ROOT, is_fresh=False, **variables):
    """Standard error is read with standard output.

    A command for the shared Prefect server is forked, unless it must be a fresh interpreter.
    """
    environment = os.environ | {"EMAS_HOME": str(home.root), **variables}
    command = [*command, *map(str, args)]
    if can_fork(environment) and not is_fresh:
        return Forked(command, environment, folder)
    return subprocess.Popen(
        command,
        env=environment,
        cwd=folder,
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


def call(home, *args, status=0, **variables):
    """`emas` in this process, for a command that needs no Prefect."""
    output, logger = io.StringIO(), logging.getLogger("emas")
    with (
        patch.dict(os.environ, EMAS_HOME=str(home.root), **variables),
        patch.object(sys, "argv", ["emas", *map(str, args)]),
        patch.multiple(logger, handlers=[], propagate=logger.propagate),
        patch("gc.freeze"),
        redirect_stdout(output),
        redirect_stderr(output),
    ):
        level = logger.level
        try:
            main()
        except SystemExit as ending:
            assert ending.code == status, output.getvalue()
        else:
            raise AssertionError("the command gave no exit status")
        finally:
            logger.setLevel(level)
    return output.getvalue()


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited too long"
        time.sleep(0.1)
    return result


def processes_of(home):
    """Every live process that was started for this home, whoever its parent is now.

    A forked process does not show its own environment, so all of those count.
    """
    return list_forked() + [
        process
        for process in psutil.process_iter(["environ", "status"])
        if (process.info["environ"] or {}).get("EMAS_HOME") == str(home.root)
        and process.info["status"] != psutil.STATUS_ZOMBIE
        and process.pid != os.getpid()
    ]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]
