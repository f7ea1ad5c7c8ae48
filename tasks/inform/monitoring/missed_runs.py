"""Alerts that a run opens for others, which failed unrecorded, were killed, or never started."""

from collections.abc import Sequence
from dataclasses import replace

from schemas.settings import Settings
from tasks.inform.monitoring.alerting import update_live_alerts
from tasks.inform.monitoring.delivery import opening_key
from tasks.inform.monitoring.failures import KILLED, Failure, channels_told
from tasks.inform.monitoring.schedule import judge_schedule
from warehouse.alerts import Alert, record_delivery
from warehouse.runs import RunRecord, read_killed_runs, read_last_daily_attempt
from warehouse.writer import Writer


def open_failure_alerts(writer: Writer, run: RunRecord, noted: Sequence[Failure]) -> list[Alert]:
    """Open an alert for each kind of run that failed unrecorded or was killed.

    A channel that was told at the time is not told again, and still hears of the recovery.
    """
    killed = [Failure(kind, at, KILLED) for kind, at in read_killed_runs(writer, run.run_id)]
    # A note knows better why its run stopped than the record that the run could not finish.
    newest_of_kind = {failure.kind: failure for failure in (*killed, *noted)}
    opened = []
    for failure in newest_of_kind.values():
        then = replace(run, as_of=min(failure.at, run.as_of))
        told = channels_told(writer.home, failure)
        # If nobody has been told, as after a power cut, an alert that is open must not hide it.
        finding = replace(failure.finding, began_at=None if told else then.as_of)
        for alert in update_live_alerts(writer, then, [finding]):
            opened.append(alert)
            for channel in told:
                record_delivery(writer, opening_key(alert), channel)
    return opened


def open_missed_run_alert(writer: Writer, run: RunRecord, settings: Settings) -> list[Alert]:
    """Open an alert if a daily run never started. One that failed has an alert of its own."""
    last_run_at = read_last_daily_attempt(writer, run.run_id)
    if not last_run_at:
        return []
    findings = judge_schedule(settings.schedule.daily, last_run_at, run.as_of)
    return update_live_alerts(writer, run, findings)
