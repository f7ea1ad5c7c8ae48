"""The studies' tables and figures, as one HTML file that needs no network."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from tasks.inform.wording import Wording
from tasks.lab.studies.contract import ENGLISH, Comparison, format_cell
from warehouse.files import replacing


def write_page(
    path: Path,
    title: str,
    notes: Sequence[str],
    chapters: Mapping[str, Sequence[Comparison]],
    words: Wording = ENGLISH,
    format_cell: Callable[[Any], str] = format_cell,
) -> None:
    from plotly.offline import get_plotlyjs

    loader = FileSystemLoader(Path(__file__).parent)
    templates = Environment(loader=loader, autoescape=True, undefined=StrictUndefined)
    templates.globals.update(words=words, format_cell=format_cell, plotly_js=get_plotlyjs())
    page = templates.get_template("studies.html").render(
        title=title, notes=notes, chapters=chapters
    )
    with replacing(path) as draft:
        draft.write_text(page, "utf-8")
