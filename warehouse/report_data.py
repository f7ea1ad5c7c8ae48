"""All that the report shows of one target."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta

import pandas as pd

from warehouse.connection import Record, Warehouse
from warehouse.queries import forecast_query

_PAST_DAYS = timedelta(days=470)


@dataclass(frozen=True)
class TargetData:
    forecasts: pd.DataFrame
    panel: pd.DataFrame
    # Step 1 against the price that came: the forecast of record, else replay, else backtest.
    past: pd.DataFrame
    alerts: pd.DataFrame
    leaderboard: list[Record]
    diagnostics: pd.DataFrame
    stl_components: pd.DataFrame
    granger_tests: pd.DataFrame


def read_target_data(warehouse: Warehouse, target: str, run_id: int, as_of: datetime) -> TargetData:
    def of_run(view: str) -> pd.DataFrame:
        return warehouse.frame(f"FROM {view} WHERE target = ? AND run_id = ?", [target, run_id])

    since = (as_of - _PAST_DAYS).date()
    return TargetData(
        warehouse.frame(*forecast_query(run_id, targets=[target])),
        of_run("panel").sort_values("date"),
        _read_past(warehouse, target, since, as_of.date()),
        warehouse.frame(
            "FROM alerts WHERE target = ? AND model IS NOT NULL AND opened_at BETWEEN ? AND ?",
            [target, since, as_of],
        ),
        warehouse.records("FROM leaderboard WHERE target = ? ORDER BY kind, step, smape", [target]),
        of_run("diagnostics"),
        of_run("stl_components").sort_values("date"),
        of_run("granger_tests"),
    )


def _read_past(warehouse: Warehouse, target: str, since: date, until: date) -> pd.DataFrame:
    return warehouse.frame(
        """
        FROM (
            SELECT kind, as_of, model, target_date, value, lo80, hi80, actual FROM forecast_errors
            WHERE target = $target AND step = 1
                AND (is_of_record OR kind = 'replay' AND as_of::TIME = '06:00')
                AND target_date BETWEEN $since AND $until
            UNION ALL BY NAME
            SELECT 'backtest' AS kind, * EXCLUDE (target) FROM track_record WHERE target = $target
        )
        WHERE target_date < $until
        QUALIFY row_number() OVER (
            PARTITION BY model, target_date ORDER BY kind = 'live' DESC, as_of DESC NULLS LAST) = 1
        ORDER BY target_date
        """,
        {"target": target, "since": since, "until": until},
    )
