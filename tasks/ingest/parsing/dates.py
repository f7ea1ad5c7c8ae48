"""Dates whose month is named, in Indonesian or English."""

import re
from datetime import date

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
