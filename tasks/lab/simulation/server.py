"""Serves the simulated sites on loopback, so that the real scrapers can read them."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread
from typing import Any

from schemas.source_settings import SourceSettings
from tasks.lab.simulation.sites import SimulatedSites


class Handler(BaseHTTPRequestHandler):
    server: "_Server"

    def do_GET(self) -> None:
        self.server.sites.requests.append(self.path)
        self.respond(self.rfile.read(int(self.headers.get("Content-Length", 0))).decode())

    def do_POST(self) -> None:
        self.do_GET()

    def respond(self, form: str) -> None:
        self.send(200, {}, self.server.sites.answer(self.path, form))

    def send(self, status: int, headers: Mapping[str, object], body: bytes) -> None:
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **headers}.items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, format: str, *args: Any) -> None:
        """Keeps the terminal clean."""


class _Server(ThreadingHTTPServer):
    request_queue_size = 64
    sites: SimulatedSites


@contextmanager
def serving(sites: SimulatedSites, handler: type[Handler] = Handler) -> Iterator[str]:
    """Yields the server's address."""
    with _Server(("127.0.0.1", 0), handler) as server:
        server.sites = sites
        Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


def source_variables(sites: SimulatedSites, url: str) -> dict[str, str]:
    """The variables that point every source at the server, with no pauses."""
    return {
        **{
            f"EMAS_SOURCES__{site.upper()}__BASE_URL": f"{url}/{site}"
            for site in SourceSettings().sites
        },
        "EMAS_SOURCES__PAUSE_SECONDS": "0",
        "EMAS_SOURCES__RETRY_WAIT_SECONDS": "0",
        "EMAS_SOURCES__HISTORY_START": str(sites.first_day),
    }
