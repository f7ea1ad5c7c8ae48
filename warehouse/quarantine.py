"""Rows that were held back, with the reason."""

from collections.abc import Iterable

import pandas as pd

from schemas.readings import BadRow
from warehouse.connection import Warehouse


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
