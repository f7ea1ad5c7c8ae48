"""Time zones as people name them, and the hours that a change of clocks skips or repeats."""

import re
from collections import defaultdict
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from difflib import get_close_matches
from zoneinfo import ZoneInfo, available_timezones

# Indonesia's three zones and UTC, or hours from UTC as in +07:00, GMT+0700 and UTC+7.
FIXED_ZONE = r"WIB|WITA|WIT|Z|UTC|GMT|(?:UTC|GMT) ?[-+]\d\d?(?::?\d\d)?|[-+]\d\d(?::?\d\d)?"
_HOURS_EAST = {"WIB": 7, "WITA": 8, "WIT": 9}


def parse_fixed_zone(text: str) -> timezone:
    """`text` matches FIXED_ZONE. Raises ValueError for an offset of a day or more."""
    if offset := re.search(r"([-+])(\d\d?):?(\d\d)?$", text):
        sign, hours, minutes = offset.groups("0")
        return timezone(int(f"{sign}1") * timedelta(hours=int(hours), minutes=int(minutes)))
    return timezone(timedelta(hours=_HOURS_EAST.get(text.upper(), 0)))


def parse_zone(text: str) -> tzinfo:
    """Read `Europe/Athens`, `WIB` or `UTC+2`. Raises ValueError, with the nearest name."""
    if re.fullmatch(FIXED_ZONE, wanted := text.strip(), re.IGNORECASE):
        return parse_fixed_zone(wanted)
    names = {name.lower(): name for name in sorted(available_timezones())}
    if name := names.get(wanted := wanted.lower().replace(" ", "_")):
        return ZoneInfo(name)
    by_city = {key.rpartition("/")[2]: name for key, name in names.items()}
    near = get_close_matches(wanted.rpartition("/")[2], by_city, n=1, cutoff=0.75)
    raise ValueError(f"did you mean {by_city[near[0]]}?" if near else "there is no such zone")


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
