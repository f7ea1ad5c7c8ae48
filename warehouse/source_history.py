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
    # True if the other source ranks first, and two that agree are believed instead.
    is_outvoted: bool

    def __str__(self) -> str:
        reason = ", since another source confirms it" if self.is_outvoted else ""
        return (
            f"For {self.series} on {self.date}, {self.source} gives {self.value:,.10g} and "
            f"{self.other_source} {self.other_value:,.10g}. The first stands{reason}."
        )


def read_source_histories(warehouse: Warehouse) -> dict[str, SourceHistory]:
    rows = warehouse.rows(
        """
        WITH checks AS (
            SELECT *, row_number() OVER (
                PARTITION BY source ORDER BY checked_at DESC, run_id DESC) AS back
            FROM source_checks WHERE checked_at <= store.end_of_present()
        )
        SELECT source, max(checked_at), arg_min(outcome, back) IN ?,
            coalesce(min(back) FILTER (outcome <> 'blocked') - 1, count(*))
        FROM checks GROUP BY source
        """,
        [list(SUCCESSES)],
    )
    return {source: SourceHistory(*history) for source, *history in rows}


def read_disagreements(warehouse: Warehouse, series: Iterable[str]) -> list[Disagreement]:
    """The disagreements on each series' last six stored dates, so a holiday clears none."""
    rows = warehouse.records(
        """
        WITH recent AS (
            SELECT DISTINCT series, date FROM store.observations WHERE series IN $series
            QUALIFY dense_rank() OVER (PARTITION BY series ORDER BY date DESC) <= 6
        )
        SELECT d.*, store.precedence_of(sources, other_source)
            < store.precedence_of(sources, source) AS is_outvoted
        FROM source_disagreements d SEMI JOIN recent USING (series, date) JOIN series USING (series)
        WHERE series IN $series AND NOT store.agree(unit, value, other_value) ORDER BY ALL
        """,
        {"series": list(series)},
    )
    return [Disagreement(**row) for row in rows]


def count_witnesses(warehouse: Warehouse, sources: Iterable[str]) -> int:
    """How many of the sources are independent. A site and its copy count as one."""
    query = "SELECT count(DISTINCT store.original_of(source)) FROM unnest(?::VARCHAR[]) s(source)"
    return int(warehouse.value(query, [list(sources)]))


def read_values_on(warehouse: Warehouse, series: str, day: date) -> list[tuple[str, float]]:
    """Every value that was given for a date and not withdrawn, after its source's name."""
    query = "SELECT source, value FROM observation_history WHERE series = ? AND date = ?"
    return warehouse.rows(query, [series, day])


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
