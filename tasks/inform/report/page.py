"""The whole report: the first page, the analyst's page behind it, and a dated copy of each."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from statistics import fmean
from typing import Any

from plotly.offline import get_plotlyjs

from schemas.home import Home
from schemas.settings import Settings
from schemas.steps import SCORED_STEPS
from tasks.inform.report.data_charts import draw_data
from tasks.inform.report.figures import THEMED
from tasks.inform.report.first_page import (
    ANALYSIS,
    LATEST,
    render_first_page,
    render_page,
    write_latest,
    write_texts,
)
from tasks.inform.report.forecast_charts import draw_calibration, draw_forecasts
from tasks.inform.report.snapshot import Horizon, Target, list_horizons, read_snapshot
from tasks.inform.wording import Wording
from warehouse.connection import Record, Warehouse
from warehouse.files import replacing
from warehouse.report_data import DailyForecast, read_target_data

# With fewer errors than this, the order of the models would be luck.
_LEAST_ERRORS_TO_RANK = 30
# A step may be named after a span that is this share longer or shorter.
_MOST_SPAN_ERROR = 0.25
_LEADERBOARD_COLUMNS = 4


def write_report(warehouse: Warehouse, home: Home, settings: Settings) -> Path:
    """Write the report and return the path of latest.html, which comes first in case one fails."""
    if run := write_latest(warehouse, home, settings).daily_run:
        say = Wording(language := settings.language)
        snapshot = read_snapshot(warehouse, settings, say, run.as_of)
        dated = f"{run.run_id}-{run.as_of:%Y-%m-%d}-{language}.html"
        dated_first, dated_analysis = f"run-{dated}", f"analysis-{dated}"
        first_page = render_first_page(snapshot, say, analysis=dated_analysis)
        write_texts(home.reports, {dated_first: first_page})
        _share_plotly(home.reports / "plotly.min.js")
        sections = [
            _section(warehouse, target, target.daily, say)
            for target in snapshot.targets
            if target.daily
        ]
        for name, back in ((ANALYSIS, LATEST), (dated_analysis, dated_first)):
            page = render_page(ANALYSIS, snapshot, say, sections=sections, themed=THEMED, back=back)
            write_texts(home.reports, {name: page})
    return home.reports / LATEST


def _section(
    warehouse: Warehouse, target: Target, daily: DailyForecast, say: Wording
) -> dict[str, Any]:
    data = read_target_data(warehouse, target.id, daily)
    horizons = list_horizons(daily.calendar, len(daily.path), say)
    steps = _name_scored_steps(horizons, say)
    columns = dict(list(steps.items())[:_LEADERBOARD_COLUMNS])
    extrapolated = (
        row["target_date"] for row in daily.path if row["interval_method"] == "extrapolated"
    )
    return {
        "target": target,
        "model": daily.model,
        "horizons": horizons,
        "path": daily.path,
        "first_extrapolated_day": next(extrapolated, None),
        "forecast_charts": draw_forecasts(data, target.id, daily.model, horizons, say),
        "data_charts": draw_data(data, target.id, say),
        "calibration": draw_calibration(data, daily.model, steps, say),
        # A test that could not be made is stored as a row with its reason and no figures.
        "johansen_tests": data.johansen_tests.dropna(subset="n").to_dict("records"),
        "columns": columns,
        "leaderboards": _tabulate(data.leaderboard, columns),
    }


def _name_scored_steps(horizons: Sequence[Horizon], say: Wording) -> dict[int, str]:
    """Errors are measured at some steps only, so each horizon is shown by the nearest of them."""
    names = {1: say("horizon_next")}
    for _, step, label in horizons:
        nearest = min(SCORED_STEPS, key=lambda scored: abs(scored - step))
        if abs(nearest - step) <= _MOST_SPAN_ERROR * step:
            names.setdefault(nearest, label)
    return names


def _tabulate(leaderboard: Sequence[Record], steps: Mapping[int, str]) -> list[Record]:
    """One table for each kind of run, with its scores by model and then by step."""
    tables: dict[str, dict[str, dict[int, Record]]] = {}
    for row in (row for row in leaderboard if row["step"] in steps):
        kind = "rehearsal" if row["kind"] == "live" and row["is_rehearsal"] else row["kind"]
        tables.setdefault(kind, {}).setdefault(row["model"], {})[row["step"]] = row

    def mean_ratio(by_step: dict[int, Record]) -> float:
        enough = [row for row in by_step.values() if row["n"] >= _LEAST_ERRORS_TO_RANK]
        return fmean([row["ratio_to_naive"] or 1 for row in enough] or [math.inf])

    return [
        {
            "kind": kind,
            "is_ranked": mean_ratio(by_model["naive"]) < math.inf,
            "by_model": dict(sorted(by_model.items(), key=lambda item: mean_ratio(item[1]))),
        }
        for kind, by_model in tables.items()
    ]


def _share_plotly(path: Path) -> None:
    """Write Plotly's large script once, for every analyst's page to share."""
    library = str(get_plotlyjs()).encode()
    if not (path.is_file() and path.read_bytes() == library):
        with replacing(path) as draft:
            draft.write_bytes(library)
