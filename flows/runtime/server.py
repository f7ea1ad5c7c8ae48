"""One Prefect server for a command: the configured one, that of `emas serve`, or its own.

Prefect reads its settings on import, so this module must be used before any other in `flows`
imports it.
"""

import os
import socket
import subprocess
import sys
import time
import tomllib
import urllib.error
import urllib.request
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from http import HTTPStatus
from pathlib import Path
from urllib.parse import urlsplit

from filelock import FileLock, Timeout

from schemas.common.proxies import bypass_proxy_for, require_usable_proxy
from schemas.errors import EmasError
from schemas.home import Home
from schemas.settings import Settings

LOOPBACK = "127.0.0.1"
# A first start builds Prefect's database, which is slow on a small machine.
_START_SECONDS = 240
_STOP_SECONDS = 20
_QUIET_CLIENT = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
    "PREFECT_SERVER_EPHEMERAL_ENABLED": "false",
    # emas prints its own progress; Prefect's lines still reach its UI.
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",
    "PREFECT_INTERNAL_LOGGING_LEVEL": "CRITICAL",
}

WaitUntilReady = Callable[[], None]


def configured_api_url() -> str | None:
    """From `PREFECT_API_URL`, or else from the user's active Prefect profile."""
    if url := os.environ.get("PREFECT_API_URL"):
        return url
    default = Path(os.environ.get("PREFECT_HOME", "~/.prefect")) / "profiles.toml"
    path = Path(os.environ.get("PREFECT_PROFILES_PATH", default)).expanduser()
    if not path.exists():
        return None
    written = tomllib.loads(path.read_text("utf-8"))
    active = os.environ.get("PREFECT_PROFILE", written.get("active"))
    url = written.get("profiles", {}).get(active, {}).get("PREFECT_API_URL")
    return str(url) if url else None


def prepare_for_prefect() -> None:
    for name, value in _QUIET_CLIENT.items():
        os.environ.setdefault(name, value)
    # Prefect's client fails on a proxy that it cannot use, even for a host that is exempt.
    require_usable_proxy()
    # A proxy that is set for the sources must not swallow calls to this machine.
    bypass_proxy_for()


@contextmanager
def prefect_server(home: Home, settings: Settings) -> Iterator[WaitUntilReady]:
    """Find or start a server, and yield a function that waits until it is ready.

    The caller can import Prefect while the server starts.
    """
    prepare_for_prefect()
    if configured_api_url():
        yield lambda: None
        return
    try:
        lock = server_lock(home).acquire(timeout=0)
    except Timeout:
        url = _address_file(home).read_text("utf-8")
        _point_prefect_at(home, url)
        yield lambda: _wait_until_healthy(url, home, None)
    else:
        with lock, own_server(home, settings, LOOPBACK, _free_port(), has_ui=False) as wait:
            yield wait


def server_lock(home: Home) -> FileLock:
    home.prefect.mkdir(parents=True, exist_ok=True)
    return FileLock(home.prefect / "server.lock")


@contextmanager
def own_server(
    home: Home, settings: Settings, host: str, port: int, *, has_ui: bool
) -> Iterator[WaitUntilReady]:
    """Run a Prefect server in a child process. The caller holds `server_lock`."""
    url = api_url(host, port)
    _address_file(home).write_text(url, "utf-8")
    _point_prefect_at(home, url)
    retention = f"P{settings.retention.prefect_days}D"
    server_settings = {
        "PREFECT_SERVER_UI_ENABLED": str(has_ui),
        "PREFECT_SERVER_UI_API_URL": "/api",
        "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(home.prefect / "ui"),
        "PREFECT_SERVER_SERVICES_DB_VACUUM_ENABLED": "events,flow_runs",
        "PREFECT_SERVER_SERVICES_DB_VACUUM_RETENTION_PERIOD": retention,
        "PREFECT_SERVER_EVENTS_RETENTION_PERIOD": retention,
        "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
        # One transaction for each change of a task's state would be a third of the server's work.
        "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "100",
        "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": "2",
        # By default any web page that the operator visits could call the API.
        "PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS": url.removesuffix("/api"),
        "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "WARNING",
    }
    with (home.prefect / "server.log").open("w") as log:
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", "flows.runtime.server_process", host, str(port)],
            env=os.environ | server_settings,
            stdin=subprocess.PIPE,
            stdout=log,
            stderr=log,
            # Ctrl-C must reach the flow first, which still has its last state to report.
            start_new_session=True,
        )
    try:
        yield lambda: _wait_until_healthy(url, home, process)
    finally:
        try:
            process.communicate(timeout=_STOP_SECONDS)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


def api_url(host: str, port: int) -> str:
    reachable = {"0.0.0.0": LOOPBACK, "::": "::1"}.get(host, host)
    return (
        f"http://[{reachable}]:{port}/api" if ":" in reachable else f"http://{reachable}:{port}/api"
    )


def ui_url(api_url: str) -> str:
    """The address of Prefect's current UI. Without `/v2`, a link opens the deprecated one."""
    return api_url.removesuffix("/api") + "/v2"


def is_healthy(url: str) -> bool:
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        with direct.open(f"{url}/health", timeout=5):
            return True
    except urllib.error.HTTPError as refusal:
        # A server that asks for a key is there all the same.
        return refusal.code in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN)
    except OSError:
        return False


def _address_file(home: Home) -> Path:
    return home.prefect / "address"


def _point_prefect_at(home: Home, url: str) -> None:
    os.environ.update(PREFECT_HOME=str(home.prefect), PREFECT_API_URL=url)
    os.environ.setdefault("PREFECT_UI_URL", ui_url(url))
    # Enough for a busy database. Prefect's five would wait a minute a call for a server that died.
    os.environ.setdefault("PREFECT_CLIENT_MAX_RETRIES", "3")
    # `emas serve --host` may name another address of this machine.
    bypass_proxy_for(urlsplit(url).hostname or LOOPBACK)


def _free_port() -> int:
    with socket.create_server((LOOPBACK, 0)) as probe:
        return int(probe.getsockname()[1])


def _wait_until_healthy(url: str, home: Home, process: "subprocess.Popen[bytes] | None") -> None:
    deadline = time.monotonic() + _START_SECONDS
    while not is_healthy(url):
        if time.monotonic() > deadline or (process and process.poll() is not None):
            raise EmasError(
                f"The Prefect server at {url} did not start. See {home.prefect / 'server.log'}. "
                f"{home.prefect} holds only Prefect's own history, and is safe to delete."
            )
        time.sleep(0.1)
