"""An attempt at a run. Its failure is told even if the settings or the warehouse cannot be read."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime

from schemas.common.clock import PUNCTUAL_WITHIN, now
from schemas.errors import EmasError
from schemas.home import Home
from tasks.inform.monitoring.failures import Failure, note_failure, report_failure
from warehouse.runs import UNATTENDED_KINDS, RunKind


@dataclass
class Attempt:
    home: Home
    kind: RunKind
    as_of: datetime | None = None
    started_at: datetime = field(default_factory=now)
    # Its work is done, its failure is told, or another attempt answers for it.
    is_over: bool = False
    # Whether its failure is in the published warehouse, and which channels have had that alert.
    is_recorded: bool = False
    channels_told: set[str] = field(default_factory=set)

    @property
    def is_rehearsal(self) -> bool:
        return self.as_of is not None and abs(self.as_of - self.started_at) > PUNCTUAL_WITHIN

    @property
    def should_notify(self) -> bool:
        """Whether it may send messages and pings."""
        return self.kind in UNATTENDED_KINDS and not self.is_rehearsal

    def fail(self, cause: str) -> None:
        if self.is_over or not self.should_notify:
            return
        self.is_over = True
        failure = Failure(self.kind, self.started_at, cause)
        if not self.is_recorded:
            note_failure(self.home, failure)
        report_failure(self.home, failure, self.channels_told)


@contextmanager
def reporting_failure(attempt: Attempt) -> Iterator[Attempt]:
    try:
        yield attempt
    except BaseException as error:
        attempt.fail(describe_error(error))
        raise


def describe_error(error: BaseException) -> str:
    if isinstance(error, EmasError):
        return str(error)
    if isinstance(error, Exception):
        return f"{type(error).__name__}: {error}."
    return "It was interrupted."
