"""Reads of issued forecasts for their odds and cautions. None needs pandas."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date, datetime, timedelta
from typing import Literal, NamedTuple

from warehouse.connection import Record, Warehouse

# Long enough to hold a year of postings and the recent ones on any daily calendar.
RECORD_WINDOW = timedelta(days=450)


class ScoredForecast(NamedTuple):
    """A forecast of the next price, with the price that came."""

    date: date
    value: float
    naive: float
    actual: float
    lo80: float
    hi80: float
    kind: Literal["live", "replay", "backtest"]
    # Issued in real time, and not by a rehearsal, a replay or a backtest.
    is_real: bool


def read_current_paths(warehouse: Warehouse, target: str, as_of: datetime | None) -> list[Record]:
    """The current daily and refreshed paths of `recommended`, the latest first."""
    return warehouse.records(
        """
        SELECT p.*, unit, calendar FROM store.current_paths($as_of::TIMESTAMP, 'recommended') p
        JOIN series ON series = target WHERE target = $target ORDER BY is_latest DESC
        """,
        {"target": target, "as_of": as_of},
    )


def read_points(warehouse: Warehouse, path_id: int) -> list[Record]:
    return warehouse.records(
        "SELECT target_date, value, lo80, hi80, lo95, hi95 FROM store.points "
        "WHERE path_id = ? ORDER BY step",
        [path_id],
    )


def read_forecast_dates(warehouse: Warehouse, target: str) -> list[date]:
    """The dates that the current daily forecast covers."""
    path_id = warehouse.value(
        "SELECT max(path_id) FROM store.current_paths(NULL, 'naive') "
        "WHERE target = ? AND kind = 'live'",
        [target],
    )
    return [point["target_date"] for point in read_points(warehouse, path_id)]


def read_parts(warehouse: Warehouse, forecasts: Sequence[Record]) -> dict[str, dict[str, float]]:
    """By target, the amounts of `forecast_parts` for these forecasts, the largest first."""
    wanted = {(of["run_id"], of["target"], of["model"]) for of in forecasts}
    parts: dict[str, dict[str, float]] = defaultdict(dict)
    for run_id, target, model, name, amount in warehouse.rows(
        "SELECT run_id, target, model, name, amount FROM store.parts($run_ids::INTEGER[]) "
        "ORDER BY name = 'rounding', abs(amount) DESC, name",
        {"run_ids": [of["run_id"] for of in forecasts]},
    ):
        if (run_id, target, model) in wanted:
            parts[target][name] = amount
    return parts


def read_first_step_weights(warehouse: Warehouse, forecast: Record) -> dict[str, float]:
    """The models behind a forecast, the heaviest first."""
    if forecast["model"] != "recommended":
        return {forecast["model"]: 1.0}
    return dict(
        warehouse.rows(
            "SELECT model, weight FROM store.weights WHERE run_id = ? AND target = ? AND step = 1 "
            "ORDER BY weight DESC, model",
            [forecast["run_id"], forecast["target"]],
        )
    )


def read_paths_of_runs(warehouse: Warehouse, run_ids: Iterable[int]) -> list[Record]:
    return warehouse.records(
        "SELECT run_id, target, model, p.as_of, is_rehearsal, p_held "
        "FROM store.forecast_paths p JOIN store.runs USING (run_id) WHERE run_id IN ?",
        [list(run_ids)],
    )


def read_drifting(
    warehouse: Warehouse, as_of: datetime, is_rehearsal: bool
) -> list[tuple[str, str]]:
    """The target and model of each drift alert that was open at `as_of`."""
    return warehouse.rows(
        """
        SELECT target, model FROM store.alerts
        WHERE kind = 'smape_drift'
            AND (run_kind = 'live' OR run_kind = 'rehearsal' AND $is_rehearsal)
            AND opened_at <= $as_of AND (resolved_at IS NULL OR resolved_at > $as_of)
        """,
        {"as_of": as_of, "is_rehearsal": is_rehearsal},
    )


def read_scored_forecasts(
    warehouse: Warehouse, rows: Sequence[Record], as_of: datetime
) -> dict[tuple[str, str], list[ScoredForecast]]:
    """For the targets and models of some forecasts, the earlier ones scored by `as_of`.

    A date has the last daily forecast issued before its price, else its 06:00 replay, else its
    backtest. The view of scored forecasts would not do: it holds prices corrected after `as_of`.
    """
    scored = defaultdict(list)
    for target, model, *fields in warehouse.rows(
        """
        WITH forecasts AS (
            SELECT target, model, target_date, p.kind, value, lo80, hi80, last_value AS naive,
                p.as_of, run_id, is_rehearsal
            FROM store.forecast_paths p JOIN store.ranked_runs USING (run_id)
            JOIN store.forecast_points USING (path_id)
            WHERE step = 1 AND (p.kind = 'live' AND NOT is_sidelined
                OR p.kind = 'replay' AND p.as_of::TIME = '06:00')
            UNION ALL BY NAME
            SELECT m.* EXCLUDE (actual), 'backtest' AS kind, n.value AS naive
            FROM store.track_record m JOIN store.track_record n USING (target, target_date)
            WHERE n.model = 'naive'
        ), prices AS (
            SELECT series AS target, date AS target_date, min(available_at) AS known_at,
                arg_max(value, available_at) FILTER (replaced_at IS NULL OR replaced_at > $as_of)
                    AS actual
            FROM observation_spans
            WHERE series IN $targets AND date >= $since AND available_at <= $as_of GROUP BY ALL
        )
        SELECT target, model, target_date, value, naive, actual, lo80, hi80, kind,
            kind = 'live' AND NOT is_rehearsal
        FROM forecasts JOIN prices USING (target, target_date)
        WHERE target IN $targets AND model IN $models AND target_date >= $since
            AND (as_of IS NULL OR as_of < known_at)
        QUALIFY row_number() OVER (
            PARTITION BY target, model, target_date
            ORDER BY kind = 'backtest', kind = 'replay', is_rehearsal, as_of DESC, run_id DESC,
                value, naive) = 1
        ORDER BY target_date
        """,
        {
            "targets": list({row["target"] for row in rows}),
            "models": list({row["model"] for row in rows}),
            "since": (min(row["as_of"] for row in rows) - RECORD_WINDOW).date(),
            "as_of": as_of,
        },
    ):
        scored[target, model].append(ScoredForecast(*fields))
    return scored
