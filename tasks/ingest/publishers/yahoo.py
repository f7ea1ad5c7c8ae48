"""Daily closes of COMEX gold futures from Yahoo's chart service."""

import json
from datetime import date, datetime, time, timedelta

from schemas.new_york import (
    CLOSE_MARGIN,
    close_of,
    day_in_new_york,
    from_epoch,
    has_closed,
    to_epoch,
)
from schemas.readings import Reading
from tasks.ingest.fetching.contract import Page, Source, Visit
from tasks.ingest.fetching.windows import Backlog, Window
from tasks.ingest.parsing.reply_errors import SourceError, parser
from tasks.ingest.parsing.reply_values import drop_nulls, require_daily

_SITE = "yahoo"


@parser
def parse(content: bytes, received_at: datetime) -> list[Reading]:
    chart = json.loads(content)["chart"]
    if chart.get("error"):
        raise SourceError(f"Yahoo reports an error: {chart['error']}")
    result = chart["result"][0]
    if result.get("meta", {}).get("dataGranularity", "1d") != "1d":
        raise SourceError("The bars are not daily.")
    closes = result["indicators"]["quote"][0].get("close", [])
    bars = list(zip(result.get("timestamp", []), closes, strict=True))
    require_daily([day_in_new_york(from_epoch(seconds)) for seconds, _ in bars])
    readings = []
    for seconds, price in drop_nulls(bars):
        stamp = from_epoch(seconds)
        day = day_in_new_york(stamp)
        # A bar stamped in the evening is the next session, which is still trading.
        if has_closed(day, received_at) and stamp <= close_of(day) + CLOSE_MARGIN:
            # Prices come as 32-bit floats, whose noise would look like revisions.
            readings.append(Reading("gold_futures_close", day, round(price, 2), _SITE))
    return readings


def _fetch(visit: Visit) -> None:
    def read_bars(window: Window) -> Page:
        start = to_epoch(datetime.combine(window.first, time()))
        end = to_epoch(datetime.combine(window.last + timedelta(days=1), time()))
        query: dict[str, str | int] = {"period1": start, "period2": end, "interval": "1d"}
        return visit.read("/v8/finance/chart/GC=F", query)

    visit.read_windows(read_bars)


SOURCE = Source(
    _SITE,
    _SITE,
    ("gold_futures_close",),
    _fetch,
    parse,
    Backlog(date(2000, 8, 30), window_days=5 * 365),
)
