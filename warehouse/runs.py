"""The record of each run."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta

from schemas.common.clock import now
from schemas.mode import UNATTENDED_KINDS, RunKind
from warehouse.connection import Warehouse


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
    warehouse: Warehouse,
    kind: RunKind,
    as_of: datetime,
    settings_json: str,
    code_version: str,
    *,
    is_rehearsal: bool = False,
    is_partial: bool = False,
) -> RunRecord:
    """Record a new run. Its status is failed until it finishes, in case it is killed."""
    run = RunRecord(warehouse.next_id("runs", "run_id"), kind, as_of, is_rehearsal=is_rehearsal)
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
        is_rehearsal=is_rehearsal,
        is_partial=is_partial,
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
    (row,) = warehouse.rows(
        "SELECT kind, as_of, problems, status = 'failed', data_fingerprint, is_simulated, "
        "is_rehearsal FROM runs WHERE run_id = ?",
        [run_id],
    )
    return RunRecord(run_id, *row)


def is_sidelined(warehouse: Warehouse, run_id: int, target: str | None = None) -> bool:
    """Whether the current views pass over this run, for any target or for the one given."""
    return bool(
        warehouse.value(
            """
            SELECT is_sidelined AND EXISTS (
                FROM store.forecast_paths p JOIN store.ranked_runs USING (run_id)
                WHERE p.kind = 'live' AND NOT is_sidelined AND target = coalesce($target, target))
            FROM store.ranked_runs WHERE run_id = $run_id
            """,
            {"run_id": run_id, "target": target},
        )
    )


def read_newest_as_of(warehouse: Warehouse, kind: RunKind, *, has_rehearsals: bool) -> datetime:
    """The latest origin of the runs that did not fail, or `datetime.min` if there is none."""
    newest: datetime | None = warehouse.value(
        "SELECT max(as_of) FROM store.ranked_runs WHERE kind = ? AND status <> 'failed' "
        "AND NOT is_misdated AND (? OR NOT is_rehearsal)",
        [kind, has_rehearsals],
    )
    return newest or datetime.min


def has_run_since(warehouse: Warehouse, moment: datetime) -> bool:
    query = "SELECT count(*) FROM runs WHERE started_at BETWEEN ? AND ?"
    return bool(warehouse.value(query, [moment, now()]))


def read_newest_start(warehouse: Warehouse, kinds: Sequence[RunKind]) -> datetime | None:
    """When the newest run started that did not fail, and was real, whole and rightly dated."""
    newest: datetime | None = warehouse.value(
        "SELECT max(started_at) FROM store.ranked_runs WHERE kind IN ? AND counts_for_schedule",
        [list(kinds)],
    )
    return newest


def read_forecast_times(warehouse: Warehouse, since: datetime = datetime.min) -> list[datetime]:
    """The origins of the daily runs that count as their day's run, newest first."""
    rows = warehouse.rows(
        "SELECT as_of FROM store.ranked_runs WHERE kind = 'live' AND counts_for_schedule "
        "AND as_of > ? ORDER BY as_of DESC",
        [since],
    )
    return [as_of for (as_of,) in rows]


def read_horizons_issued(warehouse: Warehouse, day: date) -> dict[str, int]:
    """The steps that each model has forecast in the daily runs that count as that day's."""
    rows = warehouse.rows(
        "SELECT model, max(horizon) FROM store.forecast_paths JOIN store.ranked_runs r "
        "USING (run_id) WHERE r.kind = 'live' AND counts_for_schedule AND r.as_of::DATE = ? "
        "GROUP BY model",
        [day],
    )
    return dict(rows)


def read_future_starts(warehouse: Warehouse) -> list[datetime]:
    """The starts of the runs that are dated after now, until as many have finished since."""
    rows = warehouse.rows(
        """
        WITH ahead AS (FROM runs WHERE started_at > store.end_of_present())
        SELECT started_at FROM ahead WHERE (SELECT count(*) FROM ahead) > (
            SELECT count(finished_at) FROM runs
            WHERE run_id > (SELECT max(run_id) FROM ahead) AND kind IN ? AND NOT is_rehearsal)
        """,
        [list(UNATTENDED_KINDS)],
    )
    return [started_at for (started_at,) in rows]


def read_confirmed_time(warehouse: Warehouse) -> datetime:
    """The time by which ages are judged before anything is deleted.

    The clock may have jumped, so each of the last seven days with a run moves this time on by one
    day at most. A jump is therefore believed only after a week of runs.
    """
    days = warehouse.rows(
        "SELECT max(started_at) AS last_start FROM runs WHERE started_at <= ? "
        "GROUP BY started_at::DATE ORDER BY last_start DESC LIMIT 8",
        [now()],
    )
    return min([now(), *(start + timedelta(days=n) for n, (start,) in enumerate(days))])


def read_killed_runs(warehouse: Warehouse, run_id: int) -> list[tuple[str, datetime]]:
    """The kind and start of each run between this one and the last that finished."""
    return warehouse.rows(
        """
        WITH earlier AS (FROM runs WHERE run_id < ? AND kind IN ? AND NOT is_rehearsal)
        SELECT if(is_partial, 'partial', kind), started_at FROM earlier
        WHERE run_id > (SELECT coalesce(max(run_id), 0) FROM earlier WHERE finished_at IS NOT NULL)
        ORDER BY run_id
        """,
        [run_id, list(UNATTENDED_KINDS)],
    )


def read_last_daily_attempt(warehouse: Warehouse, run_id: int) -> datetime | None:
    """When the last daily run before this run was tried, or else the first run of any kind."""
    last: datetime | None = warehouse.value(
        """
        SELECT coalesce(
            greatest(max(as_of) FILTER (kind = 'live' AND NOT is_partial), (
                SELECT max(last_seen_at) FROM alerts
                WHERE run_kind = 'live' AND kind = 'failed_run' AND subject = 'live'
                    AND last_seen_at <= store.end_of_present())),
            min(as_of))
        FROM store.ranked_runs WHERE run_id < ? AND kind IN ? AND NOT (is_rehearsal OR is_misdated)
        """,
        [run_id, list(UNATTENDED_KINDS)],
    )
    return last
