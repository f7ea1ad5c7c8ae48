"""What the sources of spot gold share. One reply gives both the hourly quotes and the closes."""

import logging
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta
from itertools import groupby

from schemas.common.new_york import (
    CLOSE_MARGIN,
    close_of,
    day_in_new_york,
    has_closed,
    is_trading_day,
    last_closed_day,
    last_open_moment,
)
from schemas.common.progress import progress
from schemas.readings import BadRow, Reading, Row
from schemas.series import BUILT_IN_SERIES, GOLD_QUOTE
from tasks.ingest.fetching.contract import RequestContext, is_plausible
from tasks.ingest.parsing.replies import SourceError, hold_back
from tasks.ingest.quality.jumps import find_jumps

CLOSE = "gold_spot_close"
SERIES = (CLOSE, GOLD_QUOTE)
# Enough to fit on, and then to learn from a year of errors.
HISTORY_DAYS = 730
# Fewer trading days without a close are a holiday, on which the market shut early.
_SHORTEST_HOLE_DAYS = 3
_MAX_QUOTE_AGE = timedelta(minutes=90)

logger = logging.getLogger("emas")


def quote(moment: datetime, price: float, site: str) -> Reading:
    stamp = moment.replace(second=0, microsecond=0)
    return Reading(GOLD_QUOTE, stamp.date(), price, site, stamp)


def select_closes_and_hours(rows: Sequence[Row], received_at: datetime) -> list[Row]:
    """The closes among the quotes, the last quote of each hour, and the unreadable rows."""
    ticks = {row.stamp: row for row in reversed(rows) if isinstance(row, Reading) and row.stamp}
    past = {stamp: ticks[stamp] for stamp in sorted(ticks) if stamp <= received_at}
    # Some sources repeat the last price while the market is shut.
    hourly = {_end_of_hour(at): row for at, row in past.items() if last_open_moment(at) == at}
    bad_rows = [row for row in rows if isinstance(row, BadRow)]
    closes = _judge_closes(_find_closing_ticks(past.items(), received_at), hourly.values())
    return [*closes, *hourly.values(), *bad_rows]


def _end_of_hour(stamp: datetime) -> datetime:
    return stamp + timedelta(minutes=-stamp.minute % 60)


def _find_closing_ticks(
    ticks: Iterable[tuple[datetime, Reading]], received_at: datetime
) -> dict[date, Reading]:
    """The last quote up to 17:00, or failing that the first after it."""
    closes: dict[date, Reading] = {}
    for stamp, tick in ticks:
        day = day_in_new_york(stamp)
        is_near = abs(stamp - close_of(day)) <= CLOSE_MARGIN and has_closed(day, received_at)
        is_better = stamp <= close_of(day) or day not in closes
        if is_near and is_better and is_plausible(tick):
            closes[day] = tick
    return closes


def _judge_closes(closing: Mapping[date, Reading], hourly: Iterable[Reading]) -> Iterator[Row]:
    """A bad tick would pass the wider limit of a daily price, so it is judged as a quote."""
    ticks = list(filter(is_plausible, {*hourly, *closing.values()}))
    jumps = {
        ticks[at]: why for at, why in find_jumps(BUILT_IN_SERIES[GOLD_QUOTE], ticks, {}).items()
    }
    for day, tick in closing.items():
        close = replace(tick, series=CLOSE, date=day, stamp=None)
        yield hold_back(close, f"its quote is {jumps[tick]}") if tick in jumps else close


def wants_quotes(context: RequestContext) -> bool:
    return GOLD_QUOTE in context.series


def lacks_last_close(context: RequestContext) -> bool:
    return last_closed_day(context.now) not in context.known_dates(CLOSE)


def require_last_close(context: RequestContext) -> None:
    if lacks_last_close(context):
        day = last_closed_day(context.now)
        raise SourceError(f"It has no quote near New York's close of {day}.", "stale")


def lacks_latest(context: RequestContext) -> bool:
    """Whether the last close, or a fresh quote, is still to be had in this collection."""
    newest = context.collection.newest_stamps.get(GOLD_QUOTE, datetime.min)
    is_behind = last_open_moment(context.now) - newest > _MAX_QUOTE_AGE
    return lacks_last_close(context) or (wants_quotes(context) and is_behind)


def find_missing_days(context: RequestContext, history_days: int = HISTORY_DAYS) -> list[date]:
    """The trading days to backfill, newest first. What is stored is the only record of progress."""
    if context.collection.is_brief:
        return []
    known = context.known_dates(CLOSE)
    if wants_quotes(context):
        known &= context.known_dates(GOLD_QUOTE)
    newest = last_closed_day(context.now)
    span_days = min(history_days, (newest - context.collection.settings.history_start).days + 1)
    days = filter(is_trading_day, (newest - timedelta(back) for back in range(span_days)))
    holes = (list(run) for is_known, run in groupby(days, known.__contains__) if not is_known)
    return [day for hole in holes if len(hole) >= _SHORTEST_HOLE_DAYS for day in hole]


def report_progress(context: RequestContext, reached: date, missing: Sequence[date]) -> None:
    done = sum(day >= reached for day in missing)
    logger.info(
        "%s: spot gold's history is back to %s (%d of %d missing days).",
        context.source.name,
        max(reached, missing[-1]),
        done,
        len(missing),
        extra=progress("Spot gold's history", done, len(missing)),
    )
