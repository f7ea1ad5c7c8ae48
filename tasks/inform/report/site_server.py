"""Serves the site, read-only. It is rendered in memory, so no request can name a file."""

import logging
import socket
import sys
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer
from typing import Any

from schemas.home import Home
from schemas.settings import load_settings
from tasks.inform.report.site import CONTENT_TYPES, INDEX, render_site
from warehouse.published import open_published

_RETRY_AFTER_SECONDS = 60
_log = logging.getLogger("emas")


@contextmanager
def serving_site(home: Home, host: str, port: int) -> Iterator[str | None]:
    """Yield the site's address, or None if it cannot be served. That must not stop the schedule."""
    if not (server := _listen(home, host, port)):
        yield None
        return
    threading.Thread(target=server.serve_forever, args=(0.2,), name="site", daemon=True).start()
    with server:
        try:
            yield f"http://{f'[{host}]' if ':' in host else host}:{server.server_address[1]}/"
        finally:
            server.shutdown()


class _Site:
    """The site's files, rendered anew whenever the warehouse or the settings have changed."""

    def __init__(self, home: Home) -> None:
        self._home = home
        self._lock = threading.Lock()
        self._files: Mapping[str, bytes] = {}
        self._version: object = None
        self._retry_at = float("inf")

    def read(self) -> Mapping[str, bytes]:
        """Return the current files. If rendering fails, return the last good ones."""
        with self._lock:
            watched = (self._home.published_file, self._home.settings_file)
            stats = [path.stat() for path in watched if path.exists()]
            version = [(stat.st_ino, stat.st_mtime_ns, stat.st_size) for stat in stats]
            if version != self._version or time.monotonic() > self._retry_at:
                self._version, self._retry_at = version, float("inf")
                try:
                    with open_published(self._home) as warehouse:
                        self._files = render_site(warehouse, load_settings(self._home))
                except Exception as error:
                    self._retry_at = time.monotonic() + _RETRY_AFTER_SECONDS
                    _log.warning(f"Warning: the site could not be brought up to date. {error}")
            return self._files


class _Server(ThreadingTCPServer):
    allow_reuse_address = True
    daemon_threads = True

    def __init__(self, home: Home, host: str, port: int) -> None:
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        self.site = _Site(home)
        super().__init__((host, port), _Handler)

    def handle_error(self, request: Any, client_address: Any) -> None:
        # A phone that drops its connection is no fault.
        if not isinstance(sys.exception(), OSError):
            super().handle_error(request, client_address)


class _Handler(BaseHTTPRequestHandler):
    """Any method but GET and HEAD is answered with 501."""

    server: _Server
    # In seconds, after which a silent client gives up its thread.
    timeout = 20

    def do_GET(self) -> None:
        self.wfile.write(self._send_head())

    def do_HEAD(self) -> None:
        self._send_head()

    def version_string(self) -> str:
        return "emas"

    def log_message(self, format: str, *args: Any) -> None:
        """Requests would crowd the runs out of the journal."""

    def _send_head(self) -> bytes:
        """Send the status and the headers, and return the body."""
        name = self.path.partition("?")[0].removeprefix("/") or INDEX
        if name not in CONTENT_TYPES:
            status, content_type, body = HTTPStatus.NOT_FOUND, "text/plain", b"Not found.\n"
        elif files := self.server.site.read():
            status, content_type, body = HTTPStatus.OK, CONTENT_TYPES[name], files[name]
        else:
            # The cause is logged and not sent, since it may name a folder.
            body = b"There is no forecast to show yet. Belum ada prakiraan.\n"
            status, content_type = HTTPStatus.SERVICE_UNAVAILABLE, "text/plain"
        self.send_response(status)
        self.send_header("Content-Type", f"{content_type}; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Cache-Control", "no-cache")
        self.send_header("X-Content-Type-Options", "nosniff")
        self.end_headers()
        return body


def _listen(home: Home, host: str, port: int) -> _Server | None:
    """Listen on the port that was asked for, or else on any that is free."""
    try:
        return _Server(home, host, port)
    except (OSError, TypeError) as error:
        # A TypeError is how the socket refuses a name that cannot be a host's.
        fault = f"Warning: the site cannot listen on {host}:{port} ({error})"
    try:
        server = _Server(home, host, 0)
    except (OSError, TypeError):
        _log.warning(f"{fault}, so it is not served. Choose another --site-host.")
        return None
    _log.warning(f"{fault}, so it takes a free port this time. Choose another --site-port.")
    return server
