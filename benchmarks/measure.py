"""What the benchmarks share: homes filled with history, and timing whole commands."""

import argparse
import os
import shutil
import subprocess
import sys
import threading
import time
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import psutil

EMAS = str(Path(sys.executable).with_name("emas"))


@dataclass
class Measured:
    seconds: float = 0
    # Of the command and all its children together, counting shared pages in each.
    peak_gb: float = 0
    # Each line of output, with the seconds at which it came.
    lines: list = field(default_factory=list)

    def seconds_between(self, first, last):
        start, end = (
            next(at for at, line in self.lines if line.startswith(of)) for of in (first, last)
        )
        return end - start


def parser_with_history(doc):
    parser = argparse.ArgumentParser(description=doc, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("history", type=Path, help="the folder of real history files")
    parser.add_argument("--repeats", type=int, default=3)
    return parser


def measure(home, *command, **variables):
    measured, started = Measured(), time.perf_counter()
    process = psutil.Popen(
        [str(part) for part in command],
        env=os.environ | {"EMAS_HOME": str(home), **variables},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    has_ended = threading.Event()

    def watch_memory():
        while not has_ended.wait(1):
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                total_gb = sum(member.memory_info().rss for member in family) / 1e9
                measured.peak_gb = max(measured.peak_gb, total_gb)

    threading.Thread(target=watch_memory, daemon=True).start()
    measured.lines = [(time.perf_counter() - started, line) for line in process.stdout]
    status = process.wait()
    measured.seconds = time.perf_counter() - started
    has_ended.set()
    output = "".join(line for _, line in measured.lines)
    if status or ": degraded" in output:
        sys.exit(f"{command} did not finish cleanly:\n{output}")
    return measured


def run_as_of(home, day, **variables):
    return measure(home, EMAS, "run", "--no-fetch", "--as-of", day, **variables)


def copy_of(home, name):
    copy = home.with_name(name)
    shutil.rmtree(copy, ignore_errors=True)
    shutil.copytree(home, copy)
    # Or the command that is timed next would wait for this copy to reach the disk.
    os.sync()
    return copy


def report(what, ours, against, target):
    print(
        f"{what}: {ours:.2f} against {against:.2f}, ratio {ours / against:.3f} (target: {target})",
        flush=True,
    )
