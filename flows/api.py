"""The Python API, which the commands call too. Every call sees the newest published state.

Each method imports what it needs, so that a command that only reads loads no heavy library.
"""

import logging
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, suppress
from datetime import date, datetime
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, cast, get_args

from schemas.common.clock import now, parse_as_of, parse_day, parse_hour, parse_origin
from schemas.common.names import read_names, split_names
from schemas.errors import InputRefusedError
from schemas.home import Home
from schemas.mode import Mode
from tasks.inform.wording import read_wording
from tasks.ingest.importing.options import BarEnd
from tasks.ingest.parsing.unreadable import DateOrder, DecimalMark

if TYPE_CHECKING:
    import pandas as pd

    from tasks.run.life_cycle import RunRequest
    from warehouse.connection import Warehouse

# One name, several in a list, or several with commas between.
Names = str | Sequence[str]
# A bare date means 06:00 that day in Jakarta.
Moment = str | date | datetime
Day = str | date
Record = dict[str, Any]
# Every step from every origin is stored, so the daily run's 730 would be ten times the rows.
BACKTEST_HORIZON = 75
_FEWEST_DRAWN, _MOST_PATHS = 1000, 100_000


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
    ) -> "pd.DataFrame":
        """The latest live version, the one that stood at `as_of`, or that of one run.

        The column `caution` says why a forecast should be trusted less, and is empty otherwise.
        """
        from tasks.inform.answers.caution import add_cautions
        from warehouse.queries import find_moment, forecast_query, require_series

        moment = parse_as_of(str(as_of)) if as_of else None
        query = forecast_query(run_id, moment, split_names(targets), split_names(models))
        with self._open() as warehouse:
            require_series(warehouse, split_names(targets))
            self._check_models(warehouse, split_names(models))
            frame, key = warehouse.frame(*query), ["run_id", "target", "model"]
            paths = cast("list[Record]", frame.drop_duplicates(key).to_dict("records"))
            add_cautions(warehouse, paths, find_moment(warehouse, query))
        language = read_wording(self._home).language
        said = {
            tuple(path[name] for name in key): path["caution"].say(language)
            for path in paths
            if path["caution"]
        }
        keys = frame[key].itertuples(index=False, name=None)
        frame["caution"] = [said.get(of) for of in keys]
        return frame.astype({"caution": "str"})

    def odds(
        self,
        target: str,
        *,
        by: Day,
        above: str | float | None = None,
        below: str | float | None = None,
    ) -> Record:
        """As `emas odds --format json`: the chances `on_date` and `by_date`, and their basis."""
        from tasks.inform.answers.odds import answer_odds

        with self._open() as warehouse:
            return answer_odds(
                warehouse, target, above, below, parse_day(by, "--by"), read_wording(self._home)
            )

    def paths(self, target: str, n: int = 1000, *, seed: int = 0) -> "pd.DataFrame":
        """Sample paths of `recommended`: a row for each date, and a column for each path."""
        import pandas as pd

        from tasks.inform.answers.distribution import read_distribution
        from tasks.inform.answers.paths import draw_paths

        if not (isinstance(n, Integral) and 1 <= n <= _MOST_PATHS):
            raise InputRefusedError(f"n={n!r} is not a whole number from 1 to {_MOST_PATHS:,}.")
        if not (isinstance(seed, Integral) and seed >= 0):
            raise InputRefusedError(f"seed={seed!r} is not a whole number from 0 up.")
        with self._open() as warehouse:
            ahead = read_distribution(warehouse, target)
        # A few paths on their own would never reach the tails.
        paths = draw_paths(ahead.steps, max(n, _FEWEST_DRAWN), seed)[:, :n]
        return pd.DataFrame(paths, pd.DatetimeIndex(ahead.dates, name="date").as_unit("us"))

    def average(self, target: str, first_day: Day, last_day: Day) -> Record:
        """As `emas average --format json`: the `value` and bounds of a period's mean price."""
        from tasks.inform.answers.budget import answer_average

        first, last = _parse_period(first_day, last_day)
        with self._open() as warehouse:
            return answer_average(warehouse, target, first, last, read_wording(self._home))

    def risk(self, grams: str | float, *, by: Day, level: float = 95) -> Record:
        """As `emas risk --format json`: `value_at_risk` and `expected_shortfall`, in rupiah."""
        from tasks.inform.answers.budget import answer_risk, read_stock

        stock, day = read_stock(grams), parse_day(by, "--by")
        with self._open() as warehouse:
            return answer_risk(warehouse, stock, day, level, read_wording(self._home))

    def explain(self, target: str) -> Record:
        """As `emas explain --format json`: the `parts` of the next move, `inputs` and `weights`."""
        from tasks.inform.answers.explanation import answer_why

        with self._open() as warehouse:
            return answer_why(warehouse, target, read_wording(self._home))

    def whatif(
        self,
        target: str,
        *,
        gold: str | float | None = None,
        usd_idr: str | float | None = None,
        by: Day | None = None,
    ) -> Record:
        """As `emas whatif --format json`. `gold` and `usd_idr` are levels, or changes as "-10%"."""
        from tasks.inform.answers.what_if import answer_what_if

        day = None if by is None else parse_day(by, "--by")
        with self._open() as warehouse:
            return answer_what_if(warehouse, target, gold, usd_idr, day, read_wording(self._home))

    def price(self, grams: str | float = 1, *, as_of: Moment | None = None) -> Record:
        """As `emas price --format json`: what an Antam bar costs and fetches, now and next."""
        from schemas.settings import load_settings
        from tasks.inform.buying.questions import ask_price, read_weight

        weight = read_weight(grams)
        moment, settings = parse_origin(as_of) or now(), load_settings(self._home)
        with self._open() as warehouse:
            return ask_price(warehouse, settings, weight, moment)

    def holdings(
        self,
        file: str | Path,
        *,
        dates: DateOrder | None = None,
        sheet: str | None = None,
        product: str | None = None,
        column: str | Sequence[str] = (),
        as_of: Moment | None = None,
    ) -> Record:
        """As `emas holdings --format json`: the worth and gain of a ledger's `lots` and `total`."""
        from schemas.settings import load_settings
        from tasks.inform.buying.questions import ask_holdings, read_ledger

        _check_choice("--dates", dates, DateOrder)
        moment, settings = parse_origin(as_of) or now(), load_settings(self._home)
        ledger = read_ledger(Path(file).expanduser(), dates, sheet, product, _as_list(column))
        with self._open() as warehouse:
            return ask_holdings(warehouse, settings, ledger, moment)

    def import_files(
        self,
        paths: str | Path | Sequence[str | Path],
        *,
        series: str | None = None,
        column: str | Sequence[str] = (),
        where: str | Sequence[str] = (),
        sheet: str | None = None,
        dates: DateOrder | None = None,
        decimal: DecimalMark | None = None,
        unit: str | None = None,
        zone: str | None = None,
        stamped: BarEnd = "open",
        shift_days: int | None = None,
        dry_run: bool = False,
        force: bool = False,
    ) -> Record:
        """As `emas import`. Each of the `files` has a `name`, what was `read` and an `outcome`."""
        from schemas.settings import load_settings
        from tasks.ingest.importing import options as flags
        from tasks.ingest.importing.files import describe_file, read_files
        from tasks.ingest.importing.loading import store_files

        _check_choice("--dates", dates, DateOrder)
        _check_choice("--decimal", decimal, DecimalMark)
        _check_choice("--stamped", stamped, BarEnd)
        if shift_days not in (None, *range(-7, 8)):
            raise InputRefusedError(f"--shift-days {shift_days!r} is not a number from -7 to 7.")
        settings = load_settings(self._home)
        catalogue = settings.catalogue
        plain_column, column_by_series = flags.split_columns(_as_list(column), catalogue)
        options = flags.ImportOptions(
            series=series,
            column=plain_column,
            sheet=sheet,
            dates=dates,
            decimal=decimal,
            unit=unit,
            column_by_series=column_by_series,
            where=flags.split_filters(_as_list(where)),
            zone=None if zone is None else flags.read_zone_flag(zone),
            stamped=stamped,
            shift_days=shift_days,
            is_forced=force,
        )
        files = read_files(_as_list(paths), options, settings)
        outcomes = store_files(self._home, settings, files, is_dry_run=dry_run)
        return {
            "files": [
                {"name": file.name, "read": [*describe_file(file, catalogue)], "outcome": outcome}
                for file, outcome in zip(files, outcomes, strict=True)
            ]
        }

    def run(
        self,
        targets: Names | None = None,
        models: Names | None = None,
        *,
        horizon: int | None = None,
        as_of: Moment | None = None,
        fetch: bool = True,
    ) -> Record:
        """As `emas run`. Returns the run's `run_id`, `status`, `problems` and `horizon`."""
        from tasks.run.life_cycle import request_run

        origin = parse_origin(as_of)
        flags = {"targets": read_names(targets), "models": read_names(models), "horizon": horizon}
        request = request_run(self._home, Mode.at("live", origin)).with_flags(**flags)
        return self._run_flow(request, "flows.daily.daily_flow", as_of=origin, fetch=fetch, **flags)

    def backtest(
        self,
        first_day: Day,
        last_day: Day,
        targets: Names | None = None,
        models: Names | None = None,
        *,
        horizon: int | None = BACKTEST_HORIZON,
        at: str = "06:00",
        kind: Literal["backtest", "replay"] = "backtest",
    ) -> Record:
        """As `emas backtest` or `emas replay`. Returns what `run` does; see `leaderboard` next."""
        from tasks.run.life_cycle import request_run

        _check_choice("kind", kind, Literal["backtest", "replay"])
        first, last = _parse_period(first_day, last_day)
        period = {"first_day": first, "last_day": last, "asked_at": parse_hour(at, "--at")}
        flags = {"targets": read_names(targets), "models": read_names(models), "horizon": horizon}
        request = request_run(self._home, Mode(kind)).with_flags(**flags)
        return self._run_flow(request, "flows.backtest.past_flow", kind=kind, flags=flags, **period)

    def study(
        self,
        data: "str | Path | pd.DataFrame | pd.Series[Any] | None" = None,
        *,
        column: str | None = None,
        series: str | None = None,
        drivers: Names = (),
        every: Literal["day", "week", "month", "quarter"] | None = None,
        aggregate: Literal["mean", "last"] | None = None,
        test: float = 0.2,
        folds: int = 1,
        models: Names = (),
        settings: Mapping[str, Mapping[str, Any]] | Sequence[str] = (),
        seeds: int = 5,
        horizon: int | None = None,
        out: str | Path | None = None,
        language: Literal["en", "id"] = "en",
        where: Mapping[str, str] | Sequence[str] = (),
        sheet: str | None = None,
        dates: DateOrder | None = None,
        decimal: DecimalMark | None = None,
    ) -> Record:
        """As `emas study --format json`, on a file or a frame. The keywords are its flags.

        `settings` takes the place of `--set`, as in `{"arima": {"order": (1, 1, 0)}}`. A frame
        has its dates in a column or in its index.
        """
        options = {name: of for name, of in locals().items() if name not in ("self", "data", "out")}
        from tasks.lab.studies.design import read_design
        from tasks.lab.studies.study import run_study

        return run_study(self._home, data, read_design(options), Path(out) if out else None)

    def status(self) -> Record:
        """As `emas status --format json`: the state of the series, sources, runs and alerts."""
        from tasks.inform.answers.status import answer_status

        return answer_status(self._home)

    def observations(self, series: Names = (), *, as_of: Moment | None = None) -> "pd.DataFrame":
        """The values that stand now, or that stood at `as_of`."""
        with self._open() as warehouse:
            return warehouse.frame(
                "FROM observations_as_of($as_of) "
                "WHERE len($series::VARCHAR[]) = 0 OR series IN $series ORDER BY series, date",
                {
                    "as_of": parse_as_of(str(as_of)) if as_of else datetime.max,
                    "series": list(split_names(series)),
                },
            )

    def daily(self) -> "pd.DataFrame":
        return self.view("daily")

    def leaderboard(self) -> "pd.DataFrame":
        return self.sql("FROM leaderboard ORDER BY kind, target, step, smape, model")

    def alerts(self) -> "pd.DataFrame":
        return self.view("alerts")

    def view(self, name: str) -> "pd.DataFrame":
        from warehouse.connection import quote

        return self.sql(f"FROM query_table({quote(name)}) ORDER BY ALL")

    def sql(self, query: str) -> "pd.DataFrame":
        from warehouse.user_sql import run_user_sql

        with run_user_sql(self._home, query) as result:
            return result.df()

    def _open(self) -> AbstractContextManager["Warehouse"]:
        from warehouse.published import open_published

        return open_published(self._home)

    def _check_models(self, warehouse: "Warehouse", names: Sequence[str]) -> None:
        """A model is known if it is built in, is declared in the settings or has a forecast."""
        from tasks.inform.answers.forecasts import check_names
        from warehouse.queries import read_forecast_names

        if not names or {*names} <= {*(stored := read_forecast_names(warehouse, "model"))}:
            return
        from schemas.settings import load_settings
        from tasks.forecast.models.registry import MODELS, RECOMMENDED

        known = {*stored, *MODELS, RECOMMENDED}
        # Forecasts stay readable while the settings are broken.
        with suppress(InputRefusedError):
            known.update(load_settings(self._home).custom_models)
        if fault := check_names("model", names, sorted(known), "Choose from"):
            logging.getLogger("emas").warning(fault)

    def _run_flow(self, request: "RunRequest", flow_name: str, **parameters: Any) -> Record:
        from warehouse.runs import read_run

        run_id = self._launch(request, flow_name, parameters)
        with self._open() as warehouse:
            run = read_run(warehouse, run_id)
        ending = {"run_id": run_id, "status": run.status, "problems": run.problems}
        return ending | {"horizon": request.settings.horizon}

    def _launch(self, request: "RunRequest", flow_name: str, parameters: dict[str, Any]) -> int:
        from flows.launch import launch_in_child

        return launch_in_child(request, flow_name, parameters)


def _parse_period(first_day: Day, last_day: Day) -> tuple[date, date]:
    first, last = parse_day(first_day, "--from"), parse_day(last_day, "--to")
    if first > last:
        raise InputRefusedError(f"--from {first} is after --to {last}. Swap them.")
    return first, last


def _as_list(given: str | Path | Sequence[str | Path]) -> list[str]:
    return [str(given)] if isinstance(given, str | Path) else list(map(str, given))


def _check_choice(flag: str, given: str | None, literal: Any) -> None:
    if given is not None and given not in (choices := get_args(literal)):
        raise InputRefusedError(f"{flag} {given!r} is unknown. Choose from {', '.join(choices)}.")
