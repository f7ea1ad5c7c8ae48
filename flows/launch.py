"""Running a flow for a command or for the Python API."""

import logging
import os
import pickle
import pkgutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from flows.runtime.sentinel import posting_sentinel
from flows.runtime.server import is_healthy, prefect_server
from schemas.common.clock import now
from schemas.common.proxies import drop_ipv6_ranges
from schemas.errors import EmasError, InputRefusedError, ServerLostError, describe_error
from schemas.mode import Mode
from tasks.run.life_cycle import RunRequest, reporting_failure
from warehouse.locks import writer_lock
from warehouse.runs import has_run_since
from warehouse.writer import open_writer

logger = logging.getLogger("emas")


def launch(request: RunRequest, flow_name: str, **parameters: Any) -> int:
    """Start Prefect if need be, run the flow of that dotted name, and return the run's number."""
    home, mode, settings = request.home, request.mode, request.settings
    with ExitStack() as held:
        # This reports failures before the flow begins. The flow reports its own.
        with reporting_failure(home, mode), posting_sentinel(home, mode):
            # Lock first, or a second command could use the server that the first will stop.
            held.enter_context(writer_lock(home, settings.lock_wait_seconds))
            with open_writer(home, settings):
                # A damaged or newer warehouse is refused here, before the slow start.
                logger.info("Starting Prefect")
            wait_until_ready = held.enter_context(prefect_server(home, settings))
            # Importing the flow is slow, so it is done while the server starts.
            flow = pkgutil.resolve_name(flow_name)
            wait_until_ready()
        if mode.is_real and Mode.at(mode.kind, mode.as_of).is_rehearsal:
            # A long wait for the lock must not turn the day's run into a rehearsal.
            parameters["as_of"] = None
        with _reporting_engine_failure(request, now()), _explaining_a_lost_server():
            state = flow(**parameters, home=str(home.root), return_state=True)
    return int(state.result())


def launch_in_child(request: RunRequest, flow_name: str, parameters: dict[str, Any]) -> int:
    """`launch` in a new process, which leaves the caller's own Prefect and environment alone.

    Prefect reads its server's address once, on import, so one process could not run a second flow.
    """
    with TemporaryDirectory(prefix="emas-") as folder:
        ending = Path(folder, "ending")
        command = [sys.executable, "-P", "-m", "flows.launch", str(ending)]
        with subprocess.Popen(command, stdin=subprocess.PIPE) as child:
            child.communicate(pickle.dumps((request, flow_name, parameters)))
        if not ending.exists():
            raise EmasError(f"The run ended with status {child.returncode}. See `emas status`.")
        if isinstance(result := pickle.loads(ending.read_bytes()), EmasError):
            raise result
        return int(result)


def _serve_parent(ending: Path) -> None:
    logger.addHandler(logging.StreamHandler())
    logger.setLevel(logging.INFO)
    logger.propagate = logging.raiseExceptions = False
    drop_ipv6_ranges()
    request, flow_name, parameters = pickle.load(sys.stdin.buffer)
    try:
        ending.write_bytes(pickle.dumps(launch(request, flow_name, **parameters)))
    except Exception as error:
        kind = InputRefusedError if isinstance(error, InputRefusedError) else EmasError
        ending.write_bytes(pickle.dumps(kind(describe_error(error))))
        if isinstance(error, ServerLostError):
            # On a normal exit Prefect would try every unsent event again, for seconds each.
            os._exit(error.exit_status)


@contextmanager
def _reporting_engine_failure(request: RunRequest, started_at: datetime) -> Iterator[None]:
    """Tell the channels if Prefect fails before the flow could record its run."""
    try:
        yield
    except Exception:
        with open_writer(request.home, request.settings) as writer:
            if has_run_since(writer, started_at):
                raise
        with reporting_failure(request.home, request.mode):
            raise


@contextmanager
def _explaining_a_lost_server() -> Iterator[None]:
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker
    from prefect.settings import get_current_settings

    url = str(get_current_settings().api.url)
    try:
        yield
    except KeyboardInterrupt:
        logger.warning("Interrupted. Nothing is half-written; run the command again.")
        raise
    except Exception as error:
        if isinstance(error, EmasError) or is_healthy(url):
            raise
        raise ServerLostError(
            f"The Prefect server at {url} cannot be reached ({type(error).__name__}). "
            "Whatever the run had finished is stored; see `emas status`. Start the server, "
            "or unset PREFECT_API_URL to have emas start its own, and try again."
        ) from None
    finally:
        # Task states and logs are sent in the background, and the server is about to stop.
        if is_healthy(url):
            EventsWorker.drain_all(timeout=10)
            APILogWorker.drain_all(timeout=10)


if __name__ == "__main__":
    _serve_parent(Path(sys.argv[1]))
