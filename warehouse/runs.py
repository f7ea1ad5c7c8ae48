"""The record of each run."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

from schemas.clock import now
from warehouse.connection import Warehouse

RunKind = Literal["live", "replay", "backtest", "collect", "tune"]


@dataclass
class RunRecord:
    run_id: int
    kind: RunKind
    as_of: datetime
    problems: list[str] = field(default_factory=list)
    has_failed: bool = False
    data_fingerprint: str | None = None
    is_simulated: bool = False
    is_rehearsal: bool = False

    @property
    def alert_ledger(self) -> str:
        """The `run_kind` of its alerts. A rehearsal's are kept apart, and never sent."""
        return "rehearsal" if self.is_rehearsal else "live"

    @property
    def status(self) -> str:
        return "failed" if self.has_failed else "degraded" if self.problems else "ok"


def start_run(
    warehouse: Warehouse, kind: RunKind, as_of: datetime, settings_json: str, code_version: str
) -> RunRecord:
    """A run is recorded as failed until it finishes, which is the truth if it is killed."""
    run = RunRecord(warehouse.next_id("runs", "run_id"), kind, as_of)
    warehouse.append_row(
        "runs",
        run_id=run.run_id,
        kind=kind,
        as_of=as_of,
        status="failed",
        started_at=now(),
        problems=["The run was stopped before it finished."],
        settings=settings_json,
        code_version=code_version,
        is_simulated=False,
    )
    return run


def finish_run(warehouse: Warehouse, run: RunRecord) -> None:
    warehouse.execute(
        "UPDATE store.runs SET as_of = ?, status = ?, finished_at = ?, problems = ?, "
        "data_fingerprint = ?, is_simulated = ? WHERE run_id = ?",
        [
            run.as_of,
            run.status,
            now(),
            run.problems,
            run.data_fingerprint,
            run.is_simulated,
            run.run_id,
        ],
    )


def read_run(warehouse: Warehouse, run_id: int) -> RunRecord:
    ((kind, as_of, problems, has_failed, fingerprint, is_simulated),) = warehouse.rows(
        "SELECT kind, as_of, problems, status = 'failed', data_fingerprint, is_simulated "
        "FROM runs WHERE run_id = ?",
        [run_id],
    )
    return RunRecord(run_id, kind, as_of, problems, has_failed, fingerprint, is_simulated)


def read_newest_as_of(warehouse: Warehouse, kind: RunKind) -> datetime | None:
    """Of the runs that did not fail."""
    newest: datetime | None = warehouse.value(
        "SELECT max(as_of) FROM runs WHERE kind = ? AND status <> 'failed'", [kind]
    )
    return newest


def read_newest_start(warehouse: Warehouse, kinds: Sequence[RunKind]) -> datetime | None:
    """Of the runs that did not fail."""
    newest: datetime | None = warehouse.value(
        "SELECT max(started_at) FROM runs WHERE kind IN ? AND status <> 'failed'", [list(kinds)]
    )
    return newest
