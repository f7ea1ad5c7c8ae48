"""xaus.com: the last two days of spot quotes, and a copy of five years of Yahoo's futures."""

import json
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from typing import Any

from schemas.common.clock import from_timestamp
from schemas.common.new_york import has_closed, last_open_moment
from schemas.readings import Reading, Row
from schemas.series import GOLD_QUOTE
from tasks.ingest.fetching.contract import RequestContext, Source, fetch_page
from tasks.ingest.parsing.replies import SourceError, parser, read_each, read_number, require_daily
from tasks.ingest.publishers import spot

_SITE = "xaus"
_FUTURES = "gold_futures_close"
_MAX_HOURS = 48
# An hourly refresh needs no more, and it makes up for two that were missed.
_BRIEF_HOURS = 3
# Allows for a holiday on which the market shuts early.
_MAX_SILENCE = timedelta(hours=6)


def _read_reply(content: bytes) -> Any:
    reply = json.loads(content)
    if (status := reply["data_state"]["status"]) != "fresh":
        raise SourceError(f"It calls its own data {status!r}.", "stale")
    if not isinstance(reply["points"], list):
        raise SourceError("The reply has no list of prices.")
    return reply


@parser
def parse(content: bytes, received_at: datetime) -> list[Row]:
    def read(point: Any) -> Iterator[Reading]:
        day = date.fromisoformat(point["d"])
        if point["c"] is not None and has_closed(day, received_at):
            yield Reading(_FUTURES, day, round(read_number(point["c"]), 2), _SITE)

    rows = read_each(_read_reply(content)["points"], read, _FUTURES, _SITE)
    require_daily([row.date for row in rows if isinstance(row, Reading)])
    return rows


@parser
def parse_spot(content: bytes, received_at: datetime) -> list[Row]:
    def read(point: Any) -> Iterator[Reading]:
        if point["p"] is not None:
            yield spot.quote(from_timestamp(point["t"]), read_number(point["p"]), _SITE)

    reply = _read_reply(content)
    if (reply.get("currency", "USD"), reply.get("unit", "troy_oz")) != ("USD", "troy_oz"):
        raise SourceError("The quotes are not in dollars per troy ounce.")
    rows = read_each(reply["points"], read, GOLD_QUOTE, _SITE)
    if reply["points"] and not rows:
        raise SourceError("Every price in the reply is null.")
    return spot.select_closes_and_hours(rows, received_at)


def _fetch_spot(context: RequestContext) -> None:
    is_brief = context.collection.is_brief and not spot.lacks_last_close(context)
    hours, last_open = _BRIEF_HOURS if is_brief else _MAX_HOURS, last_open_moment(context.now)
    is_fallback = spot.lacks_latest(context)
    page = context.read("/api/v1/intraday", {"symbol": "xau", "hours": hours})
    if not is_fallback:
        # Quotes have no order of precedence, so a second opinion must not mix its own in.
        context.readings = [reading for reading in page.readings if reading.series == spot.CLOSE]
    newest = max((reading.stamp for reading in page.readings if reading.stamp), default=None)
    could_have_one = context.now - last_open < timedelta(hours=hours)
    if could_have_one and (newest is None or last_open - newest > _MAX_SILENCE):
        raise SourceError("It has had no quote for hours.", "stale")
    spot.require_last_close(context)


SOURCE = Source(_SITE, _SITE, (_FUTURES,), fetch_page("/api/v1/history"), parse)
SPOT = Source(
    "xaus_spot",
    _SITE,
    spot.SERIES,
    _fetch_spot,
    parse_spot,
    is_wanted=spot.lacks_latest,
    is_second_opinion=True,
    may_be_empty=True,
    has_every_series=False,
)
