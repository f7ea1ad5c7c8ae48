"""What a study is, and what it reports."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from tasks.lab.studies.tables import Observed

Shift = Literal["yearly", "half-yearly", "quarterly"]


@dataclass(frozen=True)
class Options:
    """The LSTM study's choices. The other studies have none."""

    shift: Shift = "yearly"
    epochs: int = 100
    seeds: int = 5


@dataclass(frozen=True)
class Comparison:
    """A table of errors. A figure that was not published is None."""

    title: str
    rows: list[dict[str, str | float | None]]
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Study:
    name: str
    title: str
    # The target, then its drivers. A file's columns come in this order, after the date.
    series: tuple[str, ...]
    run: Callable[[Observed, Options], list[Comparison]]
    takes_options: bool = False
