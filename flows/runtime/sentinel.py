"""A small process that waits beside a run, and speaks for it if it is killed outright."""

import os
import sys


def main(root: str, kind: str, started_at: str, as_of: str) -> None:
    # The run holds the other end of standard input, which closes however the run ends. If it can,
    # it stops this process first. Until then nothing is imported, so waiting costs next to nothing.
    os.read(sys.stdin.fileno(), 1)

    from datetime import datetime
    from typing import cast

    from schemas.home import Home
    from tasks.inform.monitoring.failures import KILLED
    from tasks.inform.running.attempt import Attempt
    from warehouse.runs import RunKind

    home, origin = Home.locate(root), datetime.fromisoformat(as_of) if as_of else None
    Attempt(home, cast(RunKind, kind), origin, datetime.fromisoformat(started_at)).fail(KILLED)

    from flows.runtime.server import configured_api_url, is_healthy

    if (url := configured_api_url()) and is_healthy(url):
        from flows.runtime.crashes import mark_crashed

        mark_crashed(home)


if __name__ == "__main__":
    main(*sys.argv[1:])
