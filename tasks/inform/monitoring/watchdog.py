"""Watches `emas serve` from outside Prefect, for runs that do not start, low space and the clock.

It asks neither Prefect nor the warehouse, and can send its messages without writing a byte.
Each scheduled run shows itself through `showing_progress`.
"""

import logging
import os
import shutil
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

from filelock import FileLock, Timeout

from schemas.common.clock import JAKARTA, from_timestamp, now
from schemas.home import Home
from schemas.mode import RunKind
from tasks.inform.monitoring.delivery import Message
from tasks.inform.monitoring.failures import (
    Failure,
    forget_told,
    note_failure,
    ping_failure,
    tell_channels,
)
from tasks.inform.monitoring.schedule import next_due

logger = logging.getLogger("emas")
CHECK_EVERY = timedelta(seconds=30)
START_WITHIN = timedelta(minutes=5)
_RETRY_AFTER = timedelta(minutes=10)
# The clock of a shared Prefect server may be a little ahead of this machine's.
_EARLY_BY = timedelta(minutes=1)
_SET_BACK_BY = timedelta(minutes=5)
_SPARE_BYTES = 500_000_000
_LOW_SPACE = "low_disk_space"


@contextmanager
def showing_progress(home: Home, kind: RunKind) -> Iterator[None]:
    """Show the watchdog that a scheduled run has started, and that it goes on during the block."""
    with ExitStack() as held:
        # A run that cannot write here is about to fail, and reports that itself.
        with suppress(OSError, Timeout):
            mark, seconds = _start_mark(home, kind), now().replace(tzinfo=JAKARTA).timestamp()
            mark.parent.mkdir(parents=True, exist_ok=True)
            mark.touch()
            os.utime(mark, (seconds, seconds))
            held.enter_context(_running_lock(home).acquire(timeout=1))
        yield


@dataclass
class _Wait:
    """How long a run has been due. It counts checks, so that a machine's sleep does not count."""

    due: datetime
    in_all: timedelta = timedelta(0)
    with_nothing_running: timedelta = timedelta(0)


class Watchdog:
    def __init__(
        self,
        home: Home,
        schedules: Mapping[RunKind, Sequence[str]],
        longest_run: timedelta,
        due_now: Sequence[RunKind] = (),
    ) -> None:
        """`schedules` holds cron lines, and `due_now` the runs that are to catch up at once."""
        self._home, self._schedules, self._longest_run = home, schedules, longest_run
        self._waits = {
            kind: _Wait(now() if kind in due_now else next_due(crons, now()))
            for kind, crons in schedules.items()
        }
        self._checked_at, self._is_clock_set_back = now(), False
        # Prefect times its work by the clock, so once that is set back it idles until restarted.
        self.needs_restart = False
        self._late: dict[str, Failure] = {}
        # By subject: the message to send, and when to try next.
        self._unsent: dict[str, tuple[Message, datetime]] = {}
        # The channels that have had each message, as a full disk may keep no record of them.
        self._told: dict[str, set[str]] = {}

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Check in a thread of its own until the block ends."""
        stopped = threading.Event()

        def watch() -> None:
            while True:
                try:
                    self.check()
                except Exception:
                    logger.exception("A check of the schedule failed. The next will try again.")
                if stopped.wait(CHECK_EVERY.total_seconds()):
                    return

        threading.Thread(target=watch, name="emas-watchdog", daemon=True).start()
        try:
            yield
        finally:
            stopped.set()

    def check(self) -> None:
        """To be called once in each `CHECK_EVERY`."""
        is_running = _is_running(self._home)
        self._check_clock()
        for kind in self._schedules:
            self._check_start(kind, is_running)
        self._check_space()
        self._send()
        self.needs_restart = self._is_clock_set_back and not is_running

    def _check_clock(self) -> None:
        before, self._checked_at = self._checked_at, now()
        if before - now() > _SET_BACK_BY:
            warning = (
                f"The clock has gone back from {before:%Y-%m-%d %H:%M} to {now():%Y-%m-%d %H:%M}, "
                "so `emas serve` is starting again. If the clock is wrong now, set it."
            )
            logger.warning(warning)
            key, self._is_clock_set_back = f"serve-{before:%Y%m%d%H%M}", True
            self._unsent[key] = Message(key, "emas alert: wrong_clock", warning, "warning"), now()

    def _check_start(self, kind: RunKind, is_running: bool) -> None:
        wait, crons = self._waits[kind], self._schedules[kind]
        started = _read_start(self._home, kind)
        if (late := self._late.get(kind)) and started >= late.at:
            # The late run has started and sends any unsent message. A repeat is then sent anew.
            del self._late[kind]
            self._unsent.pop(kind, None)
            self._told.pop(late.message.key, None)
        if now() < wait.due:
            return
        if started >= wait.due - _EARLY_BY:
            self._waits[kind] = _Wait(next_due(crons, max(started, wait.due)))
            return
        wait.in_all += CHECK_EVERY
        if not is_running:
            wait.with_nothing_running += CHECK_EVERY
        if cause := self._explain_late(wait):
            self._report(Failure(kind, wait.due, cause))
            self._waits[kind] = _Wait(next_due(crons, now()))

    def _explain_late(self, wait: _Wait) -> str | None:
        if wait.with_nothing_running > START_WITHIN:
            cause = (
                "Prefect did not start it. Check that its deployment is not paused, read the "
                "output of `emas serve`, and restart that command."
            )
            return f"{cause} {describe_low_space(self._home) or ''}".strip()
        if wait.in_all > self._longest_run:
            return (
                f"It has waited {wait.in_all / timedelta(hours=1):.1f} hours to start, behind a "
                "run that is probably stuck. Restart `emas serve`."
            )
        return None

    def _report(self, failure: Failure) -> None:
        logger.warning(failure.message.body)
        # The next run stores it as an alert, and announces the recovery.
        note_failure(self._home, failure)
        ping_failure(self._home, failure)
        self._late[failure.kind] = failure
        self._unsent[failure.kind] = failure.message, now()

    def _check_space(self) -> None:
        key = f"{_LOW_SPACE}-{now():%Y%m%d}"
        if not (warning := describe_low_space(self._home)):
            self._unsent.pop(_LOW_SPACE, None)
            forget_told(self._home, _LOW_SPACE)
        elif key not in self._told:
            logger.warning(warning)
            message = Message(key, f"emas alert: {_LOW_SPACE}", warning, "warning")
            self._unsent[_LOW_SPACE] = message, now()

    def _send(self) -> None:
        for subject, (message, send_at) in list(self._unsent.items()):
            if now() < send_at:
                continue
            told = self._told.setdefault(message.key, set())
            if tell_channels(self._home, message, told):
                del self._unsent[subject]
            else:
                self._unsent[subject] = message, now() + _RETRY_AFTER


def describe_low_space(home: Home) -> str | None:
    """A warning, unless there is room for a draft of the warehouse, a backup and 500 MB more."""
    needed = _SPARE_BYTES
    with suppress(OSError):
        needed += 2 * home.published_file.stat().st_size
    if (free := shutil.disk_usage(home.root).free) >= needed:
        return None
    return (
        f"The disk of {home.root} has {free / 1e6:,.0f} MB free, and emas should have "
        f"{needed / 1e6:,.0f} MB. Runs stop when it is full, so free some space."
    )


def _start_mark(home: Home, kind: RunKind) -> Path:
    return home.lock_file.with_name(f"started-{kind}")


def _read_start(home: Home, kind: RunKind) -> datetime:
    try:
        started = from_timestamp(_start_mark(home, kind).stat().st_mtime)
    except OSError:
        return datetime.min
    # A start in the future is from before the clock was set back.
    return started if started <= now() else datetime.min


def _running_lock(home: Home) -> FileLock:
    return FileLock(home.lock_file.with_name("scheduled-run.lock"))


def _is_running(home: Home) -> bool:
    try:
        with _running_lock(home).acquire(timeout=0):
            return False
    except Timeout:
        return True
    except OSError:
        return False
