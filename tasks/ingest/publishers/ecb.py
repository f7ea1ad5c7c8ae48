"""USD/IDR crossed from the ECB's euro rates, as Frankfurter serves them."""

from datetime import date, datetime

from schemas.readings import Reading
from tasks.ingest.fetching.contract import Source, Visit
from tasks.ingest.fetching.windows import Backlog
from tasks.ingest.parsing.reply_errors import parser
from tasks.ingest.parsing.reply_values import read_csv, read_number

_SITE = "ecb"


@parser
def parse(content: bytes, received_at: datetime) -> list[Reading]:
    per_euro = {
        (date.fromisoformat(row["date"]), row["quote"]): read_number(row["rate"])
        for row in read_csv(content, "date", "base", "quote", "rate")
        if row["base"] == "EUR"
    }
    return [
        Reading("usd_idr_ecb", day, round(rupiah / per_euro[day, "USD"], 2), _SITE)
        for (day, quote), rupiah in per_euro.items()
        if quote == "IDR" and (day, "USD") in per_euro
    ]


def _fetch(visit: Visit) -> None:
    rates = {"base": "EUR", "quotes": "IDR,USD", "providers": "ecb"}
    visit.read_windows(
        lambda window: visit.read(
            "/v2/rates.csv", {**rates, "from": str(window.first), "to": str(window.last)}
        )
    )


SOURCE = Source(
    _SITE, _SITE, ("usd_idr_ecb",), _fetch, parse, Backlog(date(1999, 1, 4), window_days=5 * 365)
)
