"""Storing read files."""

import hashlib
from collections.abc import Sequence
from contextlib import nullcontext
from datetime import date, datetime

from schemas.common.clock import now
from schemas.errors import InputRefusedError
from schemas.home import Home
from schemas.readings import Reading
from schemas.series import ANTAM_BARS, WORLD_PRICES, Catalogue
from schemas.settings import Settings
from tasks.ingest.importing.files import ReadFile, values_by_series
from tasks.ingest.importing.options import ImportOptions
from tasks.ingest.importing.shifted_dates import check_against_stored
from tasks.ingest.importing.swapped_columns import OTHER_SIDE, check_against_other_side
from tasks.ingest.parsing.unreadable import UnreadableError
from tasks.ingest.quality.intake import admit
from warehouse.connection import Warehouse
from warehouse.loads import find_load, start_load
from warehouse.observations import count_corrections, read_standing
from warehouse.published import copy_to_scratch_home
from warehouse.writer import open_writer

# A file this far from the stored values, on nearly all of this many dates, is another series.
_OTHER_QUANTITY_GAP, _OTHER_QUANTITY_DATES, _OTHER_QUANTITY_SHARE = 0.03, 20, 0.8
_SHOWN_BAD_ROWS = 5


def store_files(
    home: Home, settings: Settings, files: Sequence[ReadFile], *, is_dry_run: bool = False
) -> list[list[str]]:
    """Store all of the files or none, and return what happened to each, in words.

    A dry run stores them in a copy of the warehouse, so that it meets the same checks.
    """
    # Bars are judged by the 1 g price, which a later file may hold.
    order = sorted(range(len(files)), key=lambda at: _has_only_bars(files[at]))
    with (
        copy_to_scratch_home(home) if is_dry_run else nullcontext(home) as destination,
        open_writer(destination, settings) as writer,
    ):
        batch_at = now()
        with writer.transaction():
            outcomes = {
                at: load_file(writer, settings.catalogue, files[at], batch_at, is_dry_run)
                for at in order
            }
        if not is_dry_run:
            writer.publish()
    return [outcomes[at] for at in range(len(files))]


def _has_only_bars(file: ReadFile) -> bool:
    return {reading.series for reading in file.found.readings} <= set(ANTAM_BARS.values())


def load_file(
    warehouse: Warehouse,
    catalogue: Catalogue,
    file: ReadFile,
    batch_at: datetime | None = None,
    is_dry_run: bool = False,
) -> list[str]:
    """Store a file, and return what happened, in words. The caller holds the transaction."""
    readings, bad_rows = file.found.readings, file.found.bad_rows
    # The readings are digested, not the bytes, so the same table saved in another way is known.
    facts = sorted(f"{r.series} {r.date} {r.stamp} {r.value} {r.source}" for r in readings)
    digest = hashlib.sha256(repr([facts, [row.raw for row in bad_rows]]).encode()).hexdigest()
    if load_id := find_load(warehouse, digest):
        return [f"0 added: it is already stored, as load {load_id}"]
    try:
        check_against_warehouse(warehouse, catalogue, readings, file.options)
    except UnreadableError as error:
        raise InputRefusedError(f"Nothing was imported.\n{file.name}: {error}") from None

    load_id = start_load(warehouse, "import", file.name, digest)
    admission = admit(
        warehouse, catalogue, load_id, readings, bad_rows, received_at=now(), batch_at=batch_at
    )
    outcome = "would be added; nothing stored" if is_dry_run else f"added, as load {load_id}"
    lines = [f"{admission.added.total():,} {outcome}"]
    if bad_rows := admission.quarantined:
        lines += [f"quarantine: {row.raw} ({row.reason})" for row in bad_rows[:_SHOWN_BAD_ROWS]]
        advice = "" if is_dry_run else "; see `emas quarantine`"
        lines.append(f"{len(bad_rows):,} row(s) for quarantine{advice}")
    if revised := count_corrections(warehouse, load_id):
        lines.append(
            f"{revised:,} of them correct earlier values, and count only from now; to replace a "
            "wrong import for backtests too, withdraw both loads and import again"
        )
    if withdrawn_from := " ".join(map(str, sorted(set(admission.withdrawn.values())))):
        lines.append(
            f"{len(admission.withdrawn):,} value(s) stay withdrawn; if they are true after all, "
            f"run `emas withdraw {withdrawn_from} --undo`"
        )
    if unfinished := admission.unfinished.total():
        lines.append(f"{unfinished:,} bar(s) left out: they have not closed yet")
    if contradicting := admission.contradicting.total():
        lines.append(
            f"warning: {contradicting:,} bar(s) left out: another quote is stored for their "
            "minute, and the first stands; if that came under a wrong --zone, withdraw both loads "
            "and import again"
        )
    held = {(row.series, row.reading.date) for row in admission.quarantined if row.reading}
    held |= {(reading.series, reading.date) for reading in admission.withdrawn}
    for series, values in values_by_series(readings).items():
        standing = read_standing(warehouse, series)
        if n := sum(
            standing.get(day, value) != value and (series, day) not in held
            for day, value in values.items()
        ):
            lines.append(
                f"{n:,} value(s) of {series} do not stand: a better source gives another, which "
                "`emas withdraw` can take back"
            )
    return lines


def check_against_warehouse(
    warehouse: Warehouse, catalogue: Catalogue, readings: Sequence[Reading], options: ImportOptions
) -> None:
    """Raises UnreadableError if the stored values show these to be misdated or another series."""
    for series, values in values_by_series(readings).items():
        spec, other_side = catalogue[series], OTHER_SIDE.get(series)
        # These move together on the same day. Antam is left out, since it follows a day later.
        related = WORLD_PRICES if series in WORLD_PRICES else filter(None, [other_side])
        # A file of bars need not say what it quotes, and there may be no quotes to compare with.
        own = "gold_spot_close" if spec.is_intraday else series
        stored = {of: read_standing(warehouse, of) for of in dict.fromkeys([own, *related])}
        if spec.is_daily and spec.is_price:
            for of, standing in stored.items():
                check_against_stored(series, values, of, standing, options)
        if not options.is_forced:
            _refuse_other_quantity(own, values, stored[own])
            if other_side:
                check_against_other_side(series, values, stored[other_side])


def _refuse_other_quantity(
    series: str, values: dict[date, float], standing: dict[date, float]
) -> None:
    shared = sorted(values.keys() & standing.keys())
    far = [
        day
        for day in shared
        if abs(values[day] - standing[day]) > _OTHER_QUANTITY_GAP * abs(standing[day])
    ]
    if len(shared) >= _OTHER_QUANTITY_DATES and len(far) > _OTHER_QUANTITY_SHARE * len(shared):
        raise UnreadableError(
            f"it differs from the stored {series} on {len(far):,} of "
            f"{len(shared):,} dates ({values[far[-1]]:,.10g} against {standing[far[-1]]:,.10g} on "
            f"{far[-1]}), so it is probably another series. Check --series, or give --force."
        )
