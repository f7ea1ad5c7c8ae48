"""Running a flow from the command line."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from datetime import datetime
from importlib import import_module
from typing import Any

from flows.runtime.attending import attended
from flows.runtime.server import is_healthy, prefect_server
from flows.runtime.warming import warming_early
from schemas.errors import EmasError, ServerLostError
from schemas.home import Home
from schemas.settings import Settings
from tasks.forecast.fingerprint import modelling_code_digest
from tasks.forecast.run_settings import settings_for_run
from tasks.inform.running.attempt import Attempt, reporting_failure
from warehouse.locks import writer_lock
from warehouse.runs import RunKind
from warehouse.writer import open_writer

logger = logging.getLogger("emas")


@contextmanager
def attended_command(
    home: Home, kind: RunKind, as_of: datetime | None, **flags: Any
) -> Iterator[Settings]:
    """Failures in the block, and bad settings, reach the channels. A mistyped flag does not."""
    try:
        settings = settings_for_run(home, **flags)
    except Exception:
        with reporting_failure(Attempt(home, kind, as_of)):
            settings_for_run(home)
        raise
    with attended(home, kind, as_of):
        yield settings


@contextmanager
def launched(home: Home, settings: Settings, *, trains: bool = False) -> Iterator[None]:
    """Inside the block a flow can be called. If it trains, its workers start with the server."""
    # The lock comes first, so that two commands never share a server that one of them will stop.
    with writer_lock(home, settings.lock_wait_seconds):
        with open_writer(home, settings):
            # A damaged or newer warehouse is refused here, before the slow start.
            logger.info("Starting Prefect")
        with (
            prefect_server(home, settings) as wait_until_ready,
            warming_early(settings) if trains else nullcontext(),
        ):
            from prefect.events.worker import EventsWorker
            from prefect.logging.handlers import APILogWorker
            from prefect.settings import get_current_settings

            # What the flow would otherwise do first, while the server is still starting.
            for module in ("flows.daily", "prefect.flow_engine", "prefect.utilities.visualization"):
                import_module(module)
            modelling_code_digest()
            wait_until_ready()
            url = str(get_current_settings().api.url)
            try:
                yield
            except EmasError:
                raise
            except KeyboardInterrupt:
                logger.warning("Interrupted. Nothing is half-written; run the command again.")
                raise
            except Exception as error:
                if is_healthy(url):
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
