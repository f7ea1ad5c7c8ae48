"""Work that several models need, such as the search for an ARIMA order, done once in a run.

Each job takes along what earlier jobs have found, and brings back what it adds. A job that is
given nothing finds the same itself, so no result depends on the order of the jobs.
"""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar, cast

from numpy.typing import NDArray

T = TypeVar("T")


class SharedWork(dict[bytes, Any]):
    def __reduce__(self) -> tuple[Any, ...]:
        # A copy, since a job is sent from one thread while results arrive in another.
        return SharedWork, (dict(self),)


_current: ContextVar[SharedWork | None] = ContextVar("shared_work", default=None)


@contextmanager
def sharing(found: SharedWork) -> Iterator[None]:
    token = _current.set(found)
    try:
        yield
    finally:
        _current.reset(token)


def once(work: Callable[[], T], label: str, *arrays: NDArray[Any]) -> T:
    """The label names the work and its settings. With the arrays, it must decide the result."""
    if (found := _current.get()) is None:
        return work()
    digest = hashlib.sha256(repr((label, [array.shape for array in arrays])).encode())
    for array in arrays:
        digest.update(array.tobytes())
    if (key := digest.digest()) not in found:
        found[key] = work()
    return cast(T, found[key])
