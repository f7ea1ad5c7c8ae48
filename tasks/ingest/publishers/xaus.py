"""xaus.com's copy of five years of futures closes, for when Yahoo refuses."""

import json
from datetime import date, datetime

from schemas.new_york import has_closed
from schemas.readings import Reading
from tasks.ingest.fetching.contract import Source, Visit
from tasks.ingest.parsing.reply_errors import SourceError, parser
from tasks.ingest.parsing.reply_values import read_number, require_daily

_SITE = "xaus"


@parser
def parse(content: bytes, received_at: datetime) -> list[Reading]:
    reply = json.loads(content)
    if (status := reply["data_state"]["status"]) != "fresh":
        raise SourceError(f"It calls its own data {status!r}.", "stale")
    closes = {date.fromisoformat(point["d"]): point["c"] for point in reply["points"]}
    require_daily(list(closes))
    return [
        Reading("gold_futures_close", day, round(read_number(price), 2), _SITE)
        for day, price in closes.items()
        if price is not None and has_closed(day, received_at)
    ]


def _fetch(visit: Visit) -> None:
    visit.read("/api/v1/history")


SOURCE = Source(_SITE, _SITE, ("gold_futures_close",), _fetch, parse)
