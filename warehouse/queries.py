"""Reads that the command line, the report and the Python API share. None needs pandas."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any, NamedTuple

from schemas.errors import EmasError, InputRefusedError
from warehouse.connection import Record, Warehouse

SUMMARY_STEPS = (1, 6, 25, 75, 300, 730)


class Query(NamedTuple):
    sql: str
    parameters: dict[str, Any]


def forecast_query(
    run_id: int | None = None,
    as_of: datetime | None = None,
    targets: Sequence[str] = (),
    models: Sequence[str] = (),
    steps: Sequence[int] = (),
) -> Query:
    """One run's forecasts, or for each target the newest live version as of a time."""
    paths = "store.forecast_paths WHERE run_id = $run_id"
    parameters: dict[str, Any] = {"run_id": run_id}
    if run_id is None:
        paths = "store.newest_paths($as_of::TIMESTAMP) WHERE kind = 'live'"
        parameters = {"as_of": as_of}
    filters = {
        name: list(kept)
        for name, kept in (("target", targets), ("model", models), ("step", steps))
        if kept
    }
    return Query(
        f"""
        SELECT * EXCLUDE (path_id, mase_scale) FROM store.all_forecasts
        WHERE path_id IN (SELECT path_id FROM {paths})
            {"".join(f" AND {name} IN ${name}" for name in filters)}
        ORDER BY target, as_of, model, step
        """,
        parameters | filters,
    )


def read_summary_rows(
    warehouse: Warehouse, query: Query, *, has_every_model: bool = False
) -> list[Record]:
    """The query's headline rows, each with its title, unit and past errors."""
    rows = warehouse.records(
        f"""
        WITH f AS MATERIALIZED ({query.sql}), s AS MATERIALIZED (
            SELECT run_id, target, model, step, smape, naive_smape, verdict
            FROM quoted_errors WHERE run_id IN (SELECT run_id FROM f)
            UNION ALL
            SELECT run_id, target, model, step, metrics['smape'], metrics['naive_smape'], verdict
            FROM store.all_scores WHERE run_id IN (SELECT run_id FROM f WHERE kind <> 'live')
        )
        SELECT f.*, c.title, c.unit, s.smape, s.naive_smape,
            s.smape / nullif(s.naive_smape, 0) AS ratio_to_naive, s.verdict
        FROM f JOIN series c ON c.series = f.target
        LEFT JOIN s USING (run_id, target, model, step)
        ORDER BY f.target <> 'antam_sell', f.target, f.as_of, f.model, f.step
        """,
        query.parameters,
    )
    return rows if has_every_model else _keep_headlines(rows)


def _keep_headlines(rows: list[Record]) -> list[Record]:
    """Of each target: `recommended`, else every model but naive, else naive."""
    ranks = [{"recommended": 0, "naive": 2}.get(row["model"], 1) for row in rows]
    best: dict[str, int] = {}
    for row, rank in zip(rows, ranks, strict=True):
        best[row["target"]] = min(rank, best.get(row["target"], rank))
    return [row for row, rank in zip(rows, ranks, strict=True) if rank == best[row["target"]]]


def find_moment(warehouse: Warehouse, query: Query) -> datetime | None:
    """The time that a `forecast_query` asks about, where None means now."""
    if run_id := query.parameters.get("run_id"):
        made_at: datetime = warehouse.value("SELECT as_of FROM runs WHERE run_id = ?", [run_id])
        return made_at
    return query.parameters.get("as_of")


def read_next_price_rows(
    warehouse: Warehouse, as_of: datetime | None = None, targets: Sequence[str] = ()
) -> list[Record]:
    """The rows of `next_price` as of a time, with all that is known of each."""
    return warehouse.records(
        """
        SELECT n.*, c.title, c.unit, c.calendar
        FROM store.next_prices($as_of::TIMESTAMP) n JOIN series c ON c.series = n.target
        WHERE len($targets::VARCHAR[]) = 0 OR target IN $targets
        ORDER BY target <> 'antam_sell', target
        """,
        {"as_of": as_of, "targets": list(targets)},
    )


def read_current_daily_origin(warehouse: Warehouse, as_of: datetime | None) -> datetime:
    """The origin of the newest current daily forecast, or `datetime.min` if there is none."""
    query = "SELECT max(as_of) FROM store.current_paths(?::TIMESTAMP, 'naive') WHERE kind = 'live'"
    return warehouse.value(query, [as_of]) or datetime.min


def read_forecast_names(warehouse: Warehouse, column: str) -> list[str]:
    """The names that have a stored forecast, where `column` is "target" or "model"."""
    rows = warehouse.rows(f"SELECT DISTINCT {column} FROM store.forecast_paths ORDER BY 1")
    return [name for (name,) in rows]


def read_unit(warehouse: Warehouse, series: str) -> str:
    return str(warehouse.value("SELECT unit FROM series WHERE series = ?", [series]))


def require_series(warehouse: Warehouse, names: Sequence[str]) -> None:
    known = [row[0] for row in warehouse.rows("SELECT series FROM series ORDER BY 1")]
    for name in names:
        if name not in known:
            raise InputRefusedError(f"Unknown series {name!r}. Choose from {', '.join(known)}.")


def require_forecasts(rows: list[Record]) -> list[Record]:
    if not rows:
        raise EmasError(
            "No such forecast is stored. Make one with `emas run`, or list the versions with "
            '`emas sql "SELECT run_id, kind, as_of, status FROM runs"`.'
        )
    return rows


def read_scores(warehouse: Warehouse, run_id: int, steps: Sequence[int]) -> list[Record]:
    """The leaderboard rows that a run wrote."""
    return warehouse.records(
        "FROM leaderboard_by_hour WHERE run_id = ? AND step IN ? "
        "ORDER BY kind, target, step, smape, model",
        [run_id, list(steps)],
    )


def read_run_rows(warehouse: Warehouse, view: str, run_id: int) -> list[Record]:
    return warehouse.records(f"SELECT * EXCLUDE (run_id) FROM {view} WHERE run_id = ?", [run_id])


def read_alert_list(warehouse: Warehouse, *, has_all: bool) -> list[Record]:
    return warehouse.records(
        "SELECT alert_id, run_kind, kind, severity, target, model, opened_at, resolved_at, message "
        "FROM alerts WHERE ? OR (run_kind = 'live' AND resolved_at IS NULL) ORDER BY alert_id",
        [has_all],
    )


def read_quarantine(warehouse: Warehouse) -> list[Record]:
    return warehouse.records(
        "SELECT quarantine_id, series, source, raw, reason FROM quarantine ORDER BY 1"
    )


def keep_columns(rows: Sequence[Record], *columns: str) -> list[Record]:
    return [{name: row[name] for name in columns} for row in rows]
