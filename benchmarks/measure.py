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
from itertools import count
from pathlib import Path

import psutil

EMAS = str(Path(sys.executable).with_name("emas"))


@dataclass
class Usage:
    command: str
    cpu_seconds: float = 0
    peak_gb: float = 0


@dataclass
class Measured:
    seconds: float = 0
    # Of the command and all its children together, counting shared pages in each.
    peak_gb: float = 0
    # Likewise, but counting a shared page once: what the machine must have. Linux only.
    peak_needed_gb: float = 0
    # Of each process, in the order in which they started.
    processes: dict = field(default_factory=dict)

    def sample(self, family, *, is_thorough):
        """Finding the shared pages is slow enough to disturb the timing, so it is done seldom."""
        memories = [of.memory_full_info() if is_thorough else of.memory_info() for of in family]
        self.peak_gb = max(self.peak_gb, sum(memory.rss for memory in memories) / 1e9)
        needed_gb = sum(getattr(memory, "pss", 0) for memory in memories) / 1e9
        self.peak_needed_gb = max(self.peak_needed_gb, needed_gb)
        for member, memory in zip(family, memories, strict=True):
            usage = self.processes.setdefault(member.pid, Usage(" ".join(member.cmdline())))
            usage.cpu_seconds = sum(member.cpu_times()[:2])
            usage.peak_gb = max(usage.peak_gb, memory.rss / 1e9)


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

    def watch():
        for tick in count():
            if has_ended.wait(0.25):
                return
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                measured.sample(family, is_thorough=tick % 8 == 7)

    threading.Thread(target=watch, daemon=True).start()
    output = process.stdout.read()
    status = process.wait()
    measured.seconds = time.perf_counter() - started
    has_ended.set()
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


def report(what, ours, against, target=None):
    ratio = f", ratio {ours / against:.3f}" if against else ""
    aim = f" (target: {target})" if target else ""
    print(f"{what}: {ours:.2f} against {against:.2f}{ratio}{aim}", flush=True)
