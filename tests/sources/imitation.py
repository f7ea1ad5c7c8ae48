"""A loopback server that imitates every source, with a simulated market.

    with Imitation() as sites:
        emas(home, "run", **sites.variables)

`now` is the server's Jakarta time. `faults[text]` lists what to do, in turn, with requests whose
address holds `text`; `always[text]` does one thing to all of them. A fault is "reset", "hang",
"trickle", "truncate", None for no fault, a status, a body, or (status, headers, body).
"""

import json
import socket
import struct
from collections import defaultdict
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Event, Thread
from urllib.parse import parse_qsl, urlsplit
from zoneinfo import ZoneInfo

from schemas import clock
from schemas.series import BUILT_IN_SERIES
from schemas.source_settings import SourceSettings
from tasks.simulation.market import simulate_market
from tests.sources import layouts

NEW_YORK = ZoneInfo("America/New_York")


class Imitation:
    def __init__(self, now=None, days=500):
        self.now = now or clock.now()
        self.first_day = self.now.date() - timedelta(days)
        self.market = defaultdict(dict)
        for reading in simulate_market(self.first_day, self.now.date() + timedelta(60)):
            self.market[reading.series][reading.date] = reading.value
        self.faults, self.always, self.requests = {}, {}, []
        self.has_export = self.has_next_button = True
        self.stopping = Event()

    def __enter__(self):
        self._server = _Server(("127.0.0.1", 0), _Handler)
        self._server.sites = self
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.stopping.set()
        self._server.shutdown()
        self._server.server_close()

    @property
    def variables(self):
        """Point every source here, with no pauses."""
        return {
            f"EMAS_SOURCES__{site.upper()}__BASE_URL": f"{self.url}/{site}"
            for site in SourceSettings().sites
        } | {
            "EMAS_SOURCES__PAUSE_SECONDS": "0",
            "EMAS_SOURCES__RETRY_WAIT_SECONDS": "0",
            "EMAS_SOURCES__HISTORY_START": str(self.first_day),
            "NO_PROXY": "127.0.0.1,localhost",
            "no_proxy": "127.0.0.1,localhost",
        }

    def asked(self, text):
        return [address for address in self.requests if text in address]

    def posted(self, series, first=date.min, last=date.max):
        """What has been published by now, newest first."""
        released_at = BUILT_IN_SERIES[series].released_at
        return {
            day: value
            for day, value in reversed(self.market[series].items())
            if str(first) <= str(day) <= str(last) and released_at(day) <= self.now
        }

    def _logam_mulia(self, path, query):
        day = max(self.posted("antam_sell"))
        if path == "harga-emas":
            return layouts.antam_new(day, selling=self.market["antam_sell"][day])
        return layouts.antam_new(day, buyback=self.market["antam_buyback"][day])

    def _kontan(self, path, query):
        return layouts.kontan(
            (day, kind, price)
            for kind, series in (("GOLD", "antam_sell"), ("BUYBACK", "antam_buyback"))
            for day, price in self.posted(series, query["startdate"], query["enddate"]).items()
        )

    def _galeri24(self, path, query):
        rows = [
            {
                "vendorCode": vendor,
                "denomination": grams,
                "status": "1",
                "date": str(day),
                "updatedAt": f"{day - timedelta(1)}T14:40:00.000Z",
                "sellingPrice": f"{price * int(grams) + markup:.0f}",
                "buybackPrice": f"{price * int(grams) - 200_000:.0f}",
            }
            for day, price in self.posted("antam_sell").items()
            for vendor, grams, markup in (
                ("00005201808001", "1", 20_000),
                ("00005201808001", "5", 0),
                ("00005201808002", "1", -30_000),
            )
        ]
        shown = rows[:3] if "page-data" in path else rows[150 * (int(query["page"]) - 1) :][:150]
        return json.dumps({"count": len(rows), "results": shown}).encode()

    def _kurs(self, first, last):
        selling = self.posted("usd_idr_sell", first, last)
        return [(day, self.market["usd_idr_buy"][day], sell) for day, sell in selling.items()]

    def _bank_indonesia(self, path, query):
        if path.endswith("Lokal3"):
            rows = self._kurs(query["startdate"], query["enddate"])
            return layouts.bi_dataset("subkurslokal", rows)
        if path.endswith("Jisdor3"):
            rates = self.posted("usd_idr_jisdor", query["startDate"], query["endDate"])
            return layouts.bi_dataset("subkursasing", [(d, v, v) for d, v in rates.items()])
        if "transaksi-bi" in path:
            if "txtFrom" not in query:
                return layouts.bi_kurs_front(*self._kurs(date.min, date.max)[0])
            span = (datetime.strptime(query[end], "%d-%b-%Y") for end in ("txtFrom", "txtTo"))
            return layouts.bi_kurs_result(self._kurs(*(moment.date() for moment in span)))
        return self._indicator(path, query)

    def _indicator(self, path, query):
        controls, exported = ["HiddenFieldDateFrom", "HiddenFieldDateTo"], None
        if "jisdor" in path:
            header, controls = "Kurs", [*controls, "TextBoxFrom", "TextBoxDateTo"]
            rates = self.posted("usd_idr_jisdor").items()
            swap = str.maketrans(",.", ".,")
            rows = [(layouts.named(d), f"Rp{v:,.2f}".translate(swap)) for d, v in rates]
            exported = [(f"{d.month}/{d.day}/{d.year} 12:00:00 AM", v) for d, v in rates]
        elif "inflasi" in path:
            header, controls = "Data Inflasi", ["TextBoxDateFrom", "TextBoxDateTo"]
            rates = self.posted("inflation_yoy").items()
            rows = [(layouts.named(d).removeprefix("1 "), f"{v} %") for d, v in rates]
        else:
            header, controls = "BI-Rate", [*controls, "TextBoxDateStart", "TextBoxDateEnd"]
            rows = [(layouts.named(d), f"{v:.2f} %") for d, v in self.posted("bi_rate").items()]
        if "ButtonExport" in query and self.has_export:
            return layouts.bi_export(header, exported or rows)
        is_turning = "Next.x" in query or query.get("__EVENTTARGET", "").endswith("Next")
        page = int(query.get("__VIEWSTATE", 0)) + is_turning
        return layouts.bi_indicator(header, rows, controls, page, self.has_next_button)

    def _bis(self, path, query):
        decisions, lines = self.posted("bi_rate"), ["REF_AREA,TIME_PERIOD,OBS_VALUE,NOTE"]
        for day in self.posted("antam_sell", query["startPeriod"], query["endPeriod"]):
            rate = next((rate for since, rate in decisions.items() if since <= day), "NaN")
            lines.append(f'ID,{day},{rate},"A note, with a comma"')
        return "\n".join(lines).encode()

    def _ecb(self, path, query):
        rates = self.posted("usd_idr_jisdor", query["from"], query["to"]).items()
        lines = (f"{day},EUR,IDR,{2 * rate:.2f}\n{day},EUR,USD,2\n" for day, rate in rates)
        return ("date,base,quote,rate\n" + "".join(lines)).encode()

    def _wgc(self, path, query):
        start, end = map(int, path.rpartition("/")[2].split(","))
        if end - start > 180 * 86_400_000:
            fixes = self.posted("gold_lbma_pm").items()
            points = [[_epoch(day, time(), UTC) * 1000, price] for day, price in fixes]
        else:
            points = [
                [_epoch(day, clock_time, NEW_YORK) * 1000, price + away]
                for day, price in self.posted("gold_spot_close").items()
                for clock_time, away in ((time(15), 9), (time(16, 59), 0), (time(18, 5), 7))
            ]
        return layouts.wgc(sorted(p for p in points if start <= p[0] <= end), len(self.requests))

    def _gold_api(self, path, query):
        price = next(iter(self.posted("gold_spot_close").values()))
        moment = self.now.replace(tzinfo=clock.JAKARTA).astimezone(UTC)
        return json.dumps({"price": price, "updatedAt": moment.isoformat()}).encode()

    def _yahoo(self, path, query):
        closes = self.market["gold_futures_close"].items()
        bars = [(_epoch(day, time(), NEW_YORK), price) for day, price in closes]
        end = min(int(query["period2"]), self.now.replace(tzinfo=clock.JAKARTA).timestamp())
        return layouts.yahoo([bar for bar in bars if int(query["period1"]) <= bar[0] <= end])

    def _xaus(self, path, query):
        points = [{"d": str(d), "c": v} for d, v in self.posted("gold_futures_close").items()]
        return json.dumps({"points": points, "data_state": {"status": "fresh"}}).encode()


def _epoch(day, clock_time, zone):
    return int(datetime.combine(day, clock_time, zone).timestamp())


class _Server(ThreadingHTTPServer):
    request_queue_size = 64


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        sites = self.server.sites
        sites.requests.append(self.path)
        sites.user_agent = self.headers["User-Agent"]
        form = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
        queued = (due.pop(0) for text, due in sites.faults.items() if text in self.path and due)
        lasting = (fault for text, fault in sites.always.items() if text in self.path)
        with suppress(ConnectionError):
            self._respond(sites, next(queued, None) or next(lasting, None), form)

    def do_POST(self):
        self.do_GET()

    def _respond(self, sites, fault, form):
        if fault == "hang":
            sites.stopping.wait()
        elif fault == "reset":
            self.connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            self.connection.close()
        elif fault == "trickle":
            self._send(200, {"Content-Length": 10**6}, b"")
            while not sites.stopping.wait(0.05):
                self.wfile.write(b" ")
        elif isinstance(fault, tuple):
            self._send(*fault)
        elif isinstance(fault, int):
            self._send(fault, {}, b"No")
        else:
            body = fault if isinstance(fault, bytes) else self._answer(sites, form)
            sent = body[: len(body) // 2] if fault == "truncate" else body
            self._send(200, {"Content-Length": len(body)}, sent)

    def _answer(self, sites, form):
        address = urlsplit(self.path)
        _, site, path = address.path.split("/", 2)
        fields = parse_qsl(form or address.query)
        query = {name.removeprefix(layouts.CONTROL): value for name, value in fields}
        return getattr(sites, f"_{site}")(path, query)

    def _send(self, status, headers, body):
        self.send_response(status)
        for name, value in ({"Content-Length": len(body)} | headers).items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        """Keeps the tests' output clean."""
