"""The Prefect server as a child process that cannot outlive its parent."""

import gc
import os
import sys
import threading
import time
from pathlib import Path

from filelock import FileLock

_GRACE_SECONDS = 10
# Task states reach the server's database through a queue, a moment after they are sent.
_SETTLE_SECONDS = 0.5


def serve(host: str, port: int) -> None:
    is_told_to_stop = threading.Event()
    threading.Thread(target=_watch_parent, args=[is_told_to_stop], daemon=True).start()
    folder = Path(os.environ["PREFECT_HOME"])
    # The server of a killed command may still be closing the database.
    with FileLock(folder / "database.lock"):
        _run(host, port, folder, is_told_to_stop)


def _run(host: str, port: int, folder: Path, is_told_to_stop: threading.Event) -> None:
    import uvicorn
    from prefect.server.api.server import create_app

    # Prefect cannot resume building its database if it was killed part-way.
    built = folder / "database.built"
    if not built.exists():
        for part in folder.glob("prefect.db*"):
            part.unlink()
    config = uvicorn.Config(
        create_app(final=True), host, port, log_level="warning", timeout_graceful_shutdown=2
    )
    server = uvicorn.Server(config)

    def supervise() -> None:
        while not server.started:
            time.sleep(0.05)
        built.touch()
        is_told_to_stop.wait()
        time.sleep(_SETTLE_SECONDS)
        server.should_exit = True

    threading.Thread(target=supervise, daemon=True).start()
    server.run()


def _watch_parent(is_told_to_stop: threading.Event) -> None:
    # The parent holds the other end of standard input, which closes however the parent ends.
    os.read(sys.stdin.fileno(), 1)
    is_told_to_stop.set()
    time.sleep(_GRACE_SECONDS)
    os._exit(1)


if __name__ == "__main__":
    # As in flows.cli: fewer collections make the imports much faster.
    gc.set_threshold(100_000)
    serve(sys.argv[1], int(sys.argv[2]))
    # Tearing down the interpreter would keep the parent waiting for seconds, to no purpose.
    os._exit(0)
