"""A run's tables in the Prefect UI."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from prefect.artifacts import create_markdown_artifact

from flows.run import Run
from tasks.evaluation.steps import HEADLINE_STEPS
from tasks.report.tables import forecast_table, granger_matrix, leaderboard_table
from warehouse import queries
from warehouse.queries import SUMMARY_STEPS, Record


def attach_artifacts(run: Run) -> None:
    banner = "**Simulated data. These are not real prices.**\n\n" if run.record.is_simulated else ""
    for key, title, markdown in _tables(run):
        create_markdown_artifact(f"{banner}{markdown}", key, title)


def _tables(run: Run) -> Iterator[tuple[str, str, str]]:
    warehouse, run_id, kind = run.writer, run.record.run_id, run.record.kind

    def rows_of(view: str) -> list[Record]:
        return queries.read_run_rows(warehouse, view, run_id)

    if kind == "live":
        rows = queries.read_forecast_summary(
            warehouse, queries.forecast_query(run_id, steps=SUMMARY_STEPS)
        )
        shown = [
            *queries.headline_rows(rows),
            *(r for r in rows if (r["model"], r["step"]) == ("naive", 1)),
        ]
        note = "\n\n\\* Too few past errors: the range is extrapolated."
        yield "forecast", "Forecast, beside naive", _markdown(forecast_table(shown)) + note
        tests = rows_of("granger_tests")
        matrices = [
            f"### {_escape(target)}\n\n"
            + _markdown(granger_matrix([t for t in tests if t["target"] == target]))
            for target in dict.fromkeys(test["target"] for test in tests)
        ]
        yield (
            "granger",
            "Granger tests: adjusted p-value that a row leads a column",
            "\n\n".join(matrices) or "None.",
        )
        yield "quality", "Quality checks", _markdown(rows_of("quality_checks"))
    scores = queries.read_scores(warehouse, run_id, HEADLINE_STEPS)
    yield "leaderboard", "Errors against naive", _markdown(leaderboard_table(scores))
    if kind in ("live", "collect"):
        yield (
            "sources",
            "Source health",
            _markdown(rows_of("source_checks"), "No source was asked."),
        )
        yield "alerts", "Open alerts", _markdown(queries.read_alert_list(warehouse, has_all=False))


def _markdown(rows: Sequence[dict[str, Any]], if_empty: str = "None.") -> str:
    if not rows:
        return if_empty
    lines = [
        map(_escape, rows[0]),
        ["---"] * len(rows[0]),
        *(map(_escape, row.values()) for row in rows),
    ]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def _escape(cell: object) -> str:
    """Text from a source must not become markup or a link."""
    text = ", ".join(cell) if isinstance(cell, list) else "" if cell is None else str(cell)
    return re.sub(r"[\\`*\[\]<>|&!~:@]", lambda mark: f"&#{ord(mark[0])};", " ".join(text.split()))
