"""Antam's 1 g bar at Galeri24: a reseller's price, kept in series of its own."""

import json
import math
from bisect import bisect_left
from datetime import date, datetime, timedelta
from functools import cache

from schemas.clock import to_jakarta
from schemas.readings import Reading
from tasks.ingest.fetching.contract import Source, Visit
from tasks.ingest.fetching.windows import Backlog
from tasks.ingest.parsing.reply_errors import SourceError, parser
from tasks.ingest.parsing.reply_values import read_number

_SITE = "galeri24"
_ANTAM_VENDOR = "00005201808001"
_SERIES = {"sellingPrice": "galeri24_antam_sell", "buybackPrice": "galeri24_antam_buyback"}
_PAGE_ROWS = 10_000
_MAX_PAGES = 200


@parser
def parse(content: bytes, received_at: datetime) -> list[Reading]:
    rows = json.loads(content)["results"]
    if not isinstance(rows, list):
        raise SourceError("The reply has no list of prices.")
    readings = []
    for row in rows:
        is_listed = row["vendorCode"] == _ANTAM_VENDOR and str(row["status"]) == "1"
        if not is_listed or read_number(row["denomination"]) != 1:
            continue
        day = date.fromisoformat(row["date"])
        stamp = to_jakarta(datetime.fromisoformat(row["updatedAt"]))
        for key, series in _SERIES.items():
            # Zero means that it was not on offer.
            if row[key] is not None and (price := read_number(row[key])):
                readings.append(Reading(series, day, price, _SITE, stamp))
    return readings


@parser
def _read_extent(content: bytes) -> tuple[int, date]:
    """The number of pages, and the oldest date on this one."""
    reply = json.loads(content)
    days = [date.fromisoformat(row["date"]) for row in reply["results"]]
    pages = math.ceil(reply["count"] / len(days)) if days else 0
    return min(pages, _MAX_PAGES), min(days, default=date.min)


def _fetch(visit: Visit) -> None:
    today = visit.now.date()
    visit.read("/api/gold-prices/page-data", {"take": 1000, "date": str(today)})

    @cache
    def read_page(number: int) -> tuple[int, date]:
        # The reply's `next` names an internal host, so pages are counted here.
        query = {"take": _PAGE_ROWS, "page": number}
        return _read_extent(visit.read("/api/gold-prices", query).content)

    windows = visit.windows()
    if today - timedelta(days=1) in visit.own_dates():
        windows = [window for window in windows if window.last < today]
    for window in windows:
        pages, oldest = read_page(1)
        numbers = range(1, pages + 1)
        # A page is over 3 MB, so the place to resume is found by bisection.
        skipped = 0
        if oldest > window.last:
            skipped = bisect_left(numbers, True, key=lambda n: read_page(n)[1] <= window.last)
        for number in numbers[skipped:]:
            if read_page(number)[1] < window.first:
                break


SOURCE = Source(
    _SITE,
    _SITE,
    tuple(_SERIES.values()),
    _fetch,
    parse,
    Backlog(date(2024, 2, 1), window_days=100 * 365, overlap_days=7),
)
