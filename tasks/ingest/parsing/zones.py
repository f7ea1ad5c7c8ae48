"""Time zones as people name them, and the hours that a change of clocks skips or repeats."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from difflib import get_close_matches
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

# Indonesia's three zones and UTC, or hours from UTC as in +07:00, GMT+0700 and UTC+7.
FIXED_ZONE = r"WIB|WITA|WIT|Z|UTC|GMT|(?:UTC|GMT) ?[-+]\d\d?(?::?\d\d)?|[-+]\d\d(?::?\d\d)?"
_HOURS_EAST = {"WIB": 7, "WITA": 8, "WIT": 9}


@dataclass(frozen=True)
class _ShiftedZone(tzinfo):
    """A clock that runs some hours from a city's, and changes on the same days.

    Many brokers keep New York's time plus seven hours, so that the market closes at midnight.
    """

    base: tzinfo
    hours: int

    def utcoffset(self, moment: datetime | None) -> timedelta | None:
        shift = timedelta(hours=self.hours)
        offset = self.base.utcoffset(moment and self._on_base(moment))
        return None if offset is None else offset + shift

    def dst(self, moment: datetime | None) -> timedelta | None:
        return self.base.dst(moment and self._on_base(moment))

    def tzname(self, moment: datetime | None) -> str:
        return str(self)

    def __str__(self) -> str:
        return f"{self.base}{self.hours:+}"

    def _on_base(self, moment: datetime) -> datetime:
        # The first and last days that a date can hold leave no room for the shift.
        hours = self.hours if 1 < moment.year < 9999 else 0
        return (moment.replace(tzinfo=None) - timedelta(hours=hours)).replace(fold=moment.fold)


def parse_fixed_zone(text: str) -> timezone:
    """`text` matches FIXED_ZONE. Raises ValueError for an offset of a day or more."""
    if offset := re.search(r"([-+])(\d\d?):?(\d\d)?$", text):
        sign, hours, minutes = offset.groups("0")
        return timezone(int(f"{sign}1") * timedelta(hours=int(hours), minutes=int(minutes)))
    return timezone(timedelta(hours=_HOURS_EAST.get(text.upper(), 0)))


def parse_zone(text: str) -> tzinfo:
    """Read `Europe/Athens`, `WIB`, `UTC+2` or `America/New_York+7`.

    Raises ValueError, with the nearest name.
    """
    if re.fullmatch(FIXED_ZONE, wanted := text.strip(), re.IGNORECASE):
        return parse_fixed_zone(wanted)
    names = _list_zones()
    if name := names.get(wanted := wanted.lower().replace(" ", "_")):
        return ZoneInfo(name)
    if (shifted := re.fullmatch(r"(.+)([-+]1?\d)", wanted)) and shifted[1] in names:
        base, hours = ZoneInfo(names[shifted[1]]), int(shifted[2])
        offset = base.utcoffset(datetime(2000, 1, 1)) or timedelta()
        if abs(offset + timedelta(hours=hours)) > timedelta(hours=14):
            raise ValueError("no clock is that far from UTC")
        return _ShiftedZone(base, hours)
    by_city = {key.rpartition("/")[2]: name for key, name in names.items()}
    near = get_close_matches(wanted.rpartition("/")[2], by_city, n=1, cutoff=0.75)
    raise ValueError(f"did you mean {by_city[near[0]]}?" if near else "there is no such zone")


@cache
def _list_zones() -> dict[str, str]:
    return {name.lower(): name for name in sorted(available_timezones())}


def place_in_zone(moments: Sequence[datetime], zone: tzinfo) -> list[datetime | str]:
    """Each moment with its zone, or the reason why it has no one place in time.

    A moment that has a zone keeps it. An hour that the clocks repeat is told apart by row order.
    """
    placed: list[datetime | str] = []
    repeats = defaultdict(list)
    for at, moment in enumerate(moments):
        first, second = (moment.replace(tzinfo=moment.tzinfo or zone, fold=n) for n in (0, 1))
        if first.utcoffset() == second.utcoffset():
            placed.append(first)
        elif first.astimezone(UTC) > second.astimezone(UTC):
            placed.append(f"the clocks of {zone} skipped {moment:%H:%M} that day")
        else:
            placed.append(f"the clocks of {zone} showed {moment:%H:%M} twice that day")
            repeats[moment].append(at)
    is_newest_first = moments and moments[0].replace(tzinfo=None) > moments[-1].replace(tzinfo=None)
    for moment, rows in repeats.items():
        if len(rows) == 2:
            for fold, at in enumerate(reversed(rows) if is_newest_first else rows):
                placed[at] = moment.replace(tzinfo=zone, fold=fold)
    return placed
