"""Asking the sources of a chain in turn, judging each answer, and advising on a failure."""

import logging
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from schemas.readings import BadRow, Reading
from tasks.ingest.fetching.contract import Collection, RequestContext, Source
from tasks.ingest.parsing.replies import SourceError
from warehouse.checks import Outcome
from warehouse.connection import Warehouse
from warehouse.source_history import SourceHistory

logger = logging.getLogger("emas")
# With no network, a whole chain gives up in this many times `first_reply_seconds`.
_WAITS_IN_A_CHAIN = 2
# Long enough to reach from one day's collection to the next morning's run.
_ANSWER_HOLDS = timedelta(hours=24)
_FIRST_REST = timedelta(hours=6)
_LONGEST_REST = timedelta(days=7)
_MAX_DOUBLINGS = 10
_REMEDIES: dict[Outcome, str] = {
    "blocked": "emas does not work around a block. Import a saved copy with `emas import`, or add "
    "another address as [sources.custom.NAME].",
    "down": "The next run will ask again. If it lasts, check the network and {address}.",
    "changed_layout": "Check {address}, and report it with `emas doctor --report FILE`. Once the "
    "parser is fixed, run `emas reparse`.",
    "stale": "Load newer values with `emas import`.",
}
_CUSTOM_REMEDIES: dict[Outcome, str] = _REMEDIES | {
    "blocked": "Check the password or token in {address}. emas does not work around a block.",
    "changed_layout": "Correct [sources.custom.{site}], where each flag of `emas import` is a key, "
    "then run `emas reparse`.",
}


@dataclass(frozen=True)
class Attempt:
    source: Source
    readings: list[Reading]
    error: SourceError | None
    ended_at: datetime
    bad_rows: Sequence[BadRow] = ()


def ask(context: RequestContext) -> Attempt:
    """Ask one source. A fault is returned, so that it cannot cost the other sources' prices.

    The error keeps its traceback, and an unforeseen exception is its `__cause__`.
    """
    error = None
    if context.source.notice:
        logger.warning("%s: %s", context.source.name, context.source.notice)
    try:
        with closing(context.client):
            context.source.fetch(context)
        _require_recent_values(context)
    except SourceError as fault:
        error = fault
    except Exception as fault:
        error = _explain(fault)
        error.__cause__ = fault
    return Attempt(
        context.source, context.readings, error, context.collection.clock(), context.bad_rows
    )


def _explain(fault: Exception) -> SourceError:
    """Blame an unforeseen error on this machine or the reply. The client reports the network's."""
    cause = f"{type(fault).__name__}: {fault}"
    if isinstance(fault, OSError):
        return SourceError(f"The fault is on this machine, not at the site ({cause}).", "down")
    return SourceError(f"The reply is not in the expected layout ({cause}).")


def verify_attempt(warehouse: Warehouse, attempt: Attempt) -> Attempt:
    """The attempt as it was, or a failure with no readings if the stored values refute them."""
    try:
        attempt.source.verify(warehouse, attempt.readings)
    except SourceError as error:
        return replace(attempt, readings=[], bad_rows=(), error=error)
    return attempt


def has_work(chain: Iterable[Source], collection: Collection) -> bool:
    contexts = [RequestContext(source, collection) for source in _select_enabled(chain, collection)]
    return any(
        not collection.is_brief or context.source.is_due(context)
        for context in filter(_has_wanted_series, contexts)
    )


def _select_enabled(chain: Iterable[Source], collection: Collection) -> list[Source]:
    return [source for source in chain if collection.settings.is_enabled(source.site)]


def _has_wanted_series(context: RequestContext) -> bool:
    return bool(context.series) or context.source.is_custom


def run_chain(
    chain: Iterable[Source], collection: Collection, ask: Callable[[RequestContext], Attempt] = ask
) -> list[Attempt]:
    """A source is asked if those before it left one of its series out, or it has more to add."""
    sources = _select_enabled(chain, collection)
    share_of_wait = min(_WAITS_IN_A_CHAIN / max(len(sources), 1), 1)
    attempts: list[Attempt] = []

    def find_missing(context: RequestContext) -> set[str]:
        supplied = (collection.list_series(made.source) for made in attempts if not made.error)
        return set(context.series).difference(*supplied)

    resting = []
    for source in sources:
        context = RequestContext(source, collection, share_of_wait)
        if not _has_wanted_series(context):
            continue
        collection.sites[source.name] = source.site
        if collection.is_brief and not source.is_due(context):
            collection.up_to_date.update(context.series)
        elif is_resting(collection.histories.get(source.name), context.now):
            collection.spared.add(source.name)
            resting.append(source)
        elif context.now.time() < source.opens_at:
            _pass_until_open(context)
        elif find_missing(context) or _has_more_to_add(context):
            attempts.append(ask(context))
    for source in () if collection.is_brief else resting:
        context = RequestContext(source, collection, share_of_wait)
        is_open = context.now.time() >= source.opens_at
        if is_open and (find_missing(context) - collection.up_to_date) & collection.needed:
            attempts.append(ask(context))
    return attempts


def _has_more_to_add(context: RequestContext) -> bool:
    source, collection = context.source, context.collection
    is_checking = source.is_second_opinion and not collection.is_brief
    voted_on = collection.needed if is_checking else collection.disputed
    return source.is_wanted(context) or context.owes_vote(voted_on)


def _pass_until_open(context: RequestContext) -> None:
    """Skip a source before `opens_at`. If it answered lately, its series count as supplied."""
    collection, history = context.collection, context.collection.histories.get(context.source.name)
    collection.spared.add(context.source.name)
    if history and history.has_answered and context.now - history.last_asked_at <= _ANSWER_HOLDS:
        collection.up_to_date.update(context.series)


def _require_recent_values(context: RequestContext) -> None:
    # Only the doctor asks a source before it opens, to see that its reply can be read.
    if context.now.time() < context.source.opens_at:
        return
    if not context.source.series and not context.readings:
        raise SourceError("The reply holds no values.")
    judged = context.collection.list_series(context.source, context.readings)
    faults = [fault for series in judged if (fault := _find_fault(context, series))]
    if faults and (context.source.has_every_series or len(faults) == len(judged)):
        raise faults[0]


def _find_fault(context: RequestContext, series: str) -> SourceError | None:
    spec, today = context.collection.catalogue[series], context.now.date()
    # A source of quotes judges their age itself.
    if spec.is_intraday:
        return None
    days = {
        reading.date
        for reading in context.readings
        if reading.series == series
        and context.is_usable(reading)
        and reading.date <= today + timedelta(days=1)
    }
    if context.source.may_be_empty and not (days := days | context.known_dates(series)):
        return SourceError(f"It has had no {series}.", "stale")
    if not days:
        return SourceError(f"The reply holds no plausible value of {series}.")
    if (age_days := (today - max(days)).days) > spec.stale_after_days:
        return SourceError(f"Its newest {series} is for {max(days)}, {age_days} days ago.", "stale")
    return None


def rest_after(blocks_in_a_row: int) -> timedelta:
    """How long a blocked source is left alone.

    One block may be chance. From the second on, each doubles the time.
    """
    if blocks_in_a_row < 2:
        return timedelta(0)
    return min(_FIRST_REST * (1 << min(blocks_in_a_row - 2, _MAX_DOUBLINGS)), _LONGEST_REST)


def is_resting(history: SourceHistory | None, now: datetime) -> bool:
    if history is None:
        return False
    # A clock that was once set wrong must not rest a source for years.
    return timedelta(0) <= now - history.last_asked_at < rest_after(history.blocks_in_a_row)


def advise(source: Source, outcome: Outcome) -> str:
    """What the user can do about a source that failed."""
    address = "sources.custom.{}.url" if source.is_custom else "sources.{}.base_url"
    remedy = (_CUSTOM_REMEDIES if source.is_custom else _REMEDIES)[outcome]
    return remedy.format(site=source.site, address=address.format(source.site))
