"""Processes that start with the heavy libraries loaded, which is most of what a short run costs.

Prefect reads its settings on import, so these processes all belong to one Prefect server. Their
workers are outside their process group, and what those print is not captured.
"""

import multiprocessing
import os
import runpy
import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from multiprocessing import forkserver
from pathlib import Path
from unittest.mock import patch

import psutil

_served = {}


def start_fork_server():
    """For the Prefect server that the environment names now. It ends when this process does."""
    if "forkserver" not in multiprocessing.get_all_start_methods():
        return
    forkserver.set_forkserver_preload(["tests.preloaded"])
    with patch.dict(os.environ, PYTHONPATH=str(Path(__file__).parents[1])):
        forkserver.ensure_running()
    _served.update(_prefect_part(os.environ))


def can_fork(environment):
    return bool(_served) and _prefect_part(environment) == _served


def list_forked():
    pid = forkserver._forkserver._forkserver_pid if _served else None
    return psutil.Process(pid).children(recursive=True) if pid else []


def _prefect_part(environment):
    return {name: value for name, value in environment.items() if name.startswith("PREFECT_")}


class Forked:
    """As much of `subprocess.Popen` as the tests use. It runs a Python script, or `python -m`."""

    def __init__(self, command, environment, folder):
        context = multiprocessing.get_context("forkserver")
        reader, writer = context.Pipe(duplex=False)
        address = forkserver._forkserver._forkserver_address
        self._process = context.Process(
            target=_run, args=(command, environment, folder, writer, address)
        )
        with reader, writer:
            self._process.start()
            self.stdout = os.fdopen(os.dup(reader.fileno()))
        self.pid, self.kill = self._process.pid, self._process.kill

    @property
    def returncode(self):
        return self._process.exitcode

    def poll(self):
        return self.returncode

    def communicate(self, timeout):
        with ThreadPoolExecutor(1) as reading, self.stdout:
            output = reading.submit(self.stdout.read)
            self._process.join(timeout)
            self.kill()
            return output.result(), None


def _run(command, environment, folder, output, address):
    os.setsid()
    signal.signal(signal.SIGINT, signal.default_int_handler)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    time.tzset()
    for stream in (sys.stdout, sys.stderr):
        os.dup2(output.fileno(), stream.fileno())
    # The old object remembers whether the fork server's output could seek.
    sys.stdout = os.fdopen(sys.stdout.fileno(), "w", encoding="utf-8", closefd=False)
    _fork_workers_too(address)
    if command[:2] == [sys.executable, "-m"]:
        sys.argv = command[2:]
        runpy.run_module(sys.argv[0], run_name="__main__")
    elif command[:2] == [sys.executable, "-c"]:
        sys.argv = ["-c", *command[3:]]
        exec(command[2], {"__name__": "__main__"})
    else:
        sys.argv = command
        exec(Path(command[0]).read_text(), {"__name__": "__main__"})


class _Worker(multiprocessing.context.ForkServerProcess):
    """Has its parent's environment, as a spawned process would, and not the fork server's."""

    def start(self):
        self._environment = dict(os.environ)
        super().start()

    def run(self):
        os.environ.clear()
        os.environ.update(self._environment)
        super().run()


def _fork_workers_too(address):
    # A lane asks for "spawn" by name, and Python would start a second fork server in a child.
    contexts = multiprocessing.context._concrete_contexts
    contexts["spawn"] = contexts["forkserver"]
    contexts["spawn"].Process = _Worker
    forkserver._forkserver._forkserver_address = address
    forkserver._forkserver.ensure_running = lambda: None
