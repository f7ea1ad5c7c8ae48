"""The simulated market as each source would publish it."""

import json
from datetime import date, datetime, time, timedelta
from urllib.parse import parse_qsl, urlsplit

from tasks.ingest.publishers.logam_mulia import ANTAM_SERIES
from tasks.lab.simulation import layouts
from tasks.lab.simulation.world_sites import Query, WorldSites

_MORNING_BATCH = time(10, 15)
_EVENING_BATCH = time(18, 30)
# Savings cost less than a 1 g bar, and have under half of its spread.
_SAVINGS_SHARE_OF_ANTAM = 0.955
_SAVINGS_BUYBACK_SHARE = 0.965


class SimulatedSites(WorldSites):
    # Bank Indonesia's pages have been seen with and without each.
    has_export = has_next_button = True

    def answer(self, address: str, form: str) -> bytes:
        """`address` is /SITE/PATH, with the site named as in the settings."""
        parts = urlsplit(address)
        _, site, path = parts.path.split("/", 2)
        fields = parse_qsl(form or parts.query)
        query = {name.removeprefix(layouts.CONTROL): value for name, value in fields}
        return bytes(getattr(self, f"_{site}")(path, query))

    def _logam_mulia(self, path: str, query: Query) -> bytes:
        day = max(self.posted("antam_sell"))
        if path == "harga-emas":
            return layouts.antam_new(day, selling=self.market["antam_sell"][day])
        return layouts.antam_new(day, buyback=self.market["antam_buyback"][day])

    def _kontan(self, path: str, query: Query) -> bytes:
        return layouts.kontan(
            (day, kind, price)
            for kind, series in (("GOLD", "antam_sell"), ("BUYBACK", "antam_buyback"))
            for day, price in self.posted(series, query["startdate"], query["enddate"]).items()
        )

    def _harga_emas_net(self, path: str, query: Query) -> bytes:
        day = max(self.posted("antam_sell"))
        return layouts.harga_emas_net(*(self.market[id][day] for id in ANTAM_SERIES))

    def _galeri24(self, path: str, query: Query) -> bytes:
        """Each evening's batch is a placeholder for tomorrow. The morning's follows Antam."""
        rows = []
        for day, price in self.posted("antam_sell").items():
            for sold_on, hour in ((day + timedelta(1), _EVENING_BATCH), (day, _MORNING_BATCH)):
                if (posted_at := datetime.combine(day, hour)) <= self.now:
                    rows += layouts.galeri24_batch(sold_on, posted_at, price)
        if "page-data" in path:
            shown = [row for row in rows if row["date"] <= str(self.now.date())][:5]
        else:
            # A real day has many times these rows, so the pages are cut down in step.
            size = int(query["take"]) // 25
            shown = rows[size * (int(query["page"]) - 1) :][:size]
        return json.dumps({"count": len(rows), "results": shown}).encode()

    def _pegadaian(self, path: str, query: Query) -> bytes:
        """A price for every day, from Antam's latest. The evening's is a placeholder."""
        postings, antam = {}, None
        for back in range((self.now.date() - self.first_day).days, -1, -1):
            day = self.now.date() - timedelta(back)
            if (antam := self.market["antam_sell"].get(day, antam)) is None:
                continue
            selling = round(_SAVINGS_SHARE_OF_ANTAM * antam, -3)
            buyback = round(_SAVINGS_BUYBACK_SHARE * selling, -3)
            for sold_on, hour in ((day, _MORNING_BATCH), (day + timedelta(1), _EVENING_BATCH)):
                if (posted_at := datetime.combine(day, hour)) <= self.now:
                    postings[sold_on] = (sold_on, posted_at, selling, buyback)
        return layouts.pegadaian_chart(list(reversed(postings.values())))

    def _kurs(self, first: date | str, last: date | str) -> list[layouts.Rates]:
        selling = self.posted("usd_idr_sell", first, last)
        return [(day, self.market["usd_idr_buy"][day], sell) for day, sell in selling.items()]

    def _bank_indonesia(self, path: str, query: Query) -> bytes:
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

    def _indicator(self, path: str, query: Query) -> bytes:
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
        page = int(query.get("__VIEWSTATE", "0")) + is_turning
        return layouts.bi_indicator(header, rows, controls, page, self.has_next_button)

    def _bis(self, path: str, query: Query) -> bytes:
        if "CPI" in path:
            rates = self.posted("inflation_yoy", query["startPeriod"]).items()
            rows = "".join(f"ID,771,{month:%Y-%m},{rate + 0.001}\n" for month, rate in rates)
            return f"REF_AREA,UNIT_MEASURE,TIME_PERIOD,OBS_VALUE\n{rows}".encode()
        decisions, lines = self.posted("bi_rate"), ["REF_AREA,TIME_PERIOD,OBS_VALUE,NOTE"]
        for day in self.posted("antam_sell", query["startPeriod"], query["endPeriod"]):
            rate = next((rate for since, rate in decisions.items() if since <= day), "NaN")
            lines.append(f'ID,{day},{rate},"A note, with a comma"')
        return "\n".join(lines).encode()

    def _ecb(self, path: str, query: Query) -> bytes:
        rates = self.posted("usd_idr_jisdor", query["from"], query["to"]).items()
        lines = (f"{day},EUR,IDR,{2 * rate:.2f}\n{day},EUR,USD,2\n" for day, rate in rates)
        return ("date,base,quote,rate\n" + "".join(lines)).encode()
