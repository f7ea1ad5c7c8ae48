"""The Python API: the published warehouse as pandas frames. Every call sees the newest state."""

from collections.abc import Sequence
from datetime import date, datetime
from pathlib import Path
from typing import Any

import pandas as pd

from schemas.common.clock import parse_as_of, parse_day
from schemas.common.names import split_names
from schemas.home import Home
from warehouse.connection import quote
from warehouse.odds import answer_odds
from warehouse.published import open_published
from warehouse.queries import forecast_query
from warehouse.user_sql import run_user_sql

# One name, several in a list, or several with commas between.
Names = str | Sequence[str]
# A bare date means 06:00 that day in Jakarta.
Moment = str | date | datetime


class Emas:
    def __init__(self, home: str | Path | None = None) -> None:
        """`home` defaults to `EMAS_HOME`, as on the command line."""
        self._home = Home.locate(home)

    def forecast(
        self,
        targets: Names = (),
        models: Names = (),
        *,
        run_id: int | None = None,
        as_of: Moment | None = None,
    ) -> pd.DataFrame:
        """The latest live version, the one that stood at `as_of`, or that of one run."""
        moment = parse_as_of(str(as_of)) if as_of else None
        return self._read(
            *forecast_query(run_id, moment, split_names(targets), split_names(models))
        )

    def odds(
        self,
        target: str,
        *,
        by: str | date,
        above: str | float | None = None,
        below: str | float | None = None,
    ) -> dict[str, Any]:
        """As `emas odds --format json`: the chances `on_date` and `by_date`, and their basis."""
        day = parse_day(f"{by:%Y-%m-%d}" if isinstance(by, date) else by, "by")
        with open_published(self._home) as warehouse:
            return answer_odds(warehouse, target, above, below, day)

    def observations(self, series: Names = (), *, as_of: Moment | None = None) -> pd.DataFrame:
        """The values that stand now, or that stood at `as_of`."""
        return self._read(
            "FROM observations_as_of($as_of) "
            "WHERE len($series::VARCHAR[]) = 0 OR series IN $series ORDER BY series, date",
            {
                "as_of": parse_as_of(str(as_of)) if as_of else datetime.max,
                "series": list(split_names(series)),
            },
        )

    def daily(self) -> pd.DataFrame:
        return self.view("daily")

    def leaderboard(self) -> pd.DataFrame:
        return self.sql("FROM leaderboard ORDER BY kind, target, step, smape, model")

    def alerts(self) -> pd.DataFrame:
        return self.view("alerts")

    def view(self, name: str) -> pd.DataFrame:
        return self.sql(f"FROM query_table({quote(name)}) ORDER BY ALL")

    def sql(self, query: str) -> pd.DataFrame:
        with run_user_sql(self._home, query) as result:
            return result.df()

    def _read(self, sql: str, parameters: dict[str, Any]) -> pd.DataFrame:
        with open_published(self._home) as warehouse:
            return warehouse.frame(sql, parameters)
