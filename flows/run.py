"""What every flow does around its work: take the lock, record the run, and own up to failure."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import pandas as pd
from prefect import get_client
from prefect.client.schemas import State
from prefect.events import emit_event
from prefect.logging.handlers import APILogHandler
from prefect.runtime import flow_run
from prefect.states import Completed

from schemas.clock import now
from schemas.errors import EmasError
from schemas.home import Home
from schemas.series import SIMULATED_SOURCE
from schemas.settings import Settings
from tasks.forecasting.fingerprint import code_version, data_fingerprint
from tasks.monitoring.delivery import Message, alert_messages, deliver
from tasks.monitoring.ledger import Finding
from tasks.monitoring.operations import judge_run
from tasks.monitoring.watch import update_live_alerts
from warehouse.alerts import Alert
from warehouse.observations import read_spans
from warehouse.runs import RunKind, RunRecord, finish_run, read_newest_as_of, start_run
from warehouse.writer import Writer, open_writer

logger = logging.getLogger("emas")
# Someone is watching a backtest or a replay; these run unattended.
_ALERTING_KINDS = ("live", "collect", "tune")


@dataclass
class Run:
    home: Home
    settings: Settings
    writer: Writer
    record: RunRecord
    findings: list[Finding] = field(default_factory=list)
    changed_alerts: list[Alert] = field(default_factory=list)
    is_committed: bool = False
    is_published: bool = False

    def degrade(self, problem: str) -> None:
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
        series = {*self.settings.targets, *self.settings.drivers}
        spans = read_spans(self.writer, series, self.record.as_of)
        self.record.data_fingerprint = data_fingerprint(spans)
        self.record.is_simulated = bool((spans["source"] == SIMULATED_SOURCE).any())
        return spans

    @contextmanager
    def committing(self) -> Iterator[None]:
        """Store the block's results, the alerts and the run's status together or not at all."""
        with self.writer.transaction():
            yield
            if self._speaks_for_the_present():
                findings = [*self.findings, judge_run(self.record)]
                self.changed_alerts = update_live_alerts(self.writer, self.record, findings)
            finish_run(self.writer, self.record)
        self.is_committed = True

    def announce(self, *extra_messages: Message) -> None:
        """Emit the alerts that changed, and send all that has not been delivered."""
        for alert in self.changed_alerts:
            change = "resolved" if alert.resolved_at else "opened"
            logger.info("Alert %s: %s", change, alert.title)
            emit_event(
                f"emas.alert.{change}",
                {
                    "prefect.resource.id": f"emas.alert.{alert.alert_id}",
                    "prefect.resource.name": alert.title,
                },
                payload={"kind": alert.kind, "severity": alert.severity, "message": alert.message},
            )
        messages = [*alert_messages(self.writer, self.record.as_of), *extra_messages]
        for fault in deliver(self.writer, self.settings.alerts.urls, messages):
            self.degrade(fault)

    def final_state(self) -> State[Any]:
        """Its result is the run's id."""
        if problems := self.record.problems:
            # The UI paints every completed state green, so the name has to stand out.
            with get_client(sync_client=True) as client:
                client.set_flow_run_name(flow_run.id, f"DEGRADED {flow_run.name}")
            return Completed(name="Degraded", message=" ".join(problems), data=self.record.run_id)
        return Completed(data=self.record.run_id)

    def _speaks_for_the_present(self) -> bool:
        """A run as of an earlier day must not open or resolve today's alerts."""
        newest = read_newest_as_of(self.writer, "live") or datetime.min
        return self.record.kind in _ALERTING_KINDS and self.record.as_of >= newest


@contextmanager
def recorded_run(
    home: Home, settings: Settings, kind: RunKind, as_of: datetime | None
) -> Iterator[Run]:
    """Publishes when the block ends, whether the run finished or failed."""
    with _logging_to_prefect(), open_writer(home, settings) as writer:
        writer.prepare_to_publish()
        record = start_run(writer, kind, as_of or now(), settings.to_record(), code_version())
        run = Run(home, settings, writer, record)
        try:
            yield run
        except BaseException as error:
            # With a full disk not even this can be stored, and the first error is the one to show.
            with suppress(Exception):
                _record_failure(run, error)
            raise
        run.publish()


def _record_failure(run: Run, error: BaseException) -> None:
    if isinstance(error, EmasError):
        problem = str(error)
    elif isinstance(error, Exception):
        problem = f"{type(error).__name__}: {error}."
    else:
        problem = "It was interrupted."
    run.record.problems.append(problem)
    run.record.has_failed = not run.is_committed
    if isinstance(error, Exception) and not run.is_committed:
        with run.committing():
            pass
        run.announce()
    else:
        finish_run(run.writer, run.record)
    run.writer.publish()


@contextmanager
def _logging_to_prefect() -> Iterator[None]:
    # A flow may set off another, and each line should reach the UI once.
    if any(isinstance(handler, APILogHandler) for handler in logger.handlers):
        yield
        return
    handler = APILogHandler()
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        logger.removeHandler(handler)
