"""Writing a run's results, and reading earlier forecasts back to score them."""

from collections.abc import Sequence
from datetime import date, datetime, time

import pandas as pd

from schemas.common.clock import ORIGIN_TIME
from schemas.steps import SCORED_STEPS
from warehouse.connection import Warehouse, quote
from warehouse.packing import append_packed
from warehouse.runs import is_sidelined

_SCORE_COLUMNS = (
    "target",
    "model",
    "step",
    "n",
    "first_date",
    "last_date",
    "dm_p_value",
    "is_in_confidence_set",
    "verdict",
)


def append_forecasts(
    warehouse: Warehouse, run_id: int, kind: str, paths: pd.DataFrame, points: pd.DataFrame
) -> None:
    """Store paths and their points. A point's `path` is the position of its row in `paths`."""
    first_id = warehouse.next_id("forecast_paths", "path_id")
    ids = range(first_id, first_id + len(paths))
    warehouse.append("forecast_paths", paths, run_id=run_id, kind=kind, path_id=ids)
    points = points.drop(columns="path").assign(path_id=points["path"] + first_id)
    points["is_copy"] = append_packed(warehouse, points)
    is_plain = ~points["is_copy"] | points["step"].isin(SCORED_STEPS)
    warehouse.append("forecast_points", points[is_plain])


def append_scores(
    warehouse: Warehouse, run_id: int, kind: str, scores: pd.DataFrame, asked_at: time = ORIGIN_TIME
) -> None:
    """Store one target's scores. Every column that does not describe the row is a metric."""
    if scores.empty:
        return
    metrics = [name for name in scores.columns if name not in _SCORE_COLUMNS]
    as_map = ", ".join(f"{quote(name)}: {name}" for name in metrics)
    selected = f"{', '.join(_SCORE_COLUMNS)}, run_id, kind, asked_at, MAP {{{as_map}}} AS metrics"
    warehouse.append("scores", scores, selected, run_id=run_id, kind=kind, asked_at=str(asked_at))
    _refer_if_repeated(warehouse, run_id, kind, scores["target"].iloc[0], asked_at)


def _refer_if_repeated(
    warehouse: Warehouse, run_id: int, kind: str, target: str, asked_at: time
) -> None:
    """If a run's scores equal the last that were stored, put a reference in their place.

    Deleted within the transaction that added them, the rows never reach the file.
    """
    key = {"run_id": run_id, "kind": kind, "target": target, "asked_at": asked_at}
    alike = "FROM store.scores WHERE kind = $kind AND target = $target AND asked_at = $asked_at"
    stored_run_id = warehouse.value(f"SELECT max(run_id) {alike} AND run_id < $run_id", key)
    rows = f"SELECT * EXCLUDE (run_id) {alike} AND run_id = $run_id ORDER BY model, step"
    if warehouse.rows(rows, key) == warehouse.rows(rows, key | {"run_id": stored_run_id}):
        warehouse.execute(f"DELETE {alike} AND run_id = $run_id", key)
        warehouse.append_row("repeated_scores", **key, stored_run_id=stored_run_id)


def replace_target_rows(
    warehouse: Warehouse, run_id: int, target: str, **tables: pd.DataFrame
) -> None:
    """Replace a target's rows in tables that hold only the current run. A sidelined run does not.

    Keeping each day's rows of these tables would dwarf the rest of the warehouse.
    """
    if not is_sidelined(warehouse, run_id, target):
        for table, rows in tables.items():
            warehouse.execute(f"DELETE FROM store.{table} WHERE target = ?", [target])
            warehouse.append(table, rows, target=target)


def read_issued(
    warehouse: Warehouse,
    target: str,
    kinds: Sequence[str],
    steps: Sequence[int],
    since: date,
    as_of: datetime,
) -> pd.DataFrame:
    """For each model, scored step and priced date: the forecast of record, else a 06:00 replay."""
    return warehouse.frame(
        """
        SELECT model, step, target_date, value, lo80, hi80, lo95, hi95, mase_scale
        FROM store.scored('store.forecast_points')
        WHERE target = $target AND kind IN $kinds AND as_of < $as_of AND step IN $steps
            AND target_date BETWEEN $since AND $until
            AND (is_of_record OR kind = 'replay' AND as_of::TIME = '06:00')
        QUALIFY row_number() OVER (
            PARTITION BY model, step, target_date
            ORDER BY is_of_record DESC, as_of DESC, run_id DESC) = 1
        """,
        {
            "target": target,
            "kinds": list(kinds),
            "steps": list(steps),
            "since": since,
            "until": as_of.date(),
            "as_of": as_of,
        },
    )


def read_track_record(warehouse: Warehouse, target: str, before: date) -> pd.DataFrame:
    return warehouse.frame(
        "FROM track_record WHERE target = ? AND target_date < ? ORDER BY target_date, model, value",
        [target, before],
    )


def delete_old_backtests(warehouse: Warehouse, run_before: datetime) -> int:
    """Delete the forecasts and weights of old backtests, and count those runs. Scores stay."""
    old_paths = warehouse.rows(
        "SELECT run_id, min(path_id), max(path_id) FROM store.forecast_paths p "
        "JOIN store.runs USING (run_id) WHERE p.kind = 'backtest' AND started_at < ? GROUP BY 1",
        [run_before],
    )
    for run_id, first, last in old_paths:
        for table in ("forecast_points", "packed_points", "stretches"):
            warehouse.execute(
                f"DELETE FROM store.{table} WHERE path_id BETWEEN ? AND ?", [first, last]
            )
        for table in ("forecast_paths", "weights"):
            warehouse.execute(f"DELETE FROM store.{table} WHERE run_id = ?", [run_id])
    return len(old_paths)


def thin_old_scores(warehouse: Warehouse, run_before: datetime) -> int:
    """Delete the far steps of old daily and collecting runs' scores, and count those rows.

    Step 1 stays, and every step of the leaderboard and of each month's first daily run. So do
    the scores that such a run repeats, and all that format 1 stored, which had no such limit.
    """
    n_deleted: int = warehouse.value(
        """
        WITH thinned AS (
            SELECT run_id FROM runs WHERE kind IN ('live', 'collect') AND started_at < ?
                AND started_at > (SELECT migrated_at FROM store.format WHERE version = 2)
            EXCEPT
            SELECT min(run_id) FROM runs WHERE kind = 'live' AND status <> 'failed'
            GROUP BY date_trunc('month', as_of), is_rehearsal
            EXCEPT
            SELECT run_id FROM leaderboard_by_hour
        )
        DELETE FROM store.scores WHERE step > 1 AND run_id IN (FROM thinned)
            AND (run_id, kind, target) NOT IN (
                SELECT (stored_run_id, kind, target) FROM store.repeated_scores
                WHERE run_id NOT IN (FROM thinned))
        """,
        [run_before],
    )
    return n_deleted
