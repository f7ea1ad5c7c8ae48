"""How long work says how far it is: on a line of its log, which a terminal draws as a bar."""

from typing import NamedTuple


class Progress(NamedTuple):
    work: str
    done: float
    total: float


def progress(work: str, done: float, total: float) -> dict[str, Progress]:
    """The `extra` of a log call. The units should take about equally long."""
    return {"progress": Progress(work, done, total)}
