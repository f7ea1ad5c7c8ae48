"""However a run ends, someone is told: by the run itself, or by the sentinel posted beside it."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import datetime

from schemas.common.clock import to_jakarta
from schemas.home import Home
from tasks.inform.running.attempt import Attempt, reporting_failure
from warehouse.runs import RunKind

# This process's attempts, outermost first, each with what dismisses its sentinel.
_attended: list[tuple[Attempt, ExitStack]] = []


@contextmanager
def attended(home: Home, kind: RunKind, as_of: datetime | None = None) -> Iterator[Attempt]:
    """One attempt answers at a time: a flow takes over from the command or flow that called it."""
    attempt = Attempt(home, kind, as_of and to_jakarta(as_of))
    with ExitStack() as post, reporting_failure(attempt):
        if _attended and not _attended[-1][0].is_over:
            # Or a long wait for the lock would turn a run into a rehearsal.
            attempt.started_at = _attended[-1][0].started_at
        post.enter_context(_sentinel(attempt))
        for outer, outer_post in _attended:
            outer.is_over = True
            outer_post.close()
        _attended.append((attempt, post))
        try:
            yield attempt
        finally:
            _attended.pop()


@contextmanager
def _sentinel(attempt: Attempt) -> Iterator[None]:
    about = (attempt.home.root, attempt.kind, attempt.started_at, attempt.as_of or "")
    with subprocess.Popen(
        [sys.executable, "-P", "-m", "flows.runtime.sentinel", *map(str, about)],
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
