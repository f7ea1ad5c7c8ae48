"""USD/IDR crossed from the ECB's euro rates, as Frankfurter serves them."""

from collections.abc import Iterator, Mapping
from datetime import date, datetime

from schemas.readings import BadRow, Reading, Row
from tasks.ingest.fetching.contract import RequestContext, Source
from tasks.ingest.fetching.windows import Backlog
from tasks.ingest.parsing.replies import SourceError, parser, read_each_csv_row, read_number

_SITE = "ecb"


@parser
def parse(content: bytes, received_at: datetime) -> list[Row]:
    columns = ("date", "base", "quote", "rate")
    rows = read_each_csv_row(content, columns, _read_row, "usd_idr_ecb", _SITE)
    per_euro = dict(row for row in rows if not isinstance(row, BadRow))
    crossed = (
        Reading("usd_idr_ecb", day, round(rupiah / per_euro[day, "USD"], 2), _SITE)
        for (day, quote), rupiah in per_euro.items()
        if quote == "IDR" and (day, "USD") in per_euro
    )
    return [*crossed, *(row for row in rows if isinstance(row, BadRow))]


def _read_row(row: Mapping[str, str]) -> Iterator[tuple[tuple[date, str], float]]:
    if row["base"] == "EUR":
        if (rate := read_number(row["rate"])) <= 0:
            raise SourceError("The rate is not above zero.")
        yield (date.fromisoformat(row["date"]), row["quote"]), rate


def _fetch(context: RequestContext) -> None:
    rates = {"base": "EUR", "quotes": "IDR,USD", "providers": "ecb"}
    context.read_windows(
        lambda window: context.read(
            "/v2/rates.csv", {**rates, "from": str(window.first), "to": str(window.last)}
        )
    )


SOURCE = Source(
    _SITE, _SITE, ("usd_idr_ecb",), _fetch, parse, Backlog(date(1999, 1, 4), window_days=5 * 365)
)
