"""Storing what the sources answered. Only the thread that holds the writer comes here."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from datetime import datetime

from schemas.clock import now
from schemas.readings import Reading
from schemas.series import SIMULATED_SOURCE
from schemas.settings import Settings
from tasks.ingest.fetching.archive import prune
from tasks.ingest.fetching.chains import Attempt
from tasks.ingest.fetching.contract import Round, Source
from tasks.ingest.quality.intake import Admission, admit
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
    batch_at = round.clock()
    with writer.transaction():
        checks = [_store(writer, settings, run_id, attempt, batch_at) for attempt in attempts]
        append_source_checks(writer, checks)
    prune(round.raw_replies, settings.retention.raw_reply_days, round.clock())
    return checks


def load_readings(
    warehouse: Warehouse,
    settings: Settings,
    name: str,
    readings: Sequence[Reading],
    received_at: datetime,
    batch_at: datetime | None = None,
) -> Admission:
    """The load is recorded last, and only if it brought something; most fetches bring nothing."""
    if not readings:
        return Admission()
    if settings.sources.is_simulated:
        readings = [replace(reading, source=SIMULATED_SOURCE) for reading in readings]
    load_id = warehouse.next_id("loads", "load_id")
    admission = admit(
        warehouse, settings.catalogue, load_id, readings, received_at=received_at, batch_at=batch_at
    )
    if admission.added.total() or admission.quarantined:
        start_load(warehouse, "fetch", name)
    return admission


def _store(
    writer: Writer, settings: Settings, run_id: int, attempt: Attempt, batch_at: datetime
) -> SourceCheck:
    source, ended_at = attempt.source, attempt.ended_at
    admission = load_readings(writer, settings, source.name, attempt.readings, ended_at, batch_at)
    added, held = admission.added.total(), () if attempt.error else _find_held(source, admission)
    outcome: Outcome = "ok" if added else "no_new_price"
    notes = []
    if attempt.error:
        outcome = attempt.error.outcome
        notes += [str(attempt.error), _REMEDIES[outcome]]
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
    message = " ".join(notes) or "Nothing new."
    return SourceCheck(run_id, source.name, source.series, outcome, message, added, ended_at, held)


def _find_held(source: Source, admission: Admission) -> tuple[str, ...]:
    """The series whose newest value, or whose every new value, is in quarantine."""
    held = admission.held_series | {
        row.series for row in admission.quarantined if not admission.added[row.series]
    }
    return tuple(series for series in source.series if series in held)
