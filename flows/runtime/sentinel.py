"""A small process that waits beside a run, and tells the channels if the run is killed outright."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from typing import TYPE_CHECKING

from schemas.common.clock import now
from schemas.home import Home

if TYPE_CHECKING:
    from schemas.mode import Mode


@contextmanager
def posting_sentinel(home: Home, mode: "Mode") -> Iterator[None]:
    """Keep a sentinel beside this process while the block runs."""
    about = (str(home.root), mode.name if mode.is_real else "", now().isoformat())
    with subprocess.Popen(
        [sys.executable, "-P", "-m", "flows.runtime.sentinel", *about],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        # So that a kill of the run's whole process group spares it.
        start_new_session=True,
    ) as process:
        try:
            yield
        finally:
            process.kill()
            process.wait()


def _watch(root: str, run_name: str, started_at: str) -> None:
    # The run holds the other end of standard input, which closes however the run ends. If it can,
    # it stops this process first. Until then little is imported, so waiting costs next to nothing.
    os.read(sys.stdin.fileno(), 1)

    from flows.runtime.server import configured_api_url, is_healthy
    from tasks.inform.monitoring.failures import KILLED, Failure, note_failure, report_failure

    home = Home.locate(root)
    if run_name:
        failure = Failure(run_name, datetime.fromisoformat(started_at), KILLED)
        note_failure(home, failure)
        report_failure(home, failure)
    if (url := configured_api_url()) and is_healthy(url):
        from flows.runtime.crashes import mark_crashed

        mark_crashed(home)


if __name__ == "__main__":
    _watch(*sys.argv[1:])
