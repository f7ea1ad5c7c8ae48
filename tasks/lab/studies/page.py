"""The studies' tables and figures, as one HTML file that needs no network."""

from collections.abc import Sequence
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from tasks.lab.studies.contract import Comparison, Study, format_cell
from warehouse.files import replacing


def write_page(path: Path, findings: Sequence[tuple[Study, list[Comparison]]], source: str) -> None:
    from plotly.offline import get_plotlyjs

    loader = FileSystemLoader(Path(__file__).parent)
    templates = Environment(loader=loader, autoescape=True, undefined=StrictUndefined)
    page = templates.get_template("studies.html").render(
        findings=findings, source=source, format_cell=format_cell, plotly_js=get_plotlyjs()
    )
    with replacing(path) as draft:
        draft.write_text(page, "utf-8")
