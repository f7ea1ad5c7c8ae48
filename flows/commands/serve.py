"""`emas serve`."""

import ipaddress
import os
import socket
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import timedelta
from typing import Annotated

import typer

from schemas.errors import EmasError, InputRefusedError
from schemas.home import Home


def serve(
    host: Annotated[
        str, typer.Option(help="Any but loopback needs PREFECT_SERVER_API_AUTH_STRING.")
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port of the Prefect UI.")] = 4200,
    site_host: Annotated[
        str, typer.Option(help="0.0.0.0 lets a phone on your network open the read-only site.")
    ] = "127.0.0.1",
    site_port: Annotated[
        int, typer.Option(min=0, max=65535, help="The site's port. If it is busy, a free one.")
    ] = 8420,
) -> None:
    """Run on schedule until stopped, with the site and the Prefect UI.

    In Jakarta time: forecasts at 06:00, collecting and scoring at 10:30 and 19:30, a refresh
    every hour that the world market is open, and tuning on Sunday at noon. If PREFECT_API_URL is
    set, that server is used and none is started.
    """
    from filelock import FileLock, Timeout

    from flows.runtime import server
    from schemas.common.clock import now
    from tasks.forecast.run_settings import settings_for_run
    from tasks.inform.monitoring.failures import forget_told
    from tasks.inform.monitoring.schedule import OVERDUE_AFTER
    from tasks.inform.report.site_server import serving_site

    home, environment, needs_restart = Home.locate(), dict(os.environ), False
    with _reporting_failure(home):
        settings = settings_for_run(home)
    _require_authentication(host)
    # The scheduled runs start in other processes, perhaps in another folder.
    os.environ["EMAS_HOME"] = str(home.root)
    # Here Prefect's own lines are the only sign of life, in a terminal or a journal.
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "INFO")
    server.prepare_for_prefect()
    with ExitStack() as stack, suppress(KeyboardInterrupt):
        home.prefect.mkdir(parents=True, exist_ok=True)
        try:
            stack.enter_context(FileLock(home.prefect / "serve.lock", timeout=0))
        except Timeout:
            raise EmasError(
                f"`emas serve` is already running for {home.root}. Stop it first."
            ) from None
        stack.enter_context(_reporting_failure(home))
        wait_until_ready = None
        if not (url := server.configured_api_url()):
            stack.enter_context(server.server_lock(home))
            _require_free(host, port)
            url = server.api_url(host, port)
            wait_until_ready = stack.enter_context(
                server.own_server(home, settings, host, port, has_ui=True)
            )

        from flows.deployments import define_deployments, serve_deployments

        deployments = define_deployments(settings.schedule)
        for deployment in deployments:
            deployment.last_due(now())
        if wait_until_ready:
            wait_until_ready()

        site_url = stack.enter_context(serving_site(home, site_host, site_port))

        def greet() -> None:
            forget_told(home, "serve")
            for deployment in deployments:
                times = "; ".join(deployment.crons)
                print(f"{deployment.name:8}", f"{times} (Jakarta time)" if times else "off")
            ui_url = server.ui_url(url) if wait_until_ready else url.removesuffix("/api")
            print(f"Site: {site_url or 'not served'}")
            print(f"Prefect UI: {ui_url}\nPress Ctrl-C to stop.", flush=True)

        stack.callback(print, "Stopping.")
        longest_run = OVERDUE_AFTER + timedelta(seconds=settings.tuning.budget_seconds)
        needs_restart = serve_deployments(
            home, deployments, longest_run, greet, is_own_server=bool(wait_until_ready)
        )
    if needs_restart:
        sys.stdout.flush()
        os.execve(sys.executable, sys.orig_argv, environment)


@contextmanager
def _reporting_failure(home: Home) -> Iterator[None]:
    """Tell the channels of an error, since a service manager would only restart in silence."""
    from schemas.common.clock import now
    from schemas.errors import describe_error
    from tasks.inform.monitoring.failures import Failure, report_failure

    try:
        yield
    except Exception as error:
        report_failure(home, Failure("serve", now(), describe_error(error)))
        raise


def _require_authentication(host: str) -> None:
    if password := os.environ.get("PREFECT_SERVER_API_AUTH_STRING"):
        os.environ.setdefault("PREFECT_API_AUTH_STRING", password)
        return
    with suppress(ValueError):
        if host == "localhost" or ipaddress.ip_address(host).is_loopback:
            return
    raise InputRefusedError(
        f"Serving on {host} would let anyone who can reach it run code here. Set "
        "PREFECT_SERVER_API_AUTH_STRING to USER:PASSWORD, or leave --host out."
    )


def _require_free(host: str, port: int) -> None:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        socket.create_server((host, port), family=family).close()
    except OSError as error:
        raise EmasError(
            f"Cannot listen on {host}:{port} ({error}). Choose another --port."
        ) from None
