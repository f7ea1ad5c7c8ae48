"""Asking the sources of a chain in turn, and judging what each answered."""

from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import dataclass
from datetime import datetime, timedelta

from schemas.readings import Reading
from schemas.series import BUILT_IN_SERIES
from tasks.ingest.fetching.contract import Round, Source, Visit
from tasks.ingest.parsing.reply_errors import SourceError


@dataclass(frozen=True)
class Attempt:
    source: Source
    readings: list[Reading]
    error: SourceError | None
    ended_at: datetime


def ask(visit: Visit) -> Attempt:
    """Never raises: a fault of one source must not cost the others' prices."""
    error = None
    try:
        with closing(visit.client):
            visit.source.fetch(visit)
        for series in visit.source.series:
            _require_recent_value(visit, series)
    except SourceError as fault:
        error = fault
    except Exception as fault:
        error = SourceError(f"emas failed while asking ({type(fault).__name__}: {fault}).", "down")
    return Attempt(visit.source, visit.readings, error, visit.round.clock())


def run_chain(
    chain: Iterable[Source], round: Round, ask: Callable[[Visit], Attempt] = ask
) -> list[Attempt]:
    """After a source has answered, the rest are asked only if they have something to add."""
    attempts: list[Attempt] = []
    for source in chain:
        if round.settings.sites[source.site].enabled:
            visit = Visit(source, round)
            if all(attempt.error for attempt in attempts) or source.is_wanted(visit):
                attempts.append(ask(visit))
    return attempts


def _require_recent_value(visit: Visit, series: str) -> None:
    spec, today = BUILT_IN_SERIES[series], visit.now.date()
    days = {
        reading.date
        for reading in visit.readings
        if reading.series == series
        and spec.lowest <= reading.value <= spec.highest
        and reading.date <= today + timedelta(days=1)
    }
    if visit.source.may_be_empty:
        days |= visit.known_dates(series)
    if not days:
        raise SourceError(f"The reply holds no plausible value of {series}.")
    if (age_days := (today - max(days)).days) > spec.stale_after_days:
        raise SourceError(f"Its newest {series} is for {max(days)}, {age_days} days ago.", "stale")
