"""The life cycle that every run shares: it is requested, opened, and then ends in one way.

The ending is: commit in one transaction, publish, notify, and last the housekeeping, which can only
degrade the run. A run that fails before that records its failure and tells the channels.
"""

import logging
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import datetime, time, timedelta
from typing import Any

import pandas as pd

from schemas.common.clock import now
from schemas.errors import InputRefusedError, describe_error
from schemas.home import Home
from schemas.mode import Mode
from schemas.series import SIMULATED_SOURCE
from schemas.settings import Settings
from tasks.forecast.fingerprint import code_version, data_fingerprint
from tasks.forecast.models.registry import check_models, select_models
from tasks.forecast.run_settings import narrow_to_refresh, settings_for_run
from tasks.inform.buying.price_alerts import judge_prices
from tasks.inform.monitoring import failures
from tasks.inform.monitoring.alerting import (
    open_failure_alerts,
    open_missed_run_alert,
    update_clock_alert,
    update_live_alerts,
)
from tasks.inform.monitoring.delivery import Message, alert_messages, deliver, opening_key, ping
from tasks.inform.monitoring.failures import Failure
from tasks.inform.monitoring.findings import Finding
from tasks.inform.monitoring.schedule import morning_starts
from tasks.inform.report.answer import morning_message
from warehouse.alerts import PRICE_KINDS, Alert, read_channels_reached, read_open_alerts
from warehouse.observations import read_spans
from warehouse.runs import (
    finish_run,
    read_forecast_times,
    read_horizons_issued,
    read_newest_as_of,
    start_run,
)
from warehouse.writer import Writer, open_writer

logger = logging.getLogger("emas")
# An undelivered morning message is retried for this long, after which it is out of date.
_MORNING_MESSAGE_OWED_FOR = timedelta(days=1)


@dataclass(frozen=True)
class RunRequest:
    """What a run is to do. Settings are read once, so an edit during the run cannot harm it."""

    home: Home
    mode: Mode
    # The home's own settings, and those with the caller's flags on top.
    configured: Settings
    settings: Settings

    def with_flags(self, **flags: Any) -> "RunRequest":
        """Apply the caller's flags. A daily run that then lacks a configured target is partial."""
        settings = self.settings.with_changes(**flags)
        check_models(settings)
        is_partial = self.mode.kind == "live" and bool(
            {*self.configured.targets} - {*settings.targets}
        )
        return replace(self, mode=replace(self.mode, is_partial=is_partial), settings=settings)


def request_run(home: Home, mode: Mode, **flags: Any) -> RunRequest:
    """Load and check the settings of a run. If they are bad, the channels are told.

    A command adds its flags afterwards, with `with_flags`, so that a typo reaches no channel.
    """
    with reporting_failure(home, mode):
        configured = settings_for_run(home)
        settings = narrow_to_refresh(configured) if mode.is_refresh else configured
        return RunRequest(home, mode, configured, settings).with_flags(**flags)


class Run:
    """A run in progress, which holds the writer. Use `open_run` to get one."""

    def __init__(self, request: RunRequest, writer: Writer) -> None:
        self.home, self.writer, self.mode = request.home, writer, _settle_mode(request, writer)
        self.configured, self.settings = request.configured, request.settings
        self.record = start_run(
            writer,
            self.mode.kind,
            self.mode.as_of or now(),
            self.settings.to_record(),
            code_version(),
            is_rehearsal=self.mode.is_rehearsal,
            is_partial=self.mode.is_partial,
        )
        # What was known at the origin, once `read_spans` has been called.
        self.spans = pd.DataFrame()
        self.findings: list[Finding] = []
        self.changed_alerts: list[Alert] = []
        self.is_committed = False
        self.has_unpublished_changes = True

    def degrade(self, problem: str) -> None:
        """Note a problem that does not stop the run."""
        if problem not in self.record.problems:
            logger.warning(problem)
            self.record.problems.append(problem)
            self.has_unpublished_changes = True

    @contextmanager
    def tolerating_failure(self, what: str, remedy: str = "") -> Iterator[None]:
        """An error in the block only degrades the run. `what` says what then did not happen."""
        try:
            yield
        except Exception as error:
            logger.debug(what, exc_info=True)
            self.degrade(f"{what}: {describe_error(error).rstrip('.')}. {remedy}".strip())

    def read_spans(self) -> pd.DataFrame:
        """Fix the origin, which is now unless one was given, and read what was known then."""
        self.record.as_of = self.mode.as_of or now()
        self.spans = read_spans(self.writer, self.settings.series_in_use, self.record.as_of)
        self.record.data_fingerprint = data_fingerprint(self.spans)
        self.record.is_simulated = bool((self.spans["source"] == SIMULATED_SOURCE).any())
        return self.spans

    @contextmanager
    def committing(self) -> Iterator[None]:
        """Store the block's results, the alerts and the run's status together or not at all."""
        noted = list(failures.read_noted_failures(self.home)) if self.mode.is_real else []
        changed: list[Alert] = []
        with self.writer.transaction():
            yield
            if self.mode.is_real:
                changed += update_clock_alert(self.writer, self.record)
                changed += open_failure_alerts(self.writer, self.record, noted)
                with self._tolerating_a_bad_schedule():
                    changed += open_missed_run_alert(self.writer, self.record, self.settings)
            if self._keeps_alerts():
                changed += update_live_alerts(self.writer, self.record, self._list_findings())
            finish_run(self.writer, self.record)
        self.is_committed, self.changed_alerts = True, changed
        for failure in noted:
            failures.clear_note(self.home, failure)

    def publish(self) -> None:
        """Make what was committed visible in emas.duckdb, with the run's status as it now is."""
        if self.has_unpublished_changes:
            finish_run(self.writer, self.record)
            self.writer.publish()
            self.has_unpublished_changes = False

    def notify(self) -> None:
        """Send every message that is still owed, and after a daily run ping the monitor."""
        if not self.mode.is_real:
            return
        with self.tolerating_failure("Not every message could be sent"):
            messages = list(alert_messages(self.writer, self.record.as_of))
            with self.tolerating_failure("The morning message could not be written"):
                messages += self._morning_messages()
            for problem in deliver(self.writer, self.settings.alerts.urls, messages):
                self.degrade(problem)
        is_the_days_run = self.mode.kind == "live" and self.mode.speaks_for_today
        url = self.settings.alerts.heartbeat_url
        if is_the_days_run and not self.record.has_failed and (fault := ping(url)):
            self.degrade(fault)

    def record_failure(self, cause: str) -> set[str] | None:
        """Store and publish why the run stopped.

        Returns the channels that have had its alert, or None if it came too late to open one.
        """
        self.record.problems.append(cause)
        self.has_unpublished_changes = True
        if self.is_committed:
            self.publish()
            return None
        self.record.has_failed = True
        with self.committing():
            pass
        self.publish()
        self.notify()
        today, told = datetime.combine(now(), time.min), set()
        for alert in read_open_alerts(self.writer):
            if alert.subject == self.mode.name and cause in alert.message:
                told = read_channels_reached(self.writer, opening_key(alert), today)
        return told

    def _list_findings(self) -> list[Finding]:
        if self.record.has_failed:
            failure = Failure(self.mode.name, self.record.as_of, self.record.problems[-1])
            return [*self.findings, failure.finding]
        # Price alerts may watch any series, so they are not retired with those that no model uses.
        findings = [finding for finding in self.findings if finding.kind not in PRICE_KINDS]
        findings.append(Finding("failed_run", subject=self.mode.name))
        if self.mode.name == "live":
            findings += [Finding("missed_run"), Finding("failed_run", subject="partial")]
        if self.mode.kind != "tune":
            findings += judge_prices(self.writer, self.record, self.settings)
        return findings

    def _keeps_alerts(self) -> bool:
        if not self.mode.is_rehearsal:
            return self.mode.is_real
        # Rehearsals keep their own alerts, which only the latest origin so far may update.
        return self.record.as_of >= read_newest_as_of(self.writer, "live", has_rehearsals=True)

    def _morning_messages(self) -> list[Message]:
        """The message of the newest forecast issued at or after its morning's time, if any."""
        alerts, since = self.settings.alerts, now() - _MORNING_MESSAGE_OWED_FOR
        if alerts.morning_message and alerts.urls:
            for as_of in read_forecast_times(self.writer, since):
                if as_of >= morning_starts(self.settings.schedule.daily, as_of.date()):
                    language, sent_at = self.settings.language, self.record.as_of
                    return [morning_message(self.writer, language, as_of, sent_at)]
        return []

    @contextmanager
    def _tolerating_a_bad_schedule(self) -> Iterator[None]:
        """A bad cron line stops `emas serve`, but a run that was started otherwise can go on."""
        try:
            yield
        except InputRefusedError as error:
            self.degrade(str(error))


@contextmanager
def open_run(request: RunRequest) -> Iterator[Run]:
    """Take the writer's lock and record the run. However the block ends, that is published."""
    home, mode, started_at = request.home, request.mode, now()
    told: set[str] | None = None
    try:
        with open_writer(home, request.settings) as writer:
            run = Run(request, writer)
            mode = run.mode
            _explain_mode(run)
            try:
                yield run
            except BaseException as error:
                # With a full disk not even this can be stored; the first error is the one to show.
                with suppress(Exception):
                    told = run.record_failure(describe_error(error))
                raise
            # Again only if the housekeeping changed something.
            run.publish()
    except BaseException as error:
        if mode.is_real:
            _tell_failure(home, Failure(mode.name, started_at, describe_error(error)), told)
        raise
    if mode.is_real:
        failures.forget_told(home, mode.name)


@contextmanager
def reporting_failure(home: Home, mode: Mode) -> Iterator[None]:
    """Tell the channels of an error in the block, which comes before the run could be recorded."""
    started_at = now()
    try:
        yield
    except BaseException as error:
        if mode.is_real:
            _tell_failure(home, Failure(mode.name, started_at, describe_error(error)))
        raise


def _tell_failure(home: Home, failure: Failure, told: Collection[str] | None = None) -> None:
    """Tell the channels without the warehouse. `told` is None unless the failure is stored."""
    if told is None:
        failures.note_failure(home, failure)
    failures.report_failure(home, failure, told or ())


def _settle_mode(request: RunRequest, writer: Writer) -> Mode:
    """The requested mode, made a rehearsal or partial if the earlier runs call for that."""
    mode = request.mode
    # A run that repeats the origin of a real run is a rehearsal, however soon it follows.
    if mode.as_of and mode.as_of <= read_newest_as_of(writer, mode.kind, has_rehearsals=False):
        return replace(mode, is_rehearsal=True)
    if mode.kind == "live" and mode.is_real and _is_narrower_than_the_days_run(request, writer):
        return replace(mode, is_partial=True)
    return mode


def _is_narrower_than_the_days_run(request: RunRequest, writer: Writer) -> bool:
    """Whether its flags leave out models or steps that have been forecast today.

    Models and steps that were removed from the home's own settings do not count.
    """
    issued = read_horizons_issued(writer, (request.mode.as_of or now()).date())
    configured, asked = request.configured, request.settings
    return any(
        model not in select_models(asked.models) or asked.horizon < min(steps, configured.horizon)
        for model, steps in issued.items()
        if model in select_models(configured.models)
    )


def _explain_mode(run: Run) -> None:
    if run.mode.is_rehearsal:
        as_of = f"{run.record.as_of:%Y-%m-%d %H:%M}"
        logger.info("A rehearsal as of %s: nothing will be sent.", as_of)
    elif run.mode.is_partial:
        left_out = [id for id in run.configured.targets if id not in run.settings.targets]
        logger.info(
            "This run leaves out %s, so it does not count as the day's run. See it with "
            "`emas forecast --run %d`. To make the change last, make it in emas.toml.",
            ", ".join(left_out) or "models or steps that today's forecast has",
            run.record.run_id,
        )
