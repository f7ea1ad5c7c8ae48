"""The demo's simulated sites, with faults.

    with Imitation() as sites:
        emas(home, "run", **sites.variables)

`now` is the server's Jakarta time. `faults[text]` lists what to do, in turn, with requests whose
address holds `text`; `always[text]` does one thing to all of them. A fault is "reset", "hang",
"trickle", "truncate", None for no fault, a status, a body, or (status, headers, body).
"""

import socket
import struct
from contextlib import ExitStack, suppress
from threading import Event

from schemas.common import clock
from tasks.lab.simulation.server import Handler, serving, source_variables
from tasks.lab.simulation.sites import SimulatedSites


class Imitation(SimulatedSites):
    def __init__(self, now=None, days=500, has_quotes=False):
        super().__init__(now or clock.now(), days, has_quotes=has_quotes)
        self.faults, self.always, self.stopping = {}, {}, Event()

    def __enter__(self):
        self._stack = ExitStack()
        self.url = self._stack.enter_context(serving(self, _FaultyHandler))
        self.variables = source_variables(self, self.url) | {"no_proxy": "127.0.0.1"}
        return self

    def __exit__(self, *_):
        self.stopping.set()
        self._stack.close()

    def asked(self, text):
        return [address for address in self.requests if text in address]


class _FaultyHandler(Handler):
    def respond(self, form):
        sites = self.server.sites
        sites.user_agent = self.headers["User-Agent"]
        queued = (due.pop(0) for text, due in sites.faults.items() if text in self.path and due)
        lasting = (fault for text, fault in sites.always.items() if text in self.path)
        with suppress(ConnectionError):
            self._respond(sites, next(queued, None) or next(lasting, None), form)

    def _respond(self, sites, fault, form):
        if fault == "hang":
            sites.stopping.wait()
        elif fault == "reset":
            self.connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            self.connection.close()
        elif fault == "trickle":
            self.send(200, {"Content-Length": 10**6}, b"")
            while not sites.stopping.wait(0.05):
                self.wfile.write(b" ")
        elif isinstance(fault, tuple):
            self.send(*fault)
        elif isinstance(fault, int):
            self.send(fault, {}, b"No")
        else:
            body = fault if isinstance(fault, bytes) else sites.answer(self.path, form)
            sent = body[: len(body) // 2] if fault == "truncate" else body
            self.send(200, {"Content-Length": len(body)}, sent)
