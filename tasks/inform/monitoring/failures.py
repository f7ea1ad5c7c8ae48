"""Failures that the warehouse could not record, and which channels have heard of each.

Both are small files beside the writer's lock, since they must work when little else does. The next
run that opens the warehouse turns them into `failed_run` alerts.
"""

import hashlib
import json
import logging
import os
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from schemas.common.clock import JAKARTA, from_timestamp
from schemas.home import Home
from tasks.inform.monitoring.contacts import salvage_contacts
from tasks.inform.monitoring.delivery import Message, channel_of, ping, send
from tasks.inform.monitoring.findings import Finding

logger = logging.getLogger("emas")
KILLED = "It was killed before it finished, perhaps by a shutdown or for lack of memory."
_NAMES = {"live": "daily run", "intraday": "refresh", "serve": "command `emas serve`"}
_UNWRITTEN = "Its cause could not be written down, so the disk was probably full."


@dataclass(frozen=True)
class Failure:
    kind: str
    at: datetime
    cause: str

    @property
    def finding(self) -> Finding:
        message = (
            f"The {_NAMES.get(self.kind, f'{self.kind} run')} as of {self.at:%Y-%m-%d %H:%M} "
            f"failed: {self.cause} Earlier forecasts are unchanged. Fix the cause and run it again."
        )
        # The alert keeps its first cause. A different, later cause is sent as a separate message.
        return Finding(
            "failed_run",
            subject=self.kind,
            message=message,
            severity="critical",
            keeps_first_message=True,
        )

    @property
    def message(self) -> Message:
        """The message to send. Its key is the same all day for one kind of run and one cause."""
        # Ports, offsets and times differ between attempts that fail for one reason.
        cause = re.sub(r"\d+", "", self.cause).encode(errors="replace")
        key = f"{self.kind}-{self.at:%Y%m%d}-{hashlib.sha256(cause).hexdigest()[:12]}"
        title = f"emas alert: failed_run {self.kind}"
        return Message(key, title, str(self.finding.message), "failure")


def report_failure(home: Home, failure: Failure, already_told: Collection[str] = ()) -> None:
    """Tell each channel, once a day for each cause; and the monitor, of every daily run."""
    tell_channels(home, failure.message, set(already_told))
    ping_failure(home, failure)


def tell_channels(home: Home, message: Message, told: set[str]) -> bool:
    """Send to each channel that has not had the message, and add it to `told`.

    Returns whether all have had it now.
    """
    told |= _read_told(home, message.key)
    has_reached_all = True
    for number, url in enumerate(salvage_contacts(home).urls, start=1):
        if (channel := channel_of(url)) not in told and (fault := send(url, message)):
            logger.warning("Alert channel %d %s.", number, fault)
            has_reached_all = False
            continue
        told.add(channel)
        # An empty file needs no room on a full disk. Without it the message is only repeated.
        with suppress(OSError):
            _folder(home).mkdir(parents=True, exist_ok=True)
            (_folder(home) / f"told-{message.key}-{channel}").touch()
    return has_reached_all


def ping_failure(home: Home, failure: Failure) -> None:
    """Tell the heartbeat monitor of a failure, if it was the daily run's."""
    if failure.kind != "live":
        return
    if fault := ping(salvage_contacts(home).heartbeat_url, has_failed=True):
        logger.warning(fault)


def channels_told(home: Home, failure: Failure) -> set[str]:
    # If its cause was not written, any message that day about its kind of run counts.
    key = failure.message.key
    return _read_told(home, f"{key.rpartition('-')[0]}-*" if failure.cause == _UNWRITTEN else key)


def forget_told(home: Home, kind: str) -> None:
    """Forget who was told, so that after a run that worked the same failure is sent again."""
    for path in _list(home, f"told-{kind}-*"):
        path.unlink(missing_ok=True)


def note_failure(home: Home, failure: Failure) -> None:
    """Write a note for the next run. On a full disk, its name and time still say what failed."""
    note = _note_of(home, failure)
    with suppress(OSError):
        _folder(home).mkdir(exist_ok=True)
        note.write_text(json.dumps([failure.kind, failure.at.isoformat(), failure.cause]), "utf-8")
    with suppress(OSError):
        os.utime(note, (failure.at.replace(tzinfo=JAKARTA).timestamp(),) * 2)


def read_noted_failures(home: Home) -> Iterator[Failure]:
    """Yield the newest noted failure of each kind of run."""
    for path in _list(home, "failed-*.json"):
        try:
            kind, at, cause = json.loads(path.read_text("utf-8"))
            yield Failure(kind, datetime.fromisoformat(at), cause)
        except FileNotFoundError:
            continue
        except ValueError:
            kind = path.stem.removeprefix("failed-")
            yield Failure(kind, from_timestamp(path.stat().st_mtime), _UNWRITTEN)


def clear_note(home: Home, failure: Failure) -> None:
    _note_of(home, failure).unlink(missing_ok=True)


def _folder(home: Home) -> Path:
    return home.lock_file.parent


def _list(home: Home, pattern: str) -> list[Path]:
    try:
        return sorted(_folder(home).glob(pattern))
    except OSError:
        return []


def _note_of(home: Home, failure: Failure) -> Path:
    return _folder(home) / f"failed-{failure.kind}.json"


def _read_told(home: Home, key: str) -> set[str]:
    return {path.name.rpartition("-")[2] for path in _list(home, f"told-{key}-*")}
