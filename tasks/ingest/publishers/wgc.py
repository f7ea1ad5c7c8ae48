"""The World Gold Council's chart: the LBMA PM price, and spot quotes around New York's close.

One address serves both, and the length of the window silently decides which.
"""

import json
from datetime import UTC, date, datetime, time, timedelta
from typing import Any

from schemas.new_york import (
    CLOSE_MARGIN,
    close_of,
    day_in_new_york,
    from_epoch,
    has_closed,
    is_trading_day,
    last_closed_day,
    to_epoch,
)
from schemas.readings import Reading
from tasks.ingest.fetching.contract import Page, Source, Visit
from tasks.ingest.fetching.windows import Backlog, Window
from tasks.ingest.parsing.reply_errors import SourceError, parser
from tasks.ingest.parsing.reply_values import drop_nulls, require_daily

_SITE = "wgc"
_YEAR_DAYS = 365
_SPOT_WINDOW = timedelta(hours=3)
# Each close costs a request, so only recent ones are filled in.
_SPOT_HISTORY_DAYS = 14
# Allows for a weekend and a holiday on which the market shuts early.
_MAX_SPOT_SILENCE = timedelta(days=4)


@parser
def parse_fixes(content: bytes, received_at: datetime) -> list[Reading]:
    readings = []
    for milliseconds, price in _read_points(content):
        stamp = datetime.fromtimestamp(milliseconds / 1000, UTC)
        if stamp.time() != time() or stamp.weekday() > 4:
            raise SourceError(
                f"The reply holds spot quotes, not the daily fix: one is of {stamp:%a %F %R} UTC."
            )
        readings.append(Reading("gold_lbma_pm", stamp.date(), price, _SITE))
    require_daily([reading.date for reading in readings])
    return readings


@parser
def parse_closes(content: bytes, received_at: datetime) -> list[Reading]:
    closes = {}
    for milliseconds, price in sorted(_read_points(content)):
        stamp = from_epoch(milliseconds / 1000)
        day = day_in_new_york(stamp)
        if has_closed(day, received_at) and abs(stamp - close_of(day)) <= CLOSE_MARGIN:
            closes[day] = Reading("gold_spot_close", day, price, _SITE)
    return list(closes.values())


@parser
def _read_chart_data(content: bytes) -> Any:
    return json.loads(content)["chartData"]


def _read_points(content: bytes) -> list[tuple[int, float]]:
    points = _read_chart_data(content)["USD"]
    if not isinstance(points, list):
        raise SourceError("The reply has no list of prices.")
    return drop_nulls(points)


def _identify(content: bytes) -> bytes:
    """Leave out the diagnostics, which differ on every call."""
    try:
        return json.dumps(_read_chart_data(content)).encode()
    except (SourceError, RecursionError):
        return content


def _read_chart(visit: Visit, start_seconds: int, end_seconds: int) -> Page:
    span = f"{start_seconds * 1000},{end_seconds * 1000}"
    return visit.read(f"/api/goldprice/v13/chart/price/usd/oz/{span}")


def _fetch_fixes(visit: Visit) -> None:
    def read_year(window: Window) -> Page:
        # Always a whole year, however few days are missing: a short window gives spot quotes.
        end = int(datetime.combine(window.last + timedelta(days=1), time(), UTC).timestamp())
        return _read_chart(visit, max(end - _YEAR_DAYS * 86_400, 0), end - 1)

    visit.read_windows(read_year)


def _fetch_closes(visit: Visit) -> None:
    newest, stored = last_closed_day(visit.now), visit.own_dates()
    for day in (newest - timedelta(days=back) for back in range(_SPOT_HISTORY_DAYS)):
        if day == newest or (is_trading_day(day) and day not in stored):
            end = close_of(day) + CLOSE_MARGIN
            _read_chart(visit, to_epoch(end - _SPOT_WINDOW), to_epoch(end))
    last = max(stored | {reading.date for reading in visit.readings}, default=date.min)
    if newest - last > _MAX_SPOT_SILENCE:
        raise SourceError("It has had no quote near New York's close for days.", "stale")


LBMA_PM = Source(
    "wgc_lbma_pm",
    _SITE,
    ("gold_lbma_pm",),
    _fetch_fixes,
    parse_fixes,
    Backlog(date(1970, 1, 2), window_days=_YEAR_DAYS),
    identify=_identify,
)
SPOT = Source(
    "wgc_spot",
    _SITE,
    ("gold_spot_close",),
    _fetch_closes,
    parse_closes,
    identify=_identify,
    may_be_empty=True,
)
