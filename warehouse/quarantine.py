"""Rows that were held back, with the reason."""

from collections.abc import Iterable
from datetime import date

import pandas as pd

from schemas.common.clock import now
from schemas.errors import InputRefusedError
from schemas.readings import BadRow, Reading, ValueKey
from warehouse.connection import Record, Warehouse

# Each waiting row's number, and then the fields of a `Reading`.
_READINGS = (
    "SELECT quarantine_id, q.series, q.date, q.value, q.source, s.stamp, q.raw "
    "FROM quarantine q JOIN store.quarantine s USING (quarantine_id)"
)


def append_quarantine(warehouse: Warehouse, load_id: int, rows: Iterable[BadRow]) -> list[BadRow]:
    """Store and return the rows not seen before, since overlapping fetches repeat a bad row."""
    seen = set(
        warehouse.rows(
            "SELECT series, source, raw, date FROM store.quarantine JOIN store.loads l "
            "USING (load_id) WHERE l.withdrawn_at IS NULL"
        )
    )
    keyed = {
        (row.series, row.source, row.raw, row.reading and row.reading.date): row for row in rows
    }
    new = [row for key, row in keyed.items() if key not in seen]
    frame = pd.DataFrame(
        [
            (row.series, row.source, row.raw, row.reason)
            + ((r.date, r.value, r.stamp) if (r := row.reading) else (None, None, None))
            for row in new
        ],
        columns=["series", "source", "raw", "reason", "date", "value", "stamp"],
    ).astype({"date": "datetime64[us]", "value": float, "stamp": "datetime64[us]"})
    first_id = warehouse.next_id("quarantine", "quarantine_id")
    ids = range(first_id, first_id + len(new))
    warehouse.append("quarantine", frame, load_id=load_id, quarantine_id=ids)
    return new


def read_dismissed(warehouse: Warehouse, series: str) -> set[ValueKey]:
    return set(
        warehouse.rows(
            "SELECT date, source, value FROM store.quarantine "
            "WHERE series = ? AND resolution = 'dismissed'",
            [series],
        )
    )


def read_waiting(warehouse: Warehouse, reason_ending: str) -> dict[int, Reading]:
    """The rows in quarantine for one reason, by their number."""
    rows = warehouse.rows(f"{_READINGS} WHERE ends_with(q.reason, ?) ORDER BY 1", [reason_ending])
    return {quarantine_id: Reading(*reading) for quarantine_id, *reading in rows}


def read_held_prices(warehouse: Warehouse, series: str, until: date) -> list[Record]:
    """The rows that would be the series' newest price if they were released, newest first."""
    return warehouse.records(
        """
        WITH newest AS (
            FROM observations WHERE series = $series ORDER BY date DESC LIMIT 1
        )
        SELECT quarantine_id, q.date, q.value, q.source, reason
        FROM quarantine q JOIN series s USING (series) LEFT JOIN newest n USING (series)
        WHERE series = $series AND q.date <= $until AND (
            n.date IS NULL OR q.date > n.date OR (
                q.date = n.date AND q.value <> n.value
                AND q.load_id >= (
                    SELECT max(load_id) FROM observation_history h
                    WHERE h.series = $series AND h.date = n.date AND h.source = n.source)
                AND store.precedence_of(s.sources, q.source)
                    <= store.precedence_of(s.sources, n.source)))
        ORDER BY q.date DESC, quarantine_id DESC
        """,
        {"series": series, "until": until},
    )


def resolve_quarantined(
    warehouse: Warehouse, quarantine_id: int, resolution: str
) -> Reading | None:
    """Take a row off the list, and return its reading if it had one."""
    rows = warehouse.rows(f"{_READINGS} WHERE quarantine_id = ?", [quarantine_id])
    if not rows:
        raise InputRefusedError(
            f"Row {quarantine_id} is not in quarantine. `emas quarantine` lists those that are."
        )
    warehouse.execute(
        "UPDATE store.quarantine SET resolution = ?, resolved_at = ? WHERE quarantine_id = ?",
        [resolution, now(), quarantine_id],
    )
    _, series, day, value, *rest = rows[0]
    return None if day is None or value is None else Reading(series, day, value, *rest)
