"""Writing a run's results, and reading earlier forecasts back to score them."""

from collections.abc import Sequence
from datetime import date, datetime, time

import pandas as pd

from schemas.clock import ORIGIN_TIME
from warehouse.connection import Warehouse, quote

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
    first_id = warehouse.next_id("forecast_paths", "path_id")
    ids = range(first_id, first_id + len(paths))
    warehouse.append("forecast_paths", paths, run_id=run_id, kind=kind, path_id=ids)
    warehouse.append(
        "forecast_points", points.drop(columns="path"), path_id=points["path"] + first_id
    )


def append_scores(
    warehouse: Warehouse, run_id: int, kind: str, scores: pd.DataFrame, asked_at: time = ORIGIN_TIME
) -> None:
    """Every column that does not describe the row is a metric."""
    metrics = [name for name in scores.columns if name not in _SCORE_COLUMNS]
    as_map = ", ".join(f"{quote(name)}: {name}" for name in metrics)
    selected = f"{', '.join(_SCORE_COLUMNS)}, run_id, kind, asked_at, MAP {{{as_map}}} AS metrics"
    warehouse.append("scores", scores, selected, run_id=run_id, kind=kind, asked_at=str(asked_at))


def replace_target_rows(warehouse: Warehouse, table: str, target: str, rows: pd.DataFrame) -> None:
    """For tables that show the latest run alone, since keeping each day's would dwarf the rest."""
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
    """For each model, step and date with a price: the forecast of record, else a 06:00 replay."""
    return warehouse.frame(
        """
        SELECT model, step, target_date, value, lo80, hi80, lo95, hi95, mase_scale
        FROM store.scored_forecasts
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
        "FROM track_record WHERE target = ? AND target_date < ?", [target, before]
    )


def delete_old_backtests(warehouse: Warehouse, run_before: datetime) -> None:
    """Their forecasts and weights go; their scores stay. Live and replayed forecasts are kept."""
    old_paths = warehouse.rows(
        "SELECT run_id, min(path_id), max(path_id) FROM store.forecast_paths p "
        "JOIN store.runs USING (run_id) WHERE p.kind = 'backtest' AND started_at < ? GROUP BY 1",
        [run_before],
    )
    for run_id, first, last in old_paths:
        warehouse.execute(
            "DELETE FROM store.forecast_points WHERE path_id BETWEEN ? AND ?", [first, last]
        )
        for table in ("forecast_paths", "weights"):
            warehouse.execute(f"DELETE FROM store.{table} WHERE run_id = ?", [run_id])
