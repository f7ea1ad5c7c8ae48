"""Asking the sources of a chain in turn, and judging what each answered."""

import logging
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass
from datetime import datetime, timedelta

from schemas.readings import BadRow, Reading
from schemas.series import BUILT_IN_SERIES
from tasks.ingest.fetching.contract import Round, Source, Visit, is_plausible
from tasks.ingest.fetching.resting import is_resting
from tasks.ingest.parsing.reply_errors import SourceError

logger = logging.getLogger("emas")
# With no network, a whole chain gives up in this many times `first_reply_seconds`.
_WAITS_IN_A_CHAIN = 2
# Long enough to reach from one day's collection to the next morning's run.
_ANSWER_HOLDS = timedelta(hours=24)


@dataclass(frozen=True)
class Attempt:
    source: Source
    readings: list[Reading]
    error: SourceError | None
    ended_at: datetime
    bad_rows: Sequence[BadRow] = ()


def ask(visit: Visit) -> Attempt:
    """Never raises: a fault of one source must not cost the others' prices."""
    error = None
    if visit.source.notice:
        logger.warning("%s: %s", visit.source.name, visit.source.notice)
    try:
        with closing(visit.client):
            visit.source.fetch(visit)
        _require_recent_values(visit)
    except SourceError as fault:
        error = fault
    except Exception as fault:
        error = SourceError(f"emas failed while asking ({type(fault).__name__}: {fault}).", "down")
    return Attempt(visit.source, visit.readings, error, visit.round.clock(), visit.bad_rows)


def has_work(chain: Iterable[Source], round: Round) -> bool:
    visits = [Visit(source, round) for source in chain if round.settings.sites[source.site].enabled]
    return any(
        visit.series and (not round.is_brief or visit.source.is_due(visit)) for visit in visits
    )


def run_chain(
    chain: Iterable[Source], round: Round, ask: Callable[[Visit], Attempt] = ask
) -> list[Attempt]:
    """A source is asked if those before it left one of its series out, or it has more to add."""
    sources = [source for source in chain if round.settings.sites[source.site].enabled]
    share_of_wait = min(_WAITS_IN_A_CHAIN / max(len(sources), 1), 1)
    attempts: list[Attempt] = []

    def find_missing(visit: Visit) -> set[str]:
        supplied = (attempt.source.series for attempt in attempts if not attempt.error)
        return set(visit.series).difference(*supplied)

    resting = []
    for source in sources:
        visit = Visit(source, round, share_of_wait)
        if not visit.series:
            continue
        if round.is_brief and not source.is_due(visit):
            round.vouched_for.update(visit.series)
        elif is_resting(round.histories.get(source.name), visit.now):
            round.spared.add(source.name)
            resting.append(source)
        elif visit.now.time() < source.opens_at:
            _pass_until_open(visit)
        elif find_missing(visit) or source.is_wanted(visit):
            attempts.append(ask(visit))
    for source in () if round.is_brief else resting:
        visit = Visit(source, round, share_of_wait)
        is_open = visit.now.time() >= source.opens_at
        if is_open and (find_missing(visit) - round.vouched_for) & round.needed:
            attempts.append(ask(visit))
    return attempts


def _pass_until_open(visit: Visit) -> None:
    """If it answered when it was last open, it is still a working fallback."""
    round, history = visit.round, visit.round.histories.get(visit.source.name)
    round.spared.add(visit.source.name)
    if history and history.has_answered and visit.now - history.last_asked_at <= _ANSWER_HOLDS:
        round.vouched_for.update(visit.series)


def _require_recent_values(visit: Visit) -> None:
    faults = [fault for series in visit.series if (fault := _find_fault(visit, series))]
    if faults and (visit.source.has_every_series or len(faults) == len(visit.series)):
        raise faults[0]


def _find_fault(visit: Visit, series: str) -> SourceError | None:
    spec, today = BUILT_IN_SERIES[series], visit.now.date()
    # A source of quotes judges their age itself.
    if spec.is_intraday:
        return None
    days = {
        reading.date
        for reading in visit.readings
        if reading.series == series
        and is_plausible(reading)
        and reading.date <= today + timedelta(days=1)
    }
    if visit.source.may_be_empty and not (days := days | visit.known_dates(series)):
        return SourceError(f"It has had no {series}.", "stale")
    if not days:
        return SourceError(f"The reply holds no plausible value of {series}.")
    if (age_days := (today - max(days)).days) > spec.stale_after_days:
        return SourceError(f"Its newest {series} is for {max(days)}, {age_days} days ago.", "stale")
    return None
