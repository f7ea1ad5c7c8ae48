"""The whole report: the first page, the analyst's page behind it, and a dated copy of each."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from plotly.offline import get_plotlyjs

from schemas.home import Home
from schemas.settings import Settings
from tasks.forecast.evaluation.steps import HEADLINE_STEPS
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
from tasks.inform.report.snapshot import Target, list_horizons, read_snapshot
from tasks.inform.wording import Wording
from warehouse.connection import Record, Warehouse
from warehouse.files import replacing
from warehouse.report_data import DailyForecast, read_target_data


def write_report(warehouse: Warehouse, home: Home, settings: Settings) -> Path:
    """Returns the path of latest.html, which is written first in case the rest fails."""
    snapshot = write_latest(warehouse, home, settings)
    if run := snapshot.daily_run:
        say = Wording(language := settings.language)
        if snapshot.run.run_id != run.run_id:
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
    extrapolated = (row["step"] for row in daily.path if row["interval_method"] == "extrapolated")
    return {
        "target": target,
        "model": daily.model,
        "horizons": horizons,
        "path": daily.path,
        "first_extrapolated_step": next(extrapolated, None),
        "forecast_charts": draw_forecasts(data, target.id, daily.model, horizons, say),
        "data_charts": draw_data(data, target.id, say),
        "calibration": draw_calibration(data, daily.model, horizons, say),
        # A test that could not be made is stored as a row with its reason and no figures.
        "johansen_tests": data.johansen_tests.dropna(subset="n").to_dict("records"),
        "leaderboards": _tabulate(data.leaderboard),
    }


def _tabulate(leaderboard: Sequence[Record]) -> dict[str, dict[str, dict[int, Record | None]]]:
    """Kind, then model in order of its error at step 1, then step."""
    tables: dict[str, dict[str, dict[int, Record | None]]] = {}
    for row in (row for row in leaderboard if row["step"] in HEADLINE_STEPS):
        by_model = tables.setdefault(row["kind"], {})
        by_model.setdefault(row["model"], dict.fromkeys(HEADLINE_STEPS))[row["step"]] = row
    return tables


def _share_plotly(path: Path) -> None:
    """One copy serves every analyst's page, since it outweighs them all."""
    library = str(get_plotlyjs()).encode()
    if not (path.is_file() and path.read_bytes() == library):
        with replacing(path) as draft:
            draft.write_bytes(library)
