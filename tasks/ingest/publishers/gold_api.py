"""gold-api.com's current spot quote, which stands in for the close only when it is near it."""

import json
from datetime import datetime, timedelta

from schemas.clock import to_jakarta
from schemas.new_york import CLOSE_MARGIN, close_of, has_closed, last_closed_day
from schemas.readings import Reading
from tasks.ingest.fetching.contract import Source, Visit
from tasks.ingest.parsing.reply_errors import SourceError, parser
from tasks.ingest.parsing.reply_values import read_number

_SITE = "gold_api"
_SERIES = "gold_spot_close"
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
    quoted_at = to_jakarta(stamp)
    day = last_closed_day(quoted_at + 2 * CLOSE_MARGIN)
    allowed = _AFTER_FRIDAY_CLOSE if day.weekday() == 4 else _AFTER_CLOSE
    is_close = has_closed(day, received_at) and quoted_at - close_of(day) <= allowed
    return [Reading(_SERIES, day, price, _SITE)] if is_close else []


def _lacks_last_close(visit: Visit) -> bool:
    return last_closed_day(visit.now) not in visit.known_dates(_SERIES)


def _fetch(visit: Visit) -> None:
    visit.read("/price/XAU")
    if _lacks_last_close(visit):
        day = last_closed_day(visit.now)
        raise SourceError(f"Its quote is too far from New York's close of {day}.", "stale")


SOURCE = Source(
    _SITE, _SITE, (_SERIES,), _fetch, parse, is_wanted=_lacks_last_close, may_be_empty=True
)
