"""What a study is, and what it reports."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from tasks.inform.report.figures import Figure
from tasks.inform.wording import Wording, read_texts
from tasks.lab.studies.tables import Observed

Shift = Literal["yearly", "half-yearly", "quarterly"]
Row = dict[str, Any]
TEXTS = read_texts([Path(__file__).with_name("texts.toml")])
ENGLISH = Wording("en", TEXTS)


@dataclass(frozen=True)
class Options:
    """The LSTM study's choices. The other studies have none."""

    shift: Shift = "yearly"
    # Left out, each table has the epochs and batch size of its published figure.
    epochs: int | None = None
    batch_size: int | None = None
    seeds: int = 5
    # Each seed trains twice on every window, which takes minutes.
    window_seeds: int = 1
    # Given, the network forecasts recursively from so many days.
    look_back: int | None = None
    grid: bool = False


@dataclass(frozen=True)
class Comparison:
    """A table and its charts. A figure that was not published is None."""

    title: str
    rows: list[Row]
    notes: tuple[str, ...] = ()
    # By caption.
    charts: Mapping[str, Figure] = field(default_factory=dict)


@dataclass(frozen=True)
class Study:
    name: str
    title: str
    # The target, then its drivers. A file's columns come in this order, after the date.
    series: tuple[str, ...]
    run: Callable[[Observed, Options], list[Comparison]]
    takes_options: bool = False


def format_cell(cell: str | float | None) -> str:
    if isinstance(cell, float):
        return f"{cell:,.2f}" if abs(cell) < 1000 else f"{cell:,.0f}"
    return cell or ""
