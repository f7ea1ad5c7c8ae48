"""A run's record of what the sources answered and what the quality checks found."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from datetime import datetime
from typing import Literal

from warehouse.connection import Warehouse

Outcome = Literal["ok", "no_new_price", "blocked", "down", "changed_layout", "stale"]
SUCCESSES = ("ok", "no_new_price")


@dataclass(frozen=True)
class SourceCheck:
    run_id: int
    source: str
    series: tuple[str, ...]
    outcome: Outcome
    message: str
    new_rows: int
    checked_at: datetime
    held_series: tuple[str, ...] = ()

    @property
    def is_failure(self) -> bool:
        return self.outcome not in SUCCESSES

    @property
    def failed_series(self) -> set[str]:
        """The series that it failed to supply. If prices were held back, only theirs count."""
        return set(self.held_series or self.series) if self.is_failure else set()


def find_supplied(checks: Iterable[SourceCheck]) -> set[str]:
    return {id for check in checks for id in set(check.series) - check.failed_series}


@dataclass(frozen=True)
class QualityCheck:
    check_name: str
    series: str
    is_passed: bool
    message: str


def append_source_checks(warehouse: Warehouse, checks: Iterable[SourceCheck]) -> None:
    for check in checks:
        lists = {"series": list(check.series), "held_series": list(check.held_series)}
        warehouse.append_row("source_checks", **asdict(check) | lists)


def append_quality_checks(
    warehouse: Warehouse, run_id: int, checks: Iterable[QualityCheck]
) -> None:
    for check in checks:
        warehouse.append_row("quality_checks", run_id=run_id, **asdict(check))
