"""Bars of an hour or so. Each is filed under the Jakarta minute at which it closed."""

import re
from collections import Counter
from collections.abc import Sequence
from datetime import UTC, datetime, time, timedelta, tzinfo
from functools import cache
from itertools import pairwise

from schemas.common.clock import to_jakarta
from schemas.common.new_york import is_market_open
from tasks.ingest.importing.options import ImportOptions
from tasks.ingest.parsing.date_column import When
from tasks.ingest.parsing.unreadable import UnreadableError
from tasks.ingest.parsing.zones import parse_fixed_zone, place_in_zone

_HOUR = timedelta(hours=1)
_LONGEST_BAR = 4 * _HOUR
# A daily file that repeats every date has short gaps in half of its rows.
_MIN_SHARE_OF_SHORT_GAPS = 0.6
# A daily file may end in one day of quotes.
_MIN_SHARE_OF_CROWDED_DATES = 0.2
_NAMED_HOURLY = re.compile(r"\b(h1|1 ?h|hourly|1 hour|60 ?m(in)?)\b")
_MIN_BARS_TO_OVERRULE_NAME = 10
# Fewer bars than two weeks hold say too little about when the market paused.
_MIN_BARS_TO_JUDGE_ZONE, _MOST_BARS_TO_JUDGE_ZONE = 200, 2000
_MAX_SHARE_WHILE_SHUT = 0.02


def are_bars(whens: Sequence[When | None], hints: str, options: ImportOptions) -> bool:
    """Whether the rows are hours or minutes apart. Given a zone, a few rows are enough."""
    moments = [when.moment for when in whens if when]
    gaps = _gaps(moments)
    times_by_date = Counter(moment.date() for moment in set(moments))
    short_gaps = sum(gap <= _LONGEST_BAR for gap in gaps)
    crowded_dates = sum(times > 1 for times in times_by_date.values())
    if short_gaps > _MIN_SHARE_OF_SHORT_GAPS * len(
        gaps
    ) and crowded_dates > _MIN_SHARE_OF_CROWDED_DATES * len(times_by_date):
        return True
    if not options.zone or all(moment.time() == time() for moment in moments):
        return False
    return not gaps or min(gaps) <= _LONGEST_BAR or bool(_NAMED_HOURLY.search(hints))


def find_closes(
    whens: Sequence[When | None],
    date_header: str,
    hints: str,
    options: ImportOptions,
    notes: list[str],
) -> list[datetime | str]:
    """For each row, when its bar closed, or why that is not known."""
    moments = {at: w.moment for at, w in enumerate(whens) if w and 1900 < w.moment.year < 2200}
    if all(moment.time() == time() for moment in moments.values()):
        raise UnreadableError(
            "its rows have no time of day, so they are not hourly bars. For daily closes, give "
            "--series gold_spot_close."
        )
    naive = next((moment for moment in moments.values() if not moment.tzinfo), None)
    zone = _find_zone(naive, date_header, options) if naive else UTC
    placed = dict(zip(moments, place_in_zone(list(moments.values()), zone), strict=True))
    stamps = {at: to_jakarta(of) for at, of in placed.items() if isinstance(of, datetime)}
    length = _find_length(list(stamps.values()), hints)
    lag = length if options.stamped == "open" else timedelta()
    if lag > _LONGEST_BAR:
        raise UnreadableError(
            f"its rows are {length / _HOUR:g} hours apart, so it is unclear when each bar closed. "
            "Download hourly bars, or give --stamped close if each price is of its row's time."
        )
    # Rounded up to the minute, so that no bar is known before its time.
    closes = {
        at: (stamp + lag + timedelta(seconds=59)).replace(second=0, microsecond=0)
        for at, stamp in stamps.items()
    }
    notes.append(
        f"bars of {length // timedelta(minutes=1)} minutes, stamped at the {options.stamped} in "
        f"{zone if naive else 'the zone that each row names'}; each counts from its close, "
        "in Jakarta time"
    )
    if length <= _HOUR:
        notes += _doubt_zone(list(closes.values()))
    return [closes.get(at) or placed.get(at, "the date cannot be read") for at in range(len(whens))]


def _find_zone(example: datetime, date_header: str, options: ImportOptions) -> tzinfo:
    # Dukascopy heads the column "Gmt time". Words keep no sign, so "utc 2" says too little.
    if named := re.search(r"\b(utc|gmt|wib|wita)\b(?! \d)", date_header):
        return parse_fixed_zone(named[1])
    if options.zone:
        return options.zone
    raise UnreadableError(
        f"it holds hourly bars whose times, such as {example:%Y-%m-%d %H:%M}, name no time zone. "
        "Give --zone, such as Europe/Athens (most MetaTrader brokers), UTC or Asia/Jakarta."
    )


def _gaps(moments: Sequence[datetime]) -> list[timedelta]:
    distinct = sorted({moment.replace(tzinfo=None) for moment in moments})
    return [later - earlier for earlier, later in pairwise(distinct)]


def _find_length(stamps: Sequence[datetime], hints: str) -> timedelta:
    """The commonest gap. A name counts only for a few rows, as H1 may mean half a year too."""
    gaps = sorted(_gaps(stamps))
    if not gaps or (len(stamps) < _MIN_BARS_TO_OVERRULE_NAME and _NAMED_HOURLY.search(hints)):
        return _HOUR
    return Counter(gaps).most_common(1)[0][0]


def _doubt_zone(closes: Sequence[datetime]) -> list[str]:
    """A wrong zone moves every bar, and the market's pauses with them."""
    if len(closes) < _MIN_BARS_TO_JUDGE_ZONE:
        return []
    newest = sorted(closes)[-_MOST_BARS_TO_JUDGE_ZONE:]

    @cache
    def share_while_shut(hours_later: int) -> float:
        to_last_minute = timedelta(hours=hours_later, minutes=-1)
        return sum(not is_market_open(close + to_last_minute) for close in newest) / len(newest)

    if share_while_shut(0) < _MAX_SHARE_WHILE_SHUT:
        return []
    best = min(range(-14, 15), key=lambda hours: (share_while_shut(hours), abs(hours)))
    # Across a change of clocks no one shift fits every bar.
    if share_while_shut(best) > share_while_shut(0) / 2:
        return []
    return [
        f"warning: {share_while_shut(0):.0%} of the bars fall when the market is shut, and they "
        f"would fit better {abs(best)} hour(s) {'later' if best > 0 else 'earlier'}; "
        "check --zone and --stamped, and withdraw this load if one was wrong"
    ]
