"""One writer at a time."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from schemas.errors import EmasError
from schemas.home import Home

logger = logging.getLogger("emas")
_LONGEST_REFRESH_SECONDS = 900


@contextmanager
def writer_lock(home: Home, wait_seconds: float) -> Iterator[None]:
    """An OS lock, so a killed process releases it. A process may take it more than once."""
    lock = _lock(home.lock_file)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        logger.warning("Another emas command is writing to %s; waiting for it.", home.root)
        try:
            # Wait for a refresh even if `wait_seconds` is short, or it could cost a daily run.
            with _lock(home.refresh_lock_file).acquire(timeout=_LONGEST_REFRESH_SECONDS):
                pass
            lock.acquire(timeout=wait_seconds)
        except Timeout:
            raise EmasError(
                f"Another emas command was still writing to {home.root} after {wait_seconds:g} s. "
                "Nothing was changed. Try again when it ends, or raise lock_wait_seconds."
            ) from None
    try:
        yield
    finally:
        lock.release()


@contextmanager
def yielding_lock(home: Home) -> Iterator[bool]:
    """Take the writer's lock for a refresh without waiting, and yield whether that worked."""
    with ExitStack() as held:
        try:
            for path in (home.refresh_lock_file, home.lock_file):
                held.enter_context(_lock(path).acquire(timeout=0))
            is_held = True
        except Timeout:
            held.close()
            is_held = False
        yield is_held


def _lock(path: Path) -> BaseFileLock:
    path.parent.mkdir(parents=True, exist_ok=True)
    return FileLock(path, is_singleton=True, thread_local=False)
