"""Bars of an hour or so. Each is filed under the Jakarta minute at which it closed."""

import re
from bisect import bisect_right
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, time, timedelta, tzinfo
from itertools import groupby, pairwise

from schemas.common.clock import to_jakarta
from tasks.ingest.importing.market_hours import find_shifts, trades_at_weekends, week_of
from tasks.ingest.importing.options import BarEnd, ImportOptions
from tasks.ingest.parsing.dates import When
from tasks.ingest.parsing.unreadable import UnreadableError
from tasks.ingest.parsing.zones import parse_fixed_zone, parse_zone, place_in_zone

_MINUTE, _HOUR, _DAY = timedelta(minutes=1), timedelta(hours=1), timedelta(days=1)
_LONGEST_BAR = 4 * _HOUR
# A daily file that repeats every date has short gaps in half of its rows.
_MIN_SHARE_OF_SHORT_GAPS = 0.6
# A daily file may end in one day of quotes.
_MIN_SHARE_OF_CROWDED_DATES = 0.2
_NAMED_HOURLY = re.compile(r"\b(h1|1 ?h|hourly|1 hour|60 ?m(in)?)\b")
_MIN_BARS_TO_OVERRULE_NAME = 10
_MIN_BARS_IN_A_ROW = 3
# Dukascopy heads the column "Gmt time". "UTC+2" is not taken, since a header's words lose the sign.
_ZONE_IN_HEADER = re.compile(r"\b(utc|gmt|wib|wita)\b(?! \d)")
# The zones to suggest for bars that do not fit the market's hours, the likeliest first.
_ZONES = (
    *("UTC", "Europe/Athens", "America/New_York+7", "Asia/Jakarta", "America/New_York"),
    *("Europe/London", "Europe/Berlin", "America/Chicago"),
    *(
        f"{base}{hours:+}"
        for base in ("UTC", "America/New_York")
        for hours in range(-8, 14)
        if hours
    ),
)
_SAMPLE_BARS = 300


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
    values: Sequence[float | None],
    date_header: str,
    hints: str,
    options: ImportOptions,
    notes: list[str],
) -> list[datetime | str | None]:
    """For each row, when its bar closed; or why that is not known; or None if it is left out."""
    moments = {at: w.moment for at, w in enumerate(whens) if w and 1900 < w.moment.year < 2200}
    if all(moment.time() == time() for moment in moments.values()):
        raise UnreadableError(
            "its rows have no time of day, so they are not hourly bars. For daily closes, give "
            "--series gold_spot_close."
        )
    naive = next((moment for moment in moments.values() if not moment.tzinfo), None)
    zone = _find_zone(naive, date_header, options) if naive else UTC
    length = _find_length(list(moments.values()), hints)
    if options.stamped == "open" and length > _LONGEST_BAR:
        raise UnreadableError(
            f"its rows are {length / _HOUR:g} hours apart, so it is unclear when each bar closed. "
            "Download hourly bars, or give --stamped close if each price is of its row's time."
        )
    notes.append(
        f"bars of {length // _MINUTE} minutes, stamped at the {options.stamped} in "
        f"{zone if naive else 'the zone that each row names'}; each counts from its close, "
        "in Jakarta time"
    )
    if longer := _find_longer_bars(moments, length, options.stamped):
        days = [moments.pop(at).date() for at in longer]
        notes.append(
            f"{len(days):,} row(s) left out, from {min(days)} to {max(days)}: they are daily or "
            "other longer bars, whose prices were not known so soon; import them apart"
        )
    bars = _Bars(moments, values, length, zone, options.stamped)
    closes = bars.close()
    if length <= _HOUR:
        takes_zone = bool(naive) and not _ZONE_IN_HEADER.search(date_header)
        closes |= _check_market_hours(bars, closes, takes_zone, options.is_forced, notes)
    return [
        None if at in longer else closes.get(at, "the date cannot be read")
        for at in range(len(whens))
    ]


@dataclass(frozen=True)
class _Bars:
    """A file's bars under one reading of their times."""

    # As written, by row.
    moments: Mapping[int, datetime]
    values: Sequence[float | None]
    length: timedelta
    zone: tzinfo
    stamped: BarEnd

    def close(self) -> dict[int, datetime | str]:
        # Rounded up to the minute, so that no bar is known before its time.
        lag = self.length * (self.stamped == "open") + timedelta(seconds=59)
        placed = place_in_zone(list(self.moments.values()), self.zone)
        return {
            at: of
            if isinstance(of, str)
            else (to_jakarta(of) + lag).replace(second=0, microsecond=0)
            for at, of in zip(self.moments, placed, strict=True)
        }

    def select_traded(self, closes: Mapping[int, datetime | str]) -> list[datetime]:
        """Some feeds fill the pauses with the last price, so only a bar that moved counts."""
        rows = sorted((close, at) for at, close in closes.items() if isinstance(close, datetime))
        moved = [
            close
            for (_, before), (close, at) in pairwise(rows)
            if self.values[before] != self.values[at]
        ]
        return [close for close, _ in rows[:1]] + moved if moved else [close for close, _ in rows]


def _find_zone(example: datetime, date_header: str, options: ImportOptions) -> tzinfo:
    if named := _ZONE_IN_HEADER.search(date_header):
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


def _find_length(moments: Sequence[datetime], hints: str) -> timedelta:
    """The commonest gap. "H1" in a name decides only for a few rows: it may mean half a year."""
    gaps = sorted(_gaps(moments))
    if not gaps or (len(moments) < _MIN_BARS_TO_OVERRULE_NAME and _NAMED_HOURLY.search(hints)):
        return _HOUR
    # Years of daily bars may outnumber the hourly ones that follow them.
    short = [gap for gap in gaps if gap <= _LONGEST_BAR]
    return Counter(short if len(short) >= _MIN_BARS_IN_A_ROW else gaps).most_common(1)[0][0]


def _find_longer_bars(
    moments: Mapping[int, datetime], length: timedelta, stamped: BarEnd
) -> set[int]:
    """The rows that stand further from both neighbours than the file's bars are long.

    MetaTrader fills the years for which it has no hourly bars with daily ones.
    """
    stamps = sorted({moment.replace(tzinfo=None) for moment in moments.values()})
    is_apart = [True, *(later - earlier > length for earlier, later in pairwise(stamps)), True]
    is_alone = [before and after for before, after in pairwise(is_apart)]
    if all(is_alone):
        return set()
    longer: set[datetime] = set()
    for are_alone, positions in groupby(range(len(stamps)), is_alone.__getitem__):
        run = [stamps[at] for at in positions]
        if not are_alone:
            continue
        following = stamps[(end := bisect_right(stamps, run[-1])) : end + 1]
        step = min([*(_gaps(run) or _gaps(run + following)), _DAY])
        is_daily = step >= _DAY - _HOUR and (len(run) > 1 or run[0].time() == time())
        # The time of a close is right for a bar of any length, unless it is only a date.
        if stamped == "close" and not (is_daily and all(at.time() == time() for at in run)):
            continue
        if is_daily or len(run) >= _MIN_BARS_IN_A_ROW:
            # The next row may be one more of them, for a day that the short bars also cover.
            longer.update(run, (at for at in following if not (at - run[-1]) % step))
    return {at for at, moment in moments.items() if moment.replace(tzinfo=None) in longer}


def _check_market_hours(
    bars: _Bars,
    closes: Mapping[int, datetime | str],
    takes_zone: bool,
    is_forced: bool,
    notes: list[str],
) -> dict[int, datetime]:
    """Refuses bars that fall into the market's pauses. If forced, returns later closes for them."""
    traded = bars.select_traded(closes)
    if trades_at_weekends(traded):
        notes.append(
            "warning: it trades through weekends, and so is not spot gold but probably a token, "
            "with a premium of its own; its time zone cannot be checked either"
        )
        return {}
    if not (shifts := find_shifts(traded)):
        return {}
    misplaced = {
        at: (close, shift)
        for at, close in closes.items()
        if isinstance(close, datetime) and (shift := shifts.get(week_of(close)))
    }
    hours = Counter(shift for _, shift in misplaced.values()).most_common(1)[0][0]
    first = bars.moments[min(misplaced, key=misplaced.__getitem__)]
    fault = (
        f"bars fall while the market is shut: {len(misplaced):,} bars from {first:%Y-%m-%d} are "
        f"stamped {'an hour' if abs(hours) == 1 else f'{abs(hours)} hours'} "
        f"{'early' if hours > 0 else 'late'}"
    )
    later = {at: close + shift * _HOUR for at, (close, shift) in misplaced.items() if shift > 0}
    if not is_forced:
        leak = ", which would show each price to backtests before its time" * (hours > 0)
        fitting = _find_fitting_flags(bars, takes_zone)
        remedy = f"With {fitting} they fit. Or give" if fitting else "Download them again, or give"
        effect = "move the early bars later" if later else "take them as they are"
        raise UnreadableError(f"{fault}{leak}. {remedy} --force to {effect}.")
    notes.append(f"warning: {fault}" + f"; {len(later):,} early bars are moved later" * bool(later))
    return later


def _find_fitting_flags(bars: _Bars, takes_zone: bool) -> str | None:
    """The flags under which no week of the file is out of place."""
    other_end: BarEnd = "close" if bars.stamped == "open" else "open"
    choices = {
        f"--zone {name}": replace(bars, zone=parse_zone(name)) for name in _ZONES * takes_zone
    }
    choices = {f"--stamped {other_end}": replace(bars, stamped=other_end), **choices}
    # The first and last weeks rule out nearly every choice, at a small part of the cost.
    rows = list(bars.moments.items())
    sample = dict(rows[:_SAMPLE_BARS] + rows[-_SAMPLE_BARS:])

    def fits(choice: _Bars) -> bool:
        return not find_shifts(choice.select_traded(choice.close()))

    fitting = (
        flag for flag, of in choices.items() if fits(replace(of, moments=sample)) and fits(of)
    )
    # A shift of one hour is explained as well by the other end of the bar as by another zone.
    found = next(fitting, None)
    if found and found.startswith("--stamped") and (zone := next(fitting, None)):
        return f"{zone} or {found}"
    return found
