"""What the sources answered, what the quality checks found, and the state of each series."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from datetime import date, datetime
from typing import Any, Literal

from warehouse.connection import Warehouse

Outcome = Literal["ok", "no_new_price", "blocked", "down", "changed_layout", "stale"]
_SUCCESSES = ("ok", "no_new_price")
Record = dict[str, Any]


@dataclass(frozen=True)
class SourceCheck:
    run_id: int
    source: str
    series: tuple[str, ...]
    outcome: Outcome
    message: str
    new_rows: int
    checked_at: datetime
    is_failure: bool = False
    # A failure whose series another source supplied in the same run.
    is_covered: bool = False


@dataclass(frozen=True)
class QualityCheck:
    check_name: str
    series: str
    is_passed: bool
    message: str


def append_source_checks(warehouse: Warehouse, checks: Iterable[SourceCheck]) -> None:
    for check in checks:
        row = asdict(check) | {"series": list(check.series)}
        del row["is_failure"], row["is_covered"]
        warehouse.append_row("source_checks", **row)


def read_source_checks(warehouse: Warehouse, run_id: int) -> list[SourceCheck]:
    rows = warehouse.records("FROM store.source_checks WHERE run_id = ? ORDER BY rowid", [run_id])
    return mark_failures([replace(SourceCheck(**row), series=tuple(row["series"])) for row in rows])


def mark_failures(checks: Sequence[SourceCheck]) -> list[SourceCheck]:
    """Derive `is_failure` and `is_covered` from the outcomes of one run."""
    supplied = {id for check in checks if check.outcome in _SUCCESSES for id in check.series}
    return [
        check
        if check.outcome in _SUCCESSES
        else replace(check, is_failure=True, is_covered=supplied.issuperset(check.series))
        for check in checks
    ]


def append_quality_checks(
    warehouse: Warehouse, run_id: int, checks: Iterable[QualityCheck]
) -> None:
    for check in checks:
        warehouse.append_row("quality_checks", run_id=run_id, **asdict(check))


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


def read_last_values(warehouse: Warehouse) -> list[Record]:
    return warehouse.records(
        """
        SELECT series, date, value, unit, source, stale_after_days
        FROM observations JOIN series USING (series)
        QUALIFY date = max(date) OVER (PARTITION BY series) ORDER BY series
        """
    )


def read_latest_outcomes(warehouse: Warehouse) -> list[Record]:
    return warehouse.records(
        """
        SELECT source, outcome, checked_at, new_rows, message FROM source_checks
        QUALIFY row_number() OVER (PARTITION BY source ORDER BY run_id DESC, checked_at DESC) = 1
        ORDER BY source
        """
    )


def read_last_runs(warehouse: Warehouse) -> list[Record]:
    return warehouse.records(
        """
        SELECT run_id, kind, as_of, status, array_to_string(problems, ' ') AS problems
        FROM runs ORDER BY run_id DESC LIMIT 5
        """
    )


def read_failed_quality_checks(warehouse: Warehouse) -> list[Record]:
    """Those of the latest run that made any checks."""
    return warehouse.records(
        """
        SELECT run_id, check_name, series, message FROM quality_checks
        WHERE NOT is_passed AND run_id = (SELECT max(run_id) FROM quality_checks)
        ORDER BY check_name, series
        """
    )


def read_open_alerts(warehouse: Warehouse) -> list[Record]:
    return warehouse.records(
        """
        SELECT alert_id, kind, severity, opened_at, message FROM alerts
        WHERE run_kind = 'live' AND resolved_at IS NULL ORDER BY alert_id
        """
    )


def count_quarantined(warehouse: Warehouse) -> int:
    return int(warehouse.value("SELECT count(*) FROM quarantine"))
