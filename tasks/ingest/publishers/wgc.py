"""The World Gold Council's chart: the LBMA PM price, and spot quotes every half hour.

One address serves both, and the length of the window silently decides which.
"""

import json
import re
from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime, time, timedelta
from typing import Any

from schemas.common.clock import from_timestamp
from schemas.common.new_york import CLOSE_MARGIN, close_of, last_closed_day, to_epoch
from schemas.readings import BadRow, Reading, Row
from schemas.series import GOLD_QUOTE
from tasks.ingest.fetching.contract import Page, RequestContext, Source
from tasks.ingest.fetching.windows import Backlog, Window
from tasks.ingest.parsing.replies import (
    SourceError,
    drop_nulls,
    parser,
    read_each,
    read_number,
    require_daily,
)
from tasks.ingest.publishers import spot

_SITE = "wgc"
_FIX = "gold_lbma_pm"
_YEAR_DAYS = 365
# With the part of a day that follows, this stays under the 25 days that are known to give spot.
_SPOT_WINDOW = timedelta(days=23)
# Allows for a weekend and a holiday on which the market shuts early.
_MAX_SPOT_SILENCE = timedelta(days=4)
# More points than this share at other times are spot quotes, and not stray rows.
_MAX_STRAY_SHARE = 0.1
_NOTES = {"asOfDate", "breaks"}


@parser
def parse_fixes(content: bytes, received_at: datetime) -> list[Row]:
    rows = read_each(_read_points(content), _read_fix, _FIX, _SITE)
    readings = [row for row in rows if isinstance(row, Reading)]
    strays = [reading for reading in readings if reading.stamp]
    if len(strays) > max(_MAX_STRAY_SHARE * len(readings), 1) or strays == readings != []:
        raise SourceError(
            f"The reply holds spot quotes, not the daily fix: one is of {strays[0].stamp:%a %F %R}."
        )
    require_daily([reading.date for reading in readings if not reading.stamp])
    return [
        BadRow(_FIX, _SITE, f"{row.stamp} {row.value}", "not stamped as a fix is")
        if isinstance(row, Reading) and row.stamp
        else row
        for row in rows
    ]


def _read_fix(point: Any) -> Iterator[Reading]:
    """Only a point that is not of a weekday's midnight in UTC keeps its stamp."""
    milliseconds, price = point
    moment = datetime.fromtimestamp(milliseconds / 1000, UTC)
    is_fix = moment.time() == time() and moment.weekday() < 5
    stamp = None if is_fix else from_timestamp(milliseconds / 1000)
    yield Reading(_FIX, moment.date(), read_number(price), _SITE, stamp)


@parser
def parse_spot(content: bytes, received_at: datetime) -> list[Row]:
    """The fix in place of spot gives nothing: it is how the spot history ends."""
    rows = _read_quotes(content)
    return [] if _is_the_fix(rows) else spot.select_closes_and_hours(rows, received_at)


def _read_quotes(content: bytes) -> list[Row]:
    def read(point: Any) -> Iterator[Reading]:
        milliseconds, price = point
        yield spot.quote(from_timestamp(milliseconds / 1000), read_number(price), _SITE)

    return read_each(_read_points(content), read, GOLD_QUOTE, _SITE)


def _is_the_fix(rows: Sequence[Row]) -> bool:
    """Midnight in UTC is one spot quote in 48. The latest quote may follow the fixes."""
    stamps = [row.stamp for row in rows if isinstance(row, Reading) and row.stamp]
    return 2 * sum(to_epoch(stamp) % 86_400 == 0 for stamp in stamps) > len(stamps)


@parser
def _read_chart_data(content: bytes) -> Any:
    reply = json.loads(content)
    # Only the address tells the unit, and a saved reply may be of any.
    if unit := re.search(r"/price/\w+/(?!oz\b)([a-z]+)", str(reply.get("system"))):
        raise SourceError(f"Its prices are in {unit[1]}, not per ounce.")
    return reply["chartData"]


def _read_points(content: bytes) -> list[Any]:
    chart = _read_chart_data(content)
    # An empty window comes as an empty list, or with no currency at all.
    if chart == [] or (isinstance(chart, dict) and chart.keys() <= _NOTES):
        return []
    if not isinstance(chart["USD"], list):
        raise SourceError("The reply has no list of prices.")
    return drop_nulls(chart["USD"])


def _identify(content: bytes) -> bytes:
    """Leave out the diagnostics, which differ on every call."""
    try:
        return json.dumps(_read_chart_data(content)).encode()
    except (SourceError, RecursionError):
        return content


def _read_chart(context: RequestContext, start_seconds: int, end_seconds: int) -> Page:
    span = f"{start_seconds * 1000},{end_seconds * 1000}"
    return context.read(f"/api/goldprice/v13/chart/price/usd/oz/{span}")


def _fetch_fixes(context: RequestContext) -> None:
    def read_year(window: Window) -> Page:
        # Always a whole year, however few days are missing: a short window gives spot quotes.
        end = int(datetime.combine(window.last + timedelta(days=1), time(), UTC).timestamp())
        return _read_chart(context, max(end - _YEAR_DAYS * 86_400, 0), end - 1)

    context.read_windows(read_year)


def _read_spot(context: RequestContext, first: date, end: datetime) -> Page:
    return _read_chart(context, to_epoch(datetime.combine(first, time())), to_epoch(end))


def _fetch_spot(context: RequestContext) -> None:
    newest, earliest = last_closed_day(context.now), context.now.date() - _SPOT_WINDOW
    # A day's close falls on the next date in Jakarta.
    first = max(context.own_dates(spot.CLOSE), default=date.min) + timedelta(days=1)
    if spot.wants_quotes(context):
        first = min(first, max(context.own_dates(GOLD_QUOTE), default=date.min))
    page = _read_spot(context, max(first, earliest), context.now)
    if not page.readings and _is_the_fix(_read_quotes(page.content)):
        raise SourceError("The reply holds the daily fix, not spot quotes.")
    closes = context.own_dates(spot.CLOSE) | {
        r.date for r in page.readings if r.series == spot.CLOSE
    }
    if newest - max(closes, default=date.min) > _MAX_SPOT_SILENCE:
        raise SourceError("It has had no quote near New York's close for days.", "stale")
    _backfill_spot(context)


def _backfill_spot(context: RequestContext) -> None:
    """How far back it gives spot is not known, so this asks until it gives something else."""
    left = missing = spot.find_missing_days(context)
    while left:
        first = max(left[0] - _SPOT_WINDOW, left[-1])
        page = _read_spot(context, first, close_of(left[0]) + CLOSE_MARGIN)
        if not any(first <= reading.date <= left[0] for reading in page.readings):
            return
        spot.report_progress(context, first, missing)
        left = [day for day in left if day < first]


LBMA_PM = Source(
    "wgc_lbma_pm",
    _SITE,
    (_FIX,),
    _fetch_fixes,
    parse_fixes,
    Backlog(date(1970, 1, 2), window_days=_YEAR_DAYS),
    identify=_identify,
    may_be_empty=True,
)
SPOT = Source(
    "wgc_spot", _SITE, spot.SERIES, _fetch_spot, parse_spot, identify=_identify, may_be_empty=True
)
