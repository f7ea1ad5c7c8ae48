"""Daily bars from Yahoo's chart service: COMEX gold futures, the dollar index and the VIX.

The close of a futures bar is the settlement of 13:30 in New York, not the price at 17:00.
"""

import json
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from typing import Any
from urllib.parse import quote

from schemas.common.clock import from_timestamp
from schemas.common.new_york import day_in_new_york, has_closed, to_epoch
from schemas.readings import Reading, Row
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

_SITE = "yahoo"
_HOUR_SECONDS = 3600
_DAY_SECONDS = 24 * _HOUR_SECONDS


def _read_bars(content: bytes, symbol: str) -> list[tuple[Any, Any]]:
    """Each bar's opening time and close."""
    chart = json.loads(content)["chart"]
    if chart.get("error"):
        raise SourceError(f"Yahoo reports an error: {chart['error']}")
    result = chart["result"][0]
    meta = result.get("meta", {})
    if meta.get("dataGranularity", "1d") != "1d":
        raise SourceError("The bars are not daily.")
    if meta.get("symbol", symbol) != symbol:
        raise SourceError(f"The bars are of {meta['symbol']}, not {symbol}.")
    closes = result["indicators"]["quote"][0].get("close", [])
    bars = list(zip(result.get("timestamp", []), closes, strict=True))
    stamps = [seconds for seconds, _ in bars if isinstance(seconds, int)]
    # The last row may lie years after the window that was asked for.
    require_daily([day_in_new_york(from_timestamp(seconds)) for seconds in stamps[:-1]])
    if stamps and _is_latest_quote(stamps, meta.get("regularMarketTime")):
        return [bar for bar in bars if bar[0] != stamps[-1]]
    return bars


def _is_latest_quote(stamps: list[int], quoted_at: object) -> bool:
    """Yahoo appends the latest trade. Bars open at one time of day, give or take summer time."""
    opening = stamps[-2] if len(stamps) > 1 else 5 * _HOUR_SECONDS
    shift_seconds = (stamps[-1] - opening + _HOUR_SECONDS) % _DAY_SECONDS - _HOUR_SECONDS
    return stamps[-1] == quoted_at or shift_seconds not in (-_HOUR_SECONDS, 0, _HOUR_SECONDS)


def _chart(name: str, symbol: str, series: str, first_date: date, decimals: int = 2) -> Source:
    @parser
    def parse(content: bytes, received_at: datetime) -> list[Row]:
        def read(bar: tuple[Any, Any]) -> Iterator[Reading]:
            day = day_in_new_york(from_timestamp(bar[0]))
            # Until the session is over, the bar's close is the running price.
            if has_closed(day, received_at):
                # Prices come as 32-bit floats, whose noise would look like revisions.
                yield Reading(series, day, round(read_number(bar[1]), decimals), _SITE)

        return read_each(drop_nulls(_read_bars(content, symbol)), read, series, _SITE)

    def fetch(context: RequestContext) -> None:
        def read_window(window: Window) -> Page:
            start = to_epoch(datetime.combine(window.first, time()))
            end = to_epoch(datetime.combine(window.last + timedelta(days=1), time()))
            query: dict[str, str | int] = {"period1": start, "period2": end, "interval": "1d"}
            return context.read(f"/v8/finance/chart/{quote(symbol, safe='=')}", query)

        context.read_windows(read_window)

    return Source(name, _SITE, (series,), fetch, parse, Backlog(first_date, window_days=5 * 365))


SOURCE = _chart(_SITE, "GC=F", "gold_futures_close", date(2000, 8, 30))
DOLLAR_INDEX = _chart("yahoo_dollar_index", "DX-Y.NYB", "dollar_index", date(1990, 1, 2), 3)
VIX = _chart("yahoo_vix", "^VIX", "vix", date(1990, 1, 2))
