"""A run's tables in the Prefect UI."""

import re
from collections.abc import Iterator, Sequence

from prefect.artifacts import create_markdown_artifact

from tasks.forecast.evaluation.steps import HEADLINE_STEPS
from tasks.inform.answers.forecasts import read_forecast_summary
from tasks.inform.report.tables import (
    RANGE_FOOTNOTE,
    forecast_table,
    format_price,
    granger_matrix,
    leaderboard_table,
    list_cautions,
)
from tasks.run.life_cycle import Run
from warehouse import queries
from warehouse.connection import Record
from warehouse.queries import SUMMARY_STEPS, keep_columns


def attach_artifacts(run: Run) -> None:
    banner = "**Simulated data. These are not real prices.**\n\n" if run.record.is_simulated else ""
    for key, title, markdown in _tables(run):
        create_markdown_artifact(f"{banner}{markdown}", key, title)


def _tables(run: Run) -> Iterator[tuple[str, str, str]]:
    """Yield the key, title and Markdown of each table.

    The UI gives a table about 600 pixels, so columns that repeat become headings.
    """
    warehouse, run_id, kind = run.writer, run.record.run_id, run.record.kind

    def rows_of(view: str, *columns: str) -> list[Record]:
        rows = queries.read_run_rows(warehouse, view, run_id)
        return keep_columns(rows, *columns) if columns else rows

    if kind == "live":
        yield "forecast", "Forecast, beside naive", _forecast_markdown(run)
        tests = rows_of("granger_tests")
        matrices = [
            {"target": target, **row}
            for target in dict.fromkeys(test["target"] for test in tests)
            for row in granger_matrix([test for test in tests if test["target"] == target])
        ]
        about = "Granger tests: adjusted p-value that a row leads the numbered series"
        yield "granger", about, _sections(matrices, "target")
        checks = rows_of("quality_checks", "series", "check_name", "is_passed", "message")
        yield "quality", "Quality checks", _sections(checks, "series")
    scores = leaderboard_table(queries.read_scores(warehouse, run_id, HEADLINE_STEPS))
    yield "leaderboard", "Errors against naive", _sections(scores, "kind", "target", "step")
    if kind in ("live", "collect"):
        sources = rows_of("source_checks", "source", "outcome", "message")
        yield "sources", "Source health", _markdown(sources) or "No source was asked."
        alerts = keep_columns(
            queries.read_alert_list(warehouse, has_all=False), "kind", "severity", "message"
        )
        yield "alerts", "Open alerts", _markdown(alerts) or "None."


def _forecast_markdown(run: Run) -> str:
    query = queries.forecast_query(run.record.run_id, steps=SUMMARY_STEPS)
    rows = read_forecast_summary(run.writer, query)
    table = [
        {**shown, "naive": format_price(row["last_value"])}
        for row, shown in zip(rows, forecast_table(rows), strict=True)
    ]
    sections = _sections(table, "target", "model", "naive")
    return "\n\n".join([*map(_escape, list_cautions(rows)), sections, f"\\{RANGE_FOOTNOTE}"])


def _sections(rows: Sequence[Record], *by: str) -> str:
    groups: dict[str, list[Record]] = {}
    for row in rows:
        heading = ", ".join(f"{name} {_escape(row[name])}" for name in by)
        groups.setdefault(heading, []).append({k: v for k, v in row.items() if k not in by})
    return "\n\n".join(f"### {name}\n\n{_markdown(of)}" for name, of in groups.items()) or "None."


def _markdown(rows: Sequence[Record]) -> str:
    if not rows:
        return ""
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
