"""Storing read files."""

import hashlib
from datetime import date, datetime

from schemas.clock import now
from schemas.errors import InputRefusedError
from schemas.series import Catalogue
from tasks.ingest.importing.files import ReadFile
from tasks.ingest.importing.summary import describe_bad_rows, values_by_series
from tasks.ingest.quality.intake import admit
from warehouse.connection import Warehouse
from warehouse.loads import find_load, start_load
from warehouse.observations import count_corrections, read_standing

# A file this far from the stored values, on nearly all of this many dates, is another series.
_OTHER_QUANTITY_GAP, _OTHER_QUANTITY_DATES, _OTHER_QUANTITY_SHARE = 0.03, 20, 0.8


def load_file(
    warehouse: Warehouse,
    catalogue: Catalogue,
    file: ReadFile,
    *,
    is_forced: bool,
    batch_at: datetime | None = None,
) -> list[str]:
    """Returns what happened, in words. The caller holds the transaction."""
    readings, bad_rows = file.found.readings, file.found.bad_rows
    # Of what was understood, so that the same table saved in another way counts as the same.
    facts = sorted(f"{r.series} {r.date} {r.stamp} {r.value} {r.source}" for r in readings)
    digest = hashlib.sha256(repr([facts, [row.raw for row in bad_rows]]).encode()).hexdigest()
    if load_id := find_load(warehouse, digest):
        return [f"0 added: it is already stored, as load {load_id}"]
    by_series = values_by_series(readings)
    if not is_forced:
        for series, values in by_series.items():
            _refuse_other_quantity(file.name, series, values, read_standing(warehouse, series))

    load_id = start_load(warehouse, "import", file.name, digest)
    admission = admit(
        warehouse, catalogue, load_id, readings, bad_rows, received_at=now(), batch_at=batch_at
    )
    lines = [
        f"{admission.added.total():,} added, as load {load_id}",
        *describe_bad_rows(admission.quarantined),
    ]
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
    held = {(row.series, row.reading.date) for row in admission.quarantined if row.reading}
    held |= {(reading.series, reading.date) for reading in admission.withdrawn}
    for series, values in by_series.items():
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


def _refuse_other_quantity(
    name: str, series: str, values: dict[date, float], standing: dict[date, float]
) -> None:
    shared = sorted(values.keys() & standing.keys())
    far = [
        day
        for day in shared
        if abs(values[day] - standing[day]) > _OTHER_QUANTITY_GAP * abs(standing[day])
    ]
    if len(shared) >= _OTHER_QUANTITY_DATES and len(far) > _OTHER_QUANTITY_SHARE * len(shared):
        raise InputRefusedError(
            f"Nothing was imported. {name} differs from the stored {series} on {len(far):,} of "
            f"{len(shared):,} dates ({values[far[-1]]:,.10g} against {standing[far[-1]]:,.10g} on "
            f"{far[-1]}), so it is probably another series. Check --series, or give --force."
        )
