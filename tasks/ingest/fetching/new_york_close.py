"""New York's 17:00 close: 04:00 the next day in Jakarta, or 05:00 in the northern winter."""

from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import pandas as pd

from schemas.clock import JAKARTA, to_jakarta

NEW_YORK = ZoneInfo("America/New_York")
# A quote this near to 17:00 is the close, and no close is final until this long after.
CLOSE_MARGIN = timedelta(minutes=30)


def from_epoch(seconds: float) -> datetime:
    return to_jakarta(datetime.fromtimestamp(seconds, UTC))


def to_epoch(moment: datetime) -> int:
    return int(moment.replace(tzinfo=JAKARTA).timestamp())


def day_in_new_york(moment: datetime) -> date:
    return moment.replace(tzinfo=JAKARTA).astimezone(NEW_YORK).date()


def close_of(day: date) -> datetime:
    return to_jakarta(datetime.combine(day, time(17), NEW_YORK))


def is_trading_day(day: date) -> bool:
    if day.weekday() > 4 or (day.month, day.day) in ((1, 1), (12, 25)):
        return False
    could_be_good_friday = day.weekday() == 4 and day.month in (3, 4)
    return not (
        could_be_good_friday and pd.offsets.Easter().is_on_offset(pd.Timestamp(day + timedelta(2)))
    )


def has_closed(day: date, moment: datetime) -> bool:
    return is_trading_day(day) and close_of(day) + CLOSE_MARGIN <= moment


def last_closed_day(moment: datetime) -> date:
    day = moment.date()
    while not has_closed(day, moment):
        day -= timedelta(days=1)
    return day
