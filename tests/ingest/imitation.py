"""The demo's simulated sites, with faults and with the sources that are off by default.

    with Imitation() as sites:
        emas(home, "run", **sites.variables)

`now` is the server's Jakarta time. `faults[text]` lists what to do, in turn, with requests whose
address holds `text`; `always[text]` does one thing to all of them. A fault is "reset", "hang",
"trickle", "truncate", None for no fault, a status, a body, or (status, headers, body).
"""

import socket
import struct
from contextlib import ExitStack, suppress
from datetime import timedelta
from threading import Event

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from schemas.common import clock
from tasks.lab.simulation.server import Handler, serving, source_variables
from tasks.lab.simulation.sites import SimulatedSites
from tests.ingest.publishers.layouts import antam_archive


class Imitation(SimulatedSites):
    def __init__(self, now=None, days=500, has_quotes=False):
        super().__init__(now or clock.now(), days, has_quotes=has_quotes)
        self.faults, self.always, self.stopping = {}, {}, Event()
        self.market.update(_optional_drivers(self.first_day, self.now.date() + timedelta(60)))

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

    def _antam_archive(self, path, query):
        return antam_archive(
            (day, selling, self.market["antam_buyback"][day])
            for day, selling in sorted(self.posted("antam_sell").items())
        )

    def _eia(self, path, query):
        rows = (f"{day},{price}\r\n" for day, price in reversed(self.posted("brent_oil").items()))
        return ("Date,Price\r\n" + "".join(rows)).encode()

    def _cboe(self, path, query):
        closes = reversed(self.posted("vix").items())
        rows = (f"{day:%m/%d/%Y},{at + 1},{at + 2},{at - 1},{at:.6f}\n" for day, at in closes)
        return ("DATE,OPEN,HIGH,LOW,CLOSE\n" + "".join(rows)).encode()


def _optional_drivers(first_day, last_day):
    """Oil, the dollar and volatility, none of which says anything about gold here."""
    rng, days = np.random.default_rng([0, 2]), pd.bdate_range(first_day, last_day).date
    for series, level, volatility in (
        ("brent_oil", 75, 0.02),
        ("dollar_index", 100, 0.004),
        ("vix", 18, 0.06),
    ):
        prices = level * np.exp(lfilter([1], [1, -0.98], rng.normal(0, volatility, len(days))))
        yield series, {day: round(float(at), 2) for day, at in zip(days, prices, strict=True)}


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
