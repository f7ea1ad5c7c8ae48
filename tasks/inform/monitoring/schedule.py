"""When the daily run is due, and whether it came."""

from collections.abc import Iterable, Iterator
from datetime import date, datetime, time, timedelta
from itertools import takewhile

from cronsim import CronSim, CronSimError

from schemas.common.clock import PUNCTUAL_WITHIN, morning_of
from schemas.errors import InputRefusedError
from schemas.settings import ScheduleSettings
from tasks.inform.monitoring.findings import Finding
from warehouse.connection import Warehouse
from warehouse.runs import read_future_starts

# Time for a run to wait for the lock and then do its work.
OVERDUE_AFTER = timedelta(hours=2)


def ticks(name: str, cron: str, start: datetime, *, reverse: bool = False) -> Iterator[datetime]:
    """The times of the setting `schedule.<name>` after `start`, or before it."""
    if len(cron.split()) > 5:
        # cronsim reads seconds from the first of six fields, and Prefect from the last.
        raise InputRefusedError(
            f"schedule.{name} has {len(cron.split())} fields, and a cron line must have five: "
            'minute, hour, day, month and weekday. Write it as "0 6 * * *".'
        )
    try:
        return CronSim(cron, start, reverse=reverse)
    except CronSimError as error:
        raise InputRefusedError(
            f'schedule.{name} is not a cron line ({error}). Write it as "0 6 * * *".'
        ) from None


def next_due(crons: Iterable[str], after: datetime) -> datetime:
    """The first time of any of these checked cron lines. With no line, it never comes."""
    firsts = (next(CronSim(cron, after), datetime.max) for cron in crons)
    return min(firsts, default=datetime.max)


def morning_starts(daily_cron: str, day: date) -> datetime:
    """The earliest time of a run that sends the day's morning message."""
    eve = datetime.combine(day, time.min) - timedelta(seconds=1)
    due = next(ticks("daily", daily_cron, eve), datetime.max)
    return (due if due.date() == day else morning_of(day)) - PUNCTUAL_WITHIN


def list_missed(
    schedule: ScheduleSettings, last_run_at: datetime, moment: datetime
) -> list[datetime]:
    """When the daily runs after the given one were due, of those that are overdue at `moment`."""
    overdue_before = moment - timedelta(hours=schedule.missed_after_hours)
    later = ticks("daily", schedule.daily, last_run_at + PUNCTUAL_WITHIN)
    return list(takewhile(lambda due: due < overdue_before, later))


def judge_schedule(
    schedule: ScheduleSettings, last_run_at: datetime, moment: datetime
) -> Iterator[Finding]:
    """One finding for all the daily runs that were missed since the last."""
    if not (missed := list_missed(schedule, last_run_at, moment)):
        return
    first = missed[0]
    which = f"The daily run that was due at {first:%Y-%m-%d %H:%M}"
    if len(missed) > 1:
        which = f"{len(missed)} daily runs, the first due at {first:%Y-%m-%d %H:%M},"
    yield Finding(
        "missed_run",
        message=f"{which} did not start. The machine or `emas serve` was probably off, or else "
        "the clock is ahead. `emas run` issues today's forecast, and "
        f"`emas replay --from {first:%Y-%m-%d} --to {missed[-1]:%Y-%m-%d}` fills the missed days.",
        began_at=first,
    )


def judge_clock(warehouse: Warehouse) -> Finding:
    """Find runs dated in the future. It clears once as many runs have finished since."""
    message = None
    if starts := read_future_starts(warehouse):
        message = (
            f"The clock has gone back: a run is dated {max(starts):%Y-%m-%d %H:%M}, which is after "
            "now. If the clock is right now, nothing needs doing, as such runs are passed over. "
            "If it is behind, set it and run `emas run`."
        )
    return Finding("wrong_clock", message=message)
