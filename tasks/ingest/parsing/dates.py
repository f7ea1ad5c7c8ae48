"""Dates as people and programs write them, in Indonesian or English.

In a column of dates, the order of day and month is decided once, for the whole column.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from typing import Any, get_args

from schemas.calendars import MONTH, find_spacing
from schemas.common.clock import now, to_jakarta
from tasks.ingest.parsing.unreadable import DateOrder, UnreadableError
from tasks.ingest.parsing.zones import FIXED_ZONE, parse_fixed_zone

_MONTH_NAMES = (
    "januari january jan",
    "februari pebruari february feb",
    "maret march mar",
    "april apr",
    "mei may",
    "juni june jun",
    "juli july jul",
    "agustus august agu ags agt agust aug",
    "september sept sep",
    "oktober october okt oct",
    "november nopember nov nop",
    "desember december des dec",
)
_MONTHS = {name: at for at, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_GAP = r"[\s,./-]+"
_WEEKDAY = rf"(?:[a-z']+{_GAP})?"
_DAY, _MONTH, _YEAR = r"(?P<day>[0-9]{1,2})", r"(?P<month>[a-z]+)", r"(?P<year>[0-9]{4})"
_DAY_FIRST = re.compile(_WEEKDAY + _GAP.join((_DAY, _MONTH, _YEAR)))
_MONTH_FIRST = re.compile(_WEEKDAY + _GAP.join((_MONTH, _DAY, _YEAR)))
_MONTH_ONLY = re.compile(_GAP.join((_MONTH, _YEAR)))
_ORDERS: tuple[DateOrder, ...] = get_args(DateOrder)
_CLOCK = re.compile(
    r"(?:T|[ ,|]+)(?:(?:pukul|jam|at|-) )?(\d\d?)[:.](\d\d)(?:[:.](\d\d)(?:[.,]\d+)?)? ?(AM|PM)?"
    # A browser's script names the zone once more, in brackets.
    rf" ?({FIXED_ZONE})?(?: \([a-z ]+\))?$",
    re.IGNORECASE,
)
_COMPACT = re.compile(r"^(\d{4})(\d\d)(\d\d)[T ](\d\d):?(\d\d):?(\d\d)?(?=Z?$)")
_THREE_NUMBERS = re.compile(r"(?:[a-z']+,? )?(\d{1,4})[-/. ](\d\d?)[-/. ](\d{1,4})", re.IGNORECASE)
_NUMERIC_MONTH = re.compile(
    r"(?P<year>\d{4})[-/M](?P<month>\d\d?)|(?P<month2>\d\d?)[-/](?P<year2>\d{4})"
)
_QUARTER = re.compile(r"(\d{4})[- ]?Q([1-4])", re.IGNORECASE)
_SPREADSHEET_DAY_ZERO = datetime(1899, 12, 30)
_LONGEST_DATE = 80
# Words alone, or plain numbers. Most cells are, and trying each form of date on them is slow.
_PLAINLY_NO_DATE = re.compile(r"\D*|\d+(\.\d+)?(, \d+(\.\d+)?)*")


def parse_named_date(text: str) -> date:
    """Read `9 Juni 2026`, `01-Mar-2026`, `Mar 5, 2026` or `Senin, 26 Oktober 2026`."""
    plain = text.strip().lower()
    match = _DAY_FIRST.fullmatch(plain) or _MONTH_FIRST.fullmatch(plain)
    if not match or match["month"] not in _MONTHS:
        raise ValueError(f"{text[:40]!r} is not a date like '9 Juni 2026'")
    return date(int(match["year"]), _MONTHS[match["month"]], int(match["day"]))


def parse_named_month(text: str) -> date:
    """Read `Desember 2002` as the first day of that month."""
    match = _MONTH_ONLY.fullmatch(text.strip().lower())
    if not match or match["month"] not in _MONTHS:
        raise ValueError(f"{text[:40]!r} is not a month like 'Juni 2026'")
    return date(int(match["year"]), _MONTHS[match["month"]], 1)


@dataclass(frozen=True)
class When:
    moment: datetime
    is_month: bool = False

    def in_jakarta(self) -> datetime:
        """The moment on Jakarta's clock.

        Midnight east of Jakarta stands for a date, and so does not become the day before.
        """
        local = to_jakarta(self.moment)
        is_date = self.moment.time() == time() and local.date() < self.moment.date()
        return self.moment.replace(tzinfo=None) if is_date else local


def is_month_name(cell: Any) -> bool:
    return str(cell).strip().lower() in _MONTHS


class UnclearOrderError(UnreadableError):
    """The dates do not settle whether the day or the month comes first."""


# What a cell means under each order that it can be read in.
_Meanings = dict[DateOrder, When]


def is_written_date(cell: Any) -> bool:
    """Whether the cell is a date, and no bare number: a price can look like a count of days."""
    return bool(_read_written(cell))


def is_any_date(cell: Any) -> bool:
    return bool(_read_written(cell) or _read_counted(cell))


def read_clock(cell: Any) -> time | None:
    """A time of day that has a cell to itself."""
    if isinstance(cell, time):
        return cell
    if isinstance(cell, str) and (written := _CLOCK.fullmatch(f" {cell.strip()[:_LONGEST_DATE]}")):
        with suppress(ValueError):
            return _read_clock(written)
    return None


def read_date_column(
    cells: Sequence[Any], order: DateOrder | None, *, is_daily: bool
) -> list[When | None]:
    """Each cell's date, or None for a cell that is no date."""
    meanings = [_read_written(cell) or _read_counted(cell) for cell in cells]
    _refuse_half_converted(cells, meanings)
    columns = {order: [of.get(order) for of in meanings] for order in _ORDERS}
    counts = {order: sum(when is not None for when in column) for order, column in columns.items()}
    possible = [columns[order] for order in _ORDERS if counts[order] == max(counts.values())]
    # Twelve days of January, year after year, are first days of months read the wrong way round.
    years = {when.moment.year for when in possible[0] if when}
    if len(years) > 2 and (monthly := next(filter(is_monthly, possible), None)):
        return monthly
    if order:
        return columns[order]
    if any(of and when is None for of, when in zip(meanings, possible[0], strict=True)):
        raise UnclearOrderError(
            "some dates can only be day first and others only month first. Correct them, or give "
            "--dates day-first or --dates month-first to quarantine the rest."
        )
    if all(column == possible[0] for column in possible):
        return possible[0]
    return _break_tie(cells, meanings, possible, is_daily)


def is_monthly(column: Sequence[When | None]) -> bool:
    return find_spacing(when.moment.date() for when in column if when) == MONTH


def _break_tie(
    cells: Sequence[Any],
    meanings: Sequence[_Meanings],
    possible: list[list[When | None]],
    is_daily: bool,
) -> list[When | None]:
    example = next(
        cell for cell, of in zip(cells, meanings, strict=True) if len(set(of.values())) > 1
    )
    # Bank Indonesia's exports write dates this way, as does anything else made in the US.
    if str(example).endswith("12:00:00 AM"):
        return [of.get("month-first") for of in meanings]
    monthly = list(filter(is_monthly, possible))
    if len(monthly) == 1 and not is_daily:
        return monthly[0]
    remark = " Read one way, the rows are a month apart." if monthly else ""
    raise UnclearOrderError(
        f"the order of day and month is unclear, as in {example!r}.{remark} Give --dates "
        "day-first, month-first or year-first."
    )


def _refuse_half_converted(cells: Sequence[Any], meanings: Sequence[_Meanings]) -> None:
    converted = [cell for cell in cells if isinstance(cell, date)]
    left = [of for cell, of in zip(cells, meanings, strict=True) if isinstance(cell, str) and of]
    if (
        converted
        and left
        and max(day.day for day in converted) <= 12
        and all(len(of) == 1 for of in left)
    ):
        raise UnreadableError(
            "the spreadsheet turned only the dates up to the 12th into real dates, and has "
            "probably swapped their day and month. Import the original file."
        )


def _read_written(cell: Any) -> _Meanings:
    if isinstance(cell, date):
        moment = cell if isinstance(cell, datetime) else datetime.combine(cell, time())
        return dict.fromkeys(_ORDERS, When(moment))
    text = " ".join(cell.split()).strip("'\"") if isinstance(cell, str) else ""
    if len(text) > _LONGEST_DATE or _PLAINLY_NO_DATE.fullmatch(text):
        return {}
    try:
        clock = time()
        text = _COMPACT.sub(lambda parts: "{}-{}-{} {}:{}:{}".format(*parts.groups("00")), text)
        if written := _CLOCK.search(text):
            text, clock = text[: written.start()], _read_clock(written)
        days = _read_days(text)
    except ValueError:
        return {}
    if days:
        return {order: When(datetime.combine(day, clock)) for order, day in days.items()}
    with suppress(ValueError):
        month = datetime.combine(_read_month(text), time())
        return dict.fromkeys(_ORDERS, When(month, is_month=True))
    return {}


def _read_month(text: str) -> date:
    """A quarter is read as its last month, so that its value never counts before it is over."""
    if parts := _QUARTER.fullmatch(text):
        return date(int(parts[1]), 3 * int(parts[2]), 1)
    if parts := _NUMERIC_MONTH.fullmatch(text):
        return date(int(parts["year"] or parts["year2"]), int(parts["month"] or parts["month2"]), 1)
    return parse_named_month(text)


def _read_clock(written: re.Match[str]) -> time:
    hour, minute, second, half, zone = written.groups("")
    hours = int(hour) % 12 + 12 * (half.upper() == "PM") if half else int(hour)
    return time(
        hours, int(minute), int(second or 0), tzinfo=parse_fixed_zone(zone) if zone else None
    )


def _read_days(text: str) -> dict[DateOrder, date]:
    if not (numbers := _THREE_NUMBERS.fullmatch(text)):
        with suppress(ValueError):
            full = re.sub(
                r"(?i)^(\d\d?[- /][a-z]+[- /])(\d\d)$", lambda m: f"{m[1]}{_full_year(m[2])}", text
            )
            return dict.fromkeys(_ORDERS, parse_named_date(full))
        return {}
    first, second, third = numbers.groups()
    if len(first) == 4:
        return dict.fromkeys(_ORDERS, date(int(first), int(second), int(third)))
    fields = [(third, second, first), (third, first, second), (first, second, third)]
    days = {}
    for order, (year, month, day) in zip(_ORDERS, fields, strict=True):
        with suppress(ValueError):
            read = date(_full_year(year), int(month), int(day))
            # With a two-digit year, an order that puts the date in the future is ruled out.
            if len(year) == 4 or read <= now().date():
                days[order] = read
    return days


def _full_year(year: str) -> int:
    if len(year) not in (2, 4):
        raise ValueError("not a year")
    return int(year) if len(year) == 4 else datetime.strptime(year, "%y").year


def _read_counted(cell: Any) -> _Meanings:
    """A spreadsheet's count of days, 20240131, or seconds, down to nanoseconds, since 1970."""
    if not re.fullmatch(r"\d{5,19}(\.\d+)?", text := str(cell).strip(), re.ASCII):
        return {}
    count = float(text)
    with suppress(ValueError):
        if 20_000 < count < 80_000:
            return dict.fromkeys(
                _ORDERS, When(_SPREADSHEET_DAY_ZERO + timedelta(seconds=round(count * 86_400)))
            )
        if 19_500_000 < count < 21_000_000:
            return dict.fromkeys(_ORDERS, When(datetime.strptime(f"{count:.0f}", "%Y%m%d")))
        for per_second in (1, 1e3, 1e6, 1e9):
            if 1e8 < (seconds := count / per_second) < 4e9:
                return dict.fromkeys(_ORDERS, When(datetime.fromtimestamp(seconds, UTC)))
    return {}
