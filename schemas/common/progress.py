"""The progress of long work. It is attached to a log line, and a terminal draws it as a bar."""

from typing import NamedTuple


class Progress(NamedTuple):
    work: str
    done: float
    total: float


def progress(work: str, done: float, total: float) -> dict[str, Progress]:
    """The `extra` of a log call. The units should take about equally long."""
    return {"progress": Progress(work, done, total)}
