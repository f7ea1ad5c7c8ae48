"""Storing what the sources answered. Only the thread that holds the writer comes here."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from datetime import datetime

from schemas.clock import now
from schemas.readings import Reading
from schemas.series import SIMULATED_SOURCE
from schemas.settings import Settings
from tasks.quality.intake import Admission, admit
from tasks.sources.archive import prune
from tasks.sources.chains import Attempt
from tasks.sources.visit import Round
from warehouse.checks import Outcome, SourceCheck, append_source_checks
from warehouse.connection import Warehouse
from warehouse.loads import start_load
from warehouse.observations import read_stored_dates
from warehouse.writer import Writer

_REMEDIES: dict[Outcome, str] = {
    "blocked": "emas does not work around a block; import a saved copy with `emas import`.",
    "down": "The next run will ask again.",
    "changed_layout": "Check its base_url; once its parser is mended, run `emas reparse`.",
    "stale": "Load newer values with `emas import`.",
}


def start_round(writer: Writer, settings: Settings, clock: Callable[[], datetime] = now) -> Round:
    return Round(settings.sources, read_stored_dates(writer), writer.home.raw_replies, clock)


def finish_round(
    writer: Writer, settings: Settings, run_id: int, round: Round, attempts: Iterable[Attempt]
) -> list[SourceCheck]:
    """Store the readings and the outcomes in one transaction, then prune old replies."""
    with writer.transaction():
        checks = [_store(writer, settings, run_id, attempt) for attempt in attempts]
        append_source_checks(writer, checks)
    prune(round.raw_replies, settings.retention.raw_reply_days, round.clock())
    return checks


def load_readings(
    warehouse: Warehouse,
    settings: Settings,
    name: str,
    readings: Sequence[Reading],
    received_at: datetime,
) -> Admission:
    """The load is recorded last, and only if it brought something; most fetches bring nothing."""
    if not readings:
        return Admission()
    if settings.sources.is_simulated:
        readings = [replace(reading, source=SIMULATED_SOURCE) for reading in readings]
    load_id = warehouse.next_id("loads", "load_id")
    admission = admit(warehouse, settings.catalogue, load_id, readings, received_at=received_at)
    if admission.added.total() or admission.quarantined:
        start_load(warehouse, "fetch", name)
    return admission


def _store(writer: Writer, settings: Settings, run_id: int, attempt: Attempt) -> SourceCheck:
    source = attempt.source
    admission = load_readings(writer, settings, source.name, attempt.readings, attempt.ended_at)
    added, held = admission.added.total(), len(admission.quarantined)
    outcome: Outcome = "ok" if added else "no_new_price"
    notes = []
    if attempt.error:
        outcome = attempt.error.outcome
        notes += [str(attempt.error), _REMEDIES[outcome]]
    elif held and not added:
        outcome = "changed_layout"
    if added:
        notes.append(f"Stored {added:,} values, {admission.revised.total():,} of them revisions.")
    if held:
        notes.append(f"Quarantined {held:,} values; see `emas quarantine`.")
    message = " ".join(notes) or "Nothing new."
    return SourceCheck(
        run_id, source.name, source.series, outcome, message, added, attempt.ended_at
    )
