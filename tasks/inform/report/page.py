"""The report: one HTML file that needs no network."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from schemas.home import Home
from tasks.forecast.evaluation.steps import HEADLINE_STEPS
from tasks.inform.report.answer import Answer, read_answers
from tasks.inform.report.data_charts import draw_data
from tasks.inform.report.forecast_charts import draw_forecasts
from tasks.inform.report.wording import Wording
from warehouse.alerts import read_open_alerts
from warehouse.connection import Record, Warehouse
from warehouse.files import replacing
from warehouse.queries import SUMMARY_STEPS
from warehouse.report_data import read_target_data
from warehouse.runs import read_run


def write_report(warehouse: Warehouse, home: Home, language: str) -> Path:
    """Write the page of the newest forecasts under its run's name, and as latest.html."""
    say = Wording(language)
    answers = read_answers(warehouse, say)
    newest = max(answers, key=lambda answer: (answer.as_of, answer.run_id))
    templates = Environment(
        loader=FileSystemLoader(Path(__file__).parent), autoescape=True, undefined=StrictUndefined
    )
    page = templates.get_template("page.html").render(
        say=say,
        run=read_run(warehouse, newest.run_id),
        is_simulated=any(answer.is_simulated for answer in answers),
        answers=answers,
        alerts=read_open_alerts(warehouse),
        sections=[_section(warehouse, answer, say) for answer in answers],
        plotly_js=_read_plotly_js(),
    )
    latest = home.reports / "latest.html"
    for path in (
        home.reports / f"run-{newest.run_id}-{newest.as_of:%Y-%m-%d}-{language}.html",
        latest,
    ):
        with replacing(path) as draft:
            draft.write_text(page, "utf-8")
    return latest


def _section(warehouse: Warehouse, answer: Answer, say: Wording) -> dict[str, Any]:
    data = read_target_data(warehouse, answer.target, answer.run_id, answer.as_of)
    path = data.forecasts[data.forecasts["model"] == answer.model]
    extrapolated = path.loc[path["interval_method"] == "extrapolated", "step"]
    return {
        "answer": answer,
        "horizons": [step for step in SUMMARY_STEPS if 1 < step < len(path)] + [len(path)],
        "first_extrapolated_step": int(extrapolated.min()) if len(extrapolated) else None,
        "forecast_charts": draw_forecasts(data, answer.target, answer.model, say),
        "data_charts": draw_data(data, answer.target, say),
        "leaderboards": _tabulate(data.leaderboard),
    }


def _tabulate(leaderboard: Sequence[Record]) -> dict[str, dict[str, dict[int, Record | None]]]:
    """Kind, then model in order of its error at step 1, then step."""
    tables: dict[str, dict[str, dict[int, Record | None]]] = {}
    for row in (row for row in leaderboard if row["step"] in HEADLINE_STEPS):
        by_model = tables.setdefault(row["kind"], {})
        by_model.setdefault(row["model"], dict.fromkeys(HEADLINE_STEPS))[row["step"]] = row
    return tables


def _read_plotly_js() -> str:
    from plotly.offline import get_plotlyjs

    return str(get_plotlyjs())
