"""Dukascopy's hourly bars of the spot bid, a month a request. It often refuses plain clients."""

import json
from datetime import UTC, date, datetime, time, timedelta

from schemas.common.clock import first_of_next_month, from_timestamp
from schemas.common.new_york import to_epoch
from schemas.readings import BadRow, Row
from schemas.series import GOLD_QUOTE
from tasks.ingest.fetching.contract import Page, RequestContext, Source
from tasks.ingest.parsing.replies import SourceError, parser, read_number
from tasks.ingest.publishers import spot

_SITE = "dukascopy"
_PATH = "/v1/candles/hour/XAU-USD/BID"
# With this much history the forecast uses spot, and a site that refuses is not worth asking.
_NEEDED_DAYS = 120
# A month's last close is at most this long before its end.
_MONTH_END = timedelta(days=5)
_SETTLING = timedelta(minutes=5)


def read_bars(content: bytes) -> list[Row]:
    """Each bar's close, at its end. Times and prices are sums of the steps so far."""
    reply = json.loads(content)
    steps = list(zip(reply["times"], reply["closes"], strict=True))
    if not steps:
        return []
    unit, bar_milliseconds = read_number(reply["multiplier"]), reply["shift"]
    bars, units, rows = 1, round(read_number(reply["close"]) / unit), list[Row]()
    for step in steps:
        if not all(type(cell) is int for cell in step):
            if not rows:
                raise SourceError(f"Its first bar reads {step}.")
            reason = "not a step in time and price, so the month's later bars cannot be read either"
            return [*rows, BadRow(GOLD_QUOTE, _SITE, f"{reply['timestamp']} {step}", reason)]
        bars, units = bars + step[0], units + step[1]
        closed_at = from_timestamp((reply["timestamp"] + bars * bar_milliseconds) / 1000)
        rows.append(spot.quote(closed_at, round(units * unit, 6), _SITE))
    return rows


@parser
def parse(content: bytes, received_at: datetime) -> list[Row]:
    rows = [
        row
        for row in read_bars(content)
        if isinstance(row, BadRow) or (row.stamp and row.stamp + _SETTLING <= received_at)
    ]
    return spot.select_closes_and_hours(rows, received_at)


def _running_month(context: RequestContext) -> date:
    return datetime.fromtimestamp(to_epoch(context.now), UTC).date().replace(day=1)


def _read_month(context: RequestContext, month: date) -> Page:
    if month < _running_month(context):
        return context.read(f"{_PATH}/{month.year}/{month.month}")
    return context.read(
        _PATH, {"from": int(datetime.combine(month, time(), UTC).timestamp()) * 1000}
    )


def _find_months(context: RequestContext, missing: list[date]) -> list[date]:
    """Newest first. A month that it has given to its end is never asked for again."""
    own = context.own_dates(spot.CLOSE)
    if spot.wants_quotes(context) and not context.own_dates(GOLD_QUOTE):
        own = set()
    done = {day.replace(day=1) for day in own if first_of_next_month(day) - day <= _MONTH_END}
    done.discard(_running_month(context))
    return sorted({day.replace(day=1) for day in missing} - done, reverse=True)


def _is_wanted(context: RequestContext) -> bool:
    history_days = spot.HISTORY_DAYS if context.own_dates() else _NEEDED_DAYS
    return bool(_find_months(context, spot.find_missing_days(context, history_days)))


def _fetch(context: RequestContext) -> None:
    missing, running = spot.find_missing_days(context), _running_month(context)
    months = _find_months(context, missing)
    # With no month to fill, it is asked because the other sources have failed or differ.
    if running not in months and (spot.lacks_latest(context) or not months):
        _read_month(context, running)
    for month in months:
        if not _read_month(context, month).readings and month < running:
            break
        spot.report_progress(context, month, missing)
    spot.require_last_close(context)


SOURCE = Source(
    _SITE,
    _SITE,
    spot.SERIES,
    _fetch,
    parse,
    is_wanted=_is_wanted,
    is_retried=False,
    may_be_empty=True,
    pause_factor=3,
)
