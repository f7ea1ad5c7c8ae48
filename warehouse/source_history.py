"""What the sources have answered lately, and where they differ."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime

from warehouse.checks import SUCCESSES
from warehouse.connection import Warehouse


@dataclass(frozen=True)
class SourceHistory:
    last_asked_at: datetime
    has_answered: bool
    blocks_in_a_row: int


@dataclass(frozen=True)
class Disagreement:
    series: str
    date: date
    value: float
    source: str
    other_value: float
    other_source: str
    difference_pct: float

    def __str__(self) -> str:
        return (
            f"For {self.series} on {self.date}, {self.source} gives {self.value:,.10g} and "
            f"{self.other_source} {self.other_value:,.10g}. Both are kept; the first stands."
        )


def read_source_histories(warehouse: Warehouse) -> dict[str, SourceHistory]:
    rows = warehouse.rows(
        """
        WITH checks AS (
            SELECT *, row_number() OVER (
                PARTITION BY source ORDER BY checked_at DESC, run_id DESC) AS back
            FROM source_checks
        )
        SELECT source, max(checked_at), arg_min(outcome, back) IN ?,
            coalesce(min(back) FILTER (outcome <> 'blocked') - 1, count(*))
        FROM checks GROUP BY source
        """,
        [list(SUCCESSES)],
    )
    return {source: SourceHistory(*history) for source, *history in rows}


def read_disagreements(
    warehouse: Warehouse, series: Iterable[str], since: date
) -> list[Disagreement]:
    rows = warehouse.records(
        "FROM source_disagreements WHERE series IN ? AND date >= ? ORDER BY ALL",
        [list(series), since],
    )
    return [Disagreement(**row) for row in rows]


def read_values_before(warehouse: Warehouse, series: str, day: date) -> list[tuple[date, float]]:
    """Every value for the last earlier date that has any, even one withdrawn or held back."""
    return warehouse.rows(
        """
        SELECT date, value FROM (
            SELECT series, date, value FROM store.observations
            UNION SELECT series, date, value FROM store.quarantine WHERE value > 0)
        WHERE series = ? AND date < ? QUALIFY date = max(date) OVER ()
        """,
        [series, day],
    )


def read_standing_ranks(warehouse: Warehouse, series: str) -> dict[date, int]:
    """The place, from 0, of each date's best source in the series' order of precedence."""
    query = "SELECT date, min(precedence) - 1 FROM store.all_observations "
    query += "WHERE series = ? AND withdrawn_at IS NULL GROUP BY date"
    return dict(warehouse.rows(query, [series]))
