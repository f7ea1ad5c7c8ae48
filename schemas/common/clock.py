"""Jakarta time. Every datetime in emas is naive and means the clock on a Jakarta wall."""

from datetime import date, datetime, time, timedelta
from time import time as read_system_clock
from zoneinfo import ZoneInfo

from schemas.errors import InputRefusedError

JAKARTA = ZoneInfo("Asia/Jakarta")
# After New York's close and before Antam posts.
ORIGIN_TIME = time(6)
# Times this close count as the same: a run and its schedule, or `--as-of` and the clock.
PUNCTUAL_WITHIN = timedelta(minutes=15)


def now() -> datetime:
    return from_timestamp(read_system_clock())


def from_timestamp(seconds: float) -> datetime:
    return datetime.fromtimestamp(seconds, JAKARTA).replace(tzinfo=None)


def to_jakarta(moment: datetime) -> datetime:
    """A moment without a zone is taken to be in Jakarta time already."""
    return moment.astimezone(JAKARTA).replace(tzinfo=None) if moment.tzinfo else moment


def morning_of(day: date) -> datetime:
    return datetime.combine(day, ORIGIN_TIME)


def first_of_next_month(day: date) -> date:
    return (day.replace(day=28) + timedelta(days=4)).replace(day=1)


def parse_day(given: str | date, flag: str) -> date:
    text = f"{given:%Y-%m-%d}" if isinstance(given, date) else str(given)
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise InputRefusedError(f"{flag} {text!r} is not a date. Write it as 2024-12-30.") from None


def parse_hour(text: str, flag: str) -> time:
    try:
        return datetime.strptime(text.replace(".", ":"), "%H:%M").time()
    except ValueError:
        raise InputRefusedError(
            f"{flag} {text!r} is not a time of day. Write it as 15:00, in Jakarta time."
        ) from None


def parse_as_of(text: str) -> datetime:
    """Read an ISO date, which means 06:00 that day, or an ISO time."""
    try:
        return morning_of(date.fromisoformat(text))
    except ValueError:
        pass
    try:
        return to_jakarta(datetime.fromisoformat(text))
    except (ValueError, OverflowError):
        raise InputRefusedError(
            f"--as-of {text!r} is not a date or time. Write it as 2024-12-30 or 2024-12-30T10:30."
        ) from None


def parse_origin(given: str | date | None) -> datetime | None:
    """Read `--as-of`, and refuse a time in the future."""
    if given is None:
        return None
    as_of = parse_as_of(str(given))
    # Tomorrow is allowed: it is a fair question in the evening.
    if as_of.date() > now().date() + timedelta(days=1):
        raise InputRefusedError(f"--as-of {given} is in the future. Leave it out to run as of now.")
    return as_of
