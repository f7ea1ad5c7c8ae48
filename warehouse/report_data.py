"""What the report shows of each target."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime

import pandas as pd

from warehouse.connection import Record, Warehouse
from warehouse.issued import RECORD_WINDOW, ScoredForecast, read_scored_forecasts
from warehouse.queries import forecast_query, read_summary_rows


@dataclass(frozen=True, order=True)
class DailyForecast:
    """A target's daily forecast. They sort from the oldest to the newest."""

    as_of: datetime
    run_id: int
    model: str
    calendar: str
    has_odds: bool
    # The first day of the backtest that its quoted errors come from.
    tested_since: date | None
    # Every step, with the errors of past forecasts like it where those were measured.
    path: list[Record] = field(compare=False)


@dataclass(frozen=True)
class TargetData:
    forecasts: pd.DataFrame
    panel: pd.DataFrame
    # The earlier forecasts of the next price, with the fields of a `ScoredForecast`.
    past: pd.DataFrame
    alerts: pd.DataFrame
    leaderboard: list[Record]
    calibration: pd.DataFrame
    diagnostics: pd.DataFrame
    stl_components: pd.DataFrame
    granger_tests: pd.DataFrame
    johansen_tests: pd.DataFrame
    periodogram: pd.DataFrame


def read_daily_forecasts(warehouse: Warehouse, as_of: datetime) -> dict[str, DailyForecast]:
    """Each target's newest daily forecast, by its headline model."""
    heads = warehouse.records(
        """
        SELECT target, as_of, run_id, model, calendar, p_up IS NOT NULL AS has_odds, (
            SELECT min(first_date) FROM store.scores s
            WHERE s.run_id = p.run_id AND s.target = p.target AND s.kind = 'backtest'
        ) AS tested_since
        FROM store.speaking_paths($as_of::TIMESTAMP) p JOIN series ON series = target
        WHERE kind = 'live'
        """,
        {"as_of": as_of},
    )
    by_target = {head.pop("target"): head for head in heads}
    query = forecast_query(as_of=as_of, models=[head["model"] for head in heads])
    rows = read_summary_rows(warehouse, query)
    return {
        target: DailyForecast(
            **head, path=[r for r in rows if (r["target"], r["model"]) == (target, head["model"])]
        )
        for target, head in by_target.items()
    }


def read_skill_by_hour(warehouse: Warehouse, target: str) -> list[Record]:
    """The errors by hour of asking, in order from one morning's price to the next."""
    return warehouse.records(
        "FROM skill_by_hour WHERE target = ? ORDER BY asked_at < '09:00', asked_at", [target]
    )


def read_sources(
    warehouse: Warehouse, series: Sequence[str], as_of: datetime
) -> list[tuple[str, str]]:
    """Each series with each source of its standing values, the one with the most first."""
    return warehouse.rows(
        "SELECT series, source FROM observations_as_of(?) WHERE series IN ? "
        "GROUP BY ALL ORDER BY series, count(*) DESC, source",
        [as_of, list(series)],
    )


def read_target_data(warehouse: Warehouse, target: str, daily: DailyForecast) -> TargetData:
    run_id, as_of = daily.run_id, daily.as_of

    def of_run(view: str) -> pd.DataFrame:
        return warehouse.frame(f"FROM {view} WHERE target = ? AND run_id = ?", [target, run_id])

    outcomes = read_scored_forecasts(warehouse, daily.path[:1], as_of)[target, daily.model]
    return TargetData(
        warehouse.frame(*forecast_query(run_id, targets=[target])),
        of_run("panel").sort_values("date"),
        pd.DataFrame(outcomes, columns=ScoredForecast._fields).astype({"date": "datetime64[us]"}),
        warehouse.frame(
            "FROM alerts WHERE target = ? AND model = ? AND opened_at BETWEEN ? AND ? "
            "AND run_kind IN ('live', 'replay')",
            [target, daily.model, as_of - RECORD_WINDOW, as_of],
        ),
        warehouse.records(
            "SELECT l.*, is_rehearsal FROM leaderboard l JOIN store.runs USING (run_id) "
            "WHERE target = ? ORDER BY l.kind, model",
            [target],
        ),
        warehouse.frame(
            "FROM calibration WHERE target = ? AND kind = 'backtest' ORDER BY step, nominal_pct",
            [target],
        ),
        of_run("diagnostics"),
        of_run("stl_components").sort_values("date"),
        of_run("granger_tests"),
        of_run("johansen_tests").sort_values("max_rank"),
        of_run("periodogram").sort_values("period_steps"),
    )
