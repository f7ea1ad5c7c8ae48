"""Storing what the sources answered. Only the thread that holds the writer comes here."""

from collections.abc import Callable, Iterable, Mapping
from datetime import date, datetime

from schemas.common.clock import now
from schemas.readings import Reading
from schemas.settings import Settings
from tasks.ingest.fetching.archive import prune
from tasks.ingest.fetching.chains import Attempt, advise, rest_after, verify_attempt
from tasks.ingest.fetching.contract import Collection
from tasks.ingest.fetching.loading import Batch, find_unwanted
from tasks.ingest.parsing.replies import SourceError
from tasks.ingest.quality.intake import Admission
from tasks.ingest.quality.undated import LONGEST_PAUSE
from warehouse.checks import Outcome, SourceCheck, append_source_checks
from warehouse.observations import read_stored_dates
from warehouse.runs import read_confirmed_time
from warehouse.source_history import read_disagreements, read_source_histories
from warehouse.writer import Writer


def start_collection(
    writer: Writer,
    settings: Settings,
    clock: Callable[[], datetime] = now,
    *,
    is_brief: bool = False,
) -> Collection:
    catalogue = settings.catalogue
    # A forecast can always do without the hour's quote.
    needed = {id for id in settings.series_in_use if not catalogue[id].is_intraday}
    return Collection(
        settings.sources,
        read_stored_dates(writer),
        writer.home.raw_replies,
        clock,
        needed=needed,
        disputed={found.series for found in read_disagreements(writer, needed)},
        unwanted=find_unwanted(settings),
        is_brief=is_brief,
        histories=read_source_histories(writer),
        catalogue=catalogue,
    )


def finish_collection(
    writer: Writer,
    settings: Settings,
    run_id: int,
    collection: Collection,
    attempts: Iterable[Attempt],
) -> list[SourceCheck]:
    """Store the readings and the outcomes in one transaction, then prune old replies."""
    attempts = list(attempts)
    peers = [reading for attempt in attempts for reading in attempt.readings]
    batch = Batch(writer, settings, collection.clock(), peers)
    with writer.transaction():
        checks = [_store(batch, collection, run_id, attempt) for attempt in attempts]
        batch.accept_confirmed()
        append_source_checks(writer, checks)
    # Replies are stamped by the collection's clock, so their age is never judged by a later one.
    judged_at = min(collection.clock(), read_confirmed_time(writer))
    prune(collection.raw_replies, settings.retention.raw_reply_days, judged_at)
    return checks


def _store(batch: Batch, collection: Collection, run_id: int, attempt: Attempt) -> SourceCheck:
    source, ended_at = attempt.source, attempt.ended_at
    series = collection.list_series(source, attempt.readings)
    attempt = verify_attempt(batch.warehouse, attempt)
    admission, repeats = batch.load(source.name, attempt.readings, attempt.bad_rows, ended_at)
    error = attempt.error or _find_frozen(repeats)
    held = () if error else tuple(id for id in series if _is_held(id, admission, collection))
    added = admission.added.total()
    outcome: Outcome = "ok" if added else "no_new_price"
    notes = []
    if error:
        outcome = error.outcome
        notes += [str(error), advise(source, outcome), _describe_rest(collection, attempt)]
    elif held:
        outcome = "changed_layout"
        notes.append(f"Its new {' and '.join(held)} is held back; see `emas quarantine`.")
    if added:
        notes.append(f"Stored {added:,} values, {admission.revised.total():,} of them revisions.")
    if quarantined := len(admission.quarantined):
        notes.append(
            f"Quarantined {quarantined:,} values{'' if held else '; see `emas quarantine`'}."
        )
    if admission.withdrawn:
        notes.append(f"Left out {len(admission.withdrawn):,} values that were withdrawn.")
    if repeats:
        notes.append(f"Left out {len(repeats):,} values that may be of {max(repeats.values())}.")
    message = " ".join(filter(None, notes)) or "Nothing new."
    message = f"{message} {source.notice}".strip()
    return SourceCheck(run_id, source.name, series, outcome, message, added, ended_at, held)


def _is_held(series: str, admission: Admission, collection: Collection) -> bool:
    """Its newest value is in quarantine; or a value is due, and all that came is."""
    if series in admission.held_series:
        return True
    is_refused = any(row.series == series for row in admission.quarantined)
    is_due = not collection.has_due_value(series, collection.clock())
    return is_refused and is_due and not admission.added[series]


def _find_frozen(repeats: Mapping[Reading, date]) -> SourceError | None:
    for reading, since in repeats.items():
        if reading.series == "antam_sell" and reading.date - since > LONGEST_PAUSE:
            return SourceError(f"It still shows the price of {since}.", "stale")
    return None


def _describe_rest(collection: Collection, attempt: Attempt) -> str:
    history = collection.histories.get(attempt.source.name)
    is_blocked = attempt.error and attempt.error.outcome == "blocked"
    if not (is_blocked and history and (rest := rest_after(history.blocks_in_a_row + 1))):
        return ""
    return f"Until {attempt.ended_at + rest:%Y-%m-%d %H:%M} it is asked only as a last resort."
