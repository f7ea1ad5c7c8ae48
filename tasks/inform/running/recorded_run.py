"""What every run does around its work: take the lock, keep its record, and own up to failure."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import datetime, time

import pandas as pd

from schemas.common.clock import now
from schemas.errors import InputRefusedError
from schemas.home import Home
from schemas.series import SIMULATED_SOURCE
from schemas.settings import Settings
from tasks.forecast.fingerprint import code_version, data_fingerprint
from tasks.inform.buying.price_alerts import judge_prices
from tasks.inform.monitoring.alerting import update_live_alerts
from tasks.inform.monitoring.delivery import alert_messages, deliver, opening_key
from tasks.inform.monitoring.failures import clear_note, forget_told, read_noted_failures
from tasks.inform.monitoring.ledger import Finding
from tasks.inform.monitoring.missed_runs import open_failure_alerts, open_missed_run_alert
from tasks.inform.monitoring.operations import judge_run
from tasks.inform.running.attempt import Attempt, describe_error, reporting_failure
from tasks.inform.running.morning import morning_messages
from warehouse.alerts import PRICE_KINDS, Alert, read_channels_reached, read_open_alerts
from warehouse.observations import read_spans
from warehouse.runs import UNATTENDED_KINDS, RunRecord, finish_run, read_newest_as_of, start_run
from warehouse.writer import Writer, open_writer

logger = logging.getLogger("emas")


@dataclass
class Run:
    attempt: Attempt
    settings: Settings
    writer: Writer
    record: RunRecord
    findings: list[Finding] = field(default_factory=list)
    changed_alerts: list[Alert] = field(default_factory=list)
    is_committed: bool = False
    is_published: bool = False

    @property
    def home(self) -> Home:
        return self.attempt.home

    def degrade(self, problem: str) -> None:
        if problem in self.record.problems:
            return
        logger.warning(problem)
        self.record.problems.append(problem)
        if self.is_committed:
            finish_run(self.writer, self.record)
            self.is_published = False

    def publish(self) -> None:
        if not self.is_published:
            self.writer.publish()
            self.is_published = True

    def read_spans(self) -> pd.DataFrame:
        """What is known at the origin. Unless one was given, that is now: after collecting."""
        self.record.as_of = self.attempt.as_of or now()
        series = {*self.settings.targets, *self.settings.drivers}
        spans = read_spans(self.writer, series, self.record.as_of)
        self.record.data_fingerprint = data_fingerprint(spans)
        self.record.is_simulated = bool((spans["source"] == SIMULATED_SOURCE).any())
        return spans

    @contextmanager
    def committing(self) -> Iterator[None]:
        """Store the block's results, the alerts and the run's status together or not at all."""
        noted = list(read_noted_failures(self.home)) if self.attempt.should_notify else []
        findings = [judge_run(self.record)]
        changed: list[Alert] = []
        with self.writer.transaction():
            yield
            if self.attempt.should_notify:
                changed += open_failure_alerts(self.writer, self.record, noted)
                with self._tolerating_a_bad_schedule():
                    changed += open_missed_run_alert(self.writer, self.record, self.settings)
            if self.record.kind == "live" and not self.record.has_failed:
                findings.append(Finding("missed_run"))
            if self._keeps_alerts():
                self._judge_prices()
                changed += update_live_alerts(self.writer, self.record, self.findings + findings)
            finish_run(self.writer, self.record)
        self.is_committed, self.changed_alerts = True, changed
        for failure in noted:
            clear_note(self.home, failure)

    def announce(self) -> None:
        """Send all that has not been delivered: alerts, and the morning message."""
        if not self.attempt.should_notify:
            return
        messages = list(alert_messages(self.writer, self.record.as_of))
        with self._tolerating_a_bad_schedule():
            messages += morning_messages(self.writer, self.settings, now())
        for fault in deliver(self.writer, self.settings.alerts.urls, messages):
            self.degrade(fault)

    def _judge_prices(self) -> None:
        # They may watch any series, so they are not retired with those that no model uses.
        self.findings = [finding for finding in self.findings if finding.kind not in PRICE_KINDS]
        if self.record.kind != "tune" and not self.record.has_failed:
            self.findings += judge_prices(self.writer, self.record, self.settings)

    def _keeps_alerts(self) -> bool:
        if not self.record.is_rehearsal:
            return self.record.kind in UNATTENDED_KINDS
        # The rehearsals' own ledger cannot go back in time either.
        return self.record.as_of >= read_newest_as_of(self.writer, "live", has_rehearsals=True)

    @contextmanager
    def _tolerating_a_bad_schedule(self) -> Iterator[None]:
        """It stops `emas serve`, but a run that something else has started can go on."""
        try:
            yield
        except InputRefusedError as error:
            self.degrade(str(error))


@contextmanager
def recorded_run(attempt: Attempt, settings: Settings) -> Iterator[Run]:
    """Publishes when the block ends, whether the run finished or failed."""
    with reporting_failure(attempt), open_writer(attempt.home, settings) as writer:
        record = start_run(
            writer,
            attempt.kind,
            attempt.as_of or now(),
            settings.to_record(),
            code_version(),
            is_rehearsal=attempt.is_rehearsal,
        )
        if attempt.is_rehearsal:
            logger.info(
                "A rehearsal as of %s: nothing will be sent.", f"{record.as_of:%Y-%m-%d %H:%M}"
            )
        run = Run(attempt, settings, writer, record)
        try:
            yield run
        except BaseException as error:
            # With a full disk not even this can be stored, and the first error is the one to show.
            with suppress(Exception):
                _record_failure(run, describe_error(error))
            raise
        run.publish()
        attempt.is_over = True
        if attempt.should_notify:
            forget_told(attempt.home, attempt.kind)


def _record_failure(run: Run, cause: str) -> None:
    run.record.problems.append(cause)
    if run.is_committed:
        finish_run(run.writer, run.record)
        run.writer.publish()
        return
    run.record.has_failed = True
    with run.committing():
        pass
    run.announce()
    today = datetime.combine(run.attempt.started_at, time.min)
    for alert in read_open_alerts(run.writer):
        if alert.subject == run.record.kind and cause in alert.message:
            run.attempt.channels_told = read_channels_reached(run.writer, opening_key(alert), today)
    run.writer.publish()
    run.attempt.is_recorded = True
