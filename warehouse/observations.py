"""Reading and appending observations. Rows are never changed or deleted."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date, datetime

import pandas as pd

from warehouse.connection import Warehouse


def read_spans(warehouse: Warehouse, series: Iterable[str], as_of: datetime) -> pd.DataFrame:
    """Every value that stood at some time up to `as_of`, with when it stood.

    This is the one as-of query: runs, replays and backtests see observations through it alone.
    Each quote is a row of its own, which is never replaced.
    """
    return warehouse.frame(
        """
        SELECT series, date, value, source, available_at,
            CASE WHEN replaced_at <= $as_of THEN replaced_at END AS replaced_at
        FROM (FROM observation_spans UNION ALL BY NAME FROM quotes)
        WHERE series IN $series AND available_at <= $as_of
            AND (replaced_at IS NULL OR replaced_at > available_at)
        ORDER BY series, date, available_at
        """,
        {"series": list(series), "as_of": as_of},
    )


def read_revisions(warehouse: Warehouse, series: Iterable[str]) -> pd.DataFrame:
    """All rows of every source that are not withdrawn, oldest first. Quotes have none."""
    return warehouse.frame(
        """
        SELECT series, date, value, source, available_at, stamp FROM store.dated_observations
        WHERE series IN ? ORDER BY available_at, observation_id
        """,
        [list(series)],
    )


def read_standing(warehouse: Warehouse, series: str) -> dict[date, float]:
    return dict(
        warehouse.rows("SELECT date, value FROM observations WHERE series = ? ORDER BY 1", [series])
    )


def read_quotes(warehouse: Warehouse, series: str) -> dict[datetime, float]:
    return dict(
        warehouse.rows(
            "SELECT available_at, value FROM quotes WHERE series = ? ORDER BY 1", [series]
        )
    )


def read_stored_dates(warehouse: Warehouse) -> dict[tuple[str, str], set[date]]:
    """The dates that each source has supplied, by series and source."""
    rows = warehouse.rows(
        "SELECT series, source, list(DISTINCT date) FROM observation_history GROUP BY ALL"
    )
    return {(series, source): set(dates) for series, source, dates in rows}


def read_values_ever_stored(
    warehouse: Warehouse,
) -> dict[tuple[str, date, str], dict[float, datetime]]:
    """When each value last became available, by series, date and source. Withdrawn ones count."""
    values: dict[tuple[str, date, str], dict[float, datetime]] = defaultdict(dict)
    for series, day, source, value, available_at in warehouse.rows(
        "SELECT series, date, source, value, max(available_at) FROM store.observations GROUP BY ALL"
    ):
        values[series, day, source][value] = available_at
    return dict(values)


def count_corrections(warehouse: Warehouse, load_id: int) -> int:
    """Count a load's values that correct an earlier one, and so are available only on arrival."""
    return int(
        warehouse.value(
            """
            SELECT count(*) FROM store.dated_observations o
            WHERE load_id = ? AND available_at = arrived_at AND EXISTS (
                FROM store.observations e
                WHERE e.series = o.series AND e.date = o.date AND e.load_id < o.load_id)
            """,
            [load_id],
        )
    )


def append_observations(warehouse: Warehouse, load_id: int, rows: pd.DataFrame) -> None:
    first_id = warehouse.next_id("observations", "observation_id")
    ids = range(first_id, first_id + len(rows))
    warehouse.append("observations", rows, load_id=load_id, observation_id=ids)
