"""gold-api.com's current spot quote, which stands in for the close only when it is near it."""

import json
from datetime import datetime, timedelta

from schemas.common.clock import to_jakarta
from schemas.common.new_york import (
    CLOSE_MARGIN,
    close_of,
    has_closed,
    last_closed_day,
    last_open_moment,
)
from schemas.readings import Reading
from tasks.ingest.fetching.contract import RequestContext, Source
from tasks.ingest.parsing.replies import SourceError, parser, read_number
from tasks.ingest.publishers import spot

_SITE = "gold_api"
# In the northern summer, 06:00 in Jakarta is two hours after the close, one of them traded.
_AFTER_CLOSE = timedelta(hours=2, minutes=15)
# Nothing trades from Friday's close until Sunday evening.
_AFTER_FRIDAY_CLOSE = timedelta(hours=47)


@parser
def parse(content: bytes, received_at: datetime) -> list[Reading]:
    quote = json.loads(content)
    if quote.get("symbol", "XAU") != "XAU" or quote.get("currency", "USD") != "USD":
        raise SourceError("The quote is not for gold in dollars.")
    price, stamp = read_number(quote["price"]), datetime.fromisoformat(quote["updatedAt"])
    if stamp.tzinfo is None:
        raise SourceError("The quote's time has no zone.")
    quoted_at, readings = to_jakarta(stamp), []
    day = last_closed_day(quoted_at + 2 * CLOSE_MARGIN)
    allowed = _AFTER_FRIDAY_CLOSE if day.weekday() == 4 else _AFTER_CLOSE
    if has_closed(day, received_at) and quoted_at - close_of(day) <= allowed:
        readings.append(Reading(spot.CLOSE, day, price, _SITE))
    if last_open_moment(quoted_at) == quoted_at:
        readings.append(spot.quote(quoted_at, price, _SITE))
    return readings


def _fetch(context: RequestContext) -> None:
    context.read("/price/XAU")
    spot.require_last_close(context)


SOURCE = Source(
    _SITE,
    _SITE,
    spot.SERIES,
    _fetch,
    parse,
    is_wanted=spot.lacks_latest,
    may_be_empty=True,
    has_every_series=False,
)
