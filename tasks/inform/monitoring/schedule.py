"""When the daily run is due, and whether it came."""

from collections.abc import Iterator
from datetime import date, datetime, time, timedelta

from cronsim import CronSim, CronSimError

from schemas.common.clock import PUNCTUAL_WITHIN, morning_of
from schemas.errors import InputRefusedError
from tasks.inform.monitoring.ledger import Finding

# Time for a run to wait for the lock and then do its work.
OVERDUE_AFTER = timedelta(hours=2)


def ticks(name: str, cron: str, start: datetime, *, reverse: bool = False) -> Iterator[datetime]:
    """The times of the setting `schedule.<name>` after `start`, or before it."""
    try:
        return CronSim(cron, start, reverse=reverse)
    except CronSimError as error:
        raise InputRefusedError(
            f'schedule.{name} is not a cron line ({error}). Write it as "0 6 * * *".'
        ) from None


def morning_starts(daily_cron: str, day: date) -> datetime:
    """A run before this is at an odd hour, and leaves the morning message to the due one."""
    eve = datetime.combine(day, time.min) - timedelta(seconds=1)
    due = next(ticks("daily", daily_cron, eve), datetime.max)
    return (due if due.date() == day else morning_of(day)) - PUNCTUAL_WITHIN


def find_overdue(daily_cron: str, last_run_at: datetime, moment: datetime) -> datetime | None:
    """When the daily run after the given one was due, if it should have ended by `moment`."""
    due = next(ticks("daily", daily_cron, last_run_at + PUNCTUAL_WITHIN), None)
    return due if due and moment - due > OVERDUE_AFTER else None


def judge_schedule(daily_cron: str, last_run_at: datetime, moment: datetime) -> Iterator[Finding]:
    if due := find_overdue(daily_cron, last_run_at, moment):
        yield Finding(
            "missed_run",
            message=f"The daily run that was due at {due:%Y-%m-%d %H:%M} did not start. The "
            "machine or `emas serve` was probably off. `emas run` issues today's forecast, and "
            "`emas replay` fills the missed days.",
        )
