"""The hours of the world gold market, which keeps New York's clock, in Jakarta time.

A day's session runs from 18:00 on the eve to the 17:00 close, which is 04:00 the next day in
Jakarta, or 05:00 in the northern winter.
"""

from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from dateutil.easter import easter

from schemas.common.clock import JAKARTA, to_jakarta

NEW_YORK = ZoneInfo("America/New_York")
# A quote this near to 17:00 is the close, and no close is final until this long after.
CLOSE_MARGIN = timedelta(minutes=30)
_SESSION = timedelta(hours=23)


def to_epoch(moment: datetime) -> int:
    return int(moment.replace(tzinfo=JAKARTA).timestamp())


def day_in_new_york(moment: datetime) -> date:
    return moment.replace(tzinfo=JAKARTA).astimezone(NEW_YORK).date()


def close_of(day: date) -> datetime:
    return to_jakarta(datetime.combine(day, time(17), NEW_YORK))


def is_trading_day(day: date) -> bool:
    if day.weekday() > 4 or (day.month, day.day) in ((1, 1), (12, 25)):
        return False
    return bool(day != easter(day.year) - timedelta(days=2))


def is_market_open(moment: datetime) -> bool:
    """The early closes of American holidays are not known here, and count as open."""
    day = day_in_new_york(moment)
    if moment >= close_of(day):
        day += timedelta(days=1)
    return is_trading_day(day) and moment >= close_of(day) - _SESSION


def last_open_moment(moment: datetime) -> datetime:
    """`moment` itself while the market is open, and otherwise the close before it."""
    if is_market_open(moment):
        return moment
    return close_of(last_closed_day(moment + CLOSE_MARGIN))


def has_closed(day: date, moment: datetime) -> bool:
    return is_trading_day(day) and close_of(day) + CLOSE_MARGIN <= moment


def last_closed_day(moment: datetime) -> date:
    day = moment.date()
    while not has_closed(day, moment):
        day -= timedelta(days=1)
    return day
