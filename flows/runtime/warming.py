"""Workers that load their libraries while the flow starts, collects and plans."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager

from flows.runtime.workers import Lane, open_lanes
from schemas.settings import Settings

# What a command has started for the flow that it is about to call, and what closes it.
_early: list[tuple[Sequence[Lane], ExitStack]] = []


@contextmanager
def warm_lanes(settings: Settings) -> Iterator[Sequence[Lane]]:
    lanes, closing = _early.pop() if _early else _start(settings)
    with closing:
        yield lanes


@contextmanager
def warming_early(settings: Settings) -> Iterator[None]:
    """For a flow called in the block. A cluster is left to it, which can record a failure."""
    with ExitStack() as stack:
        if not settings.dask_scheduler:
            _early.append(_start(settings))
            stack.enter_context(_early[-1][1])
            stack.callback(_early.clear)
        yield


def _start(settings: Settings) -> tuple[Sequence[Lane], ExitStack]:
    with ExitStack() as stack:
        lanes = stack.enter_context(open_lanes(settings))
        return lanes, stack.pop_all()
