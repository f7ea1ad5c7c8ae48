"""Turns findings into stored alerts: for a run, for runs that were lost, and for replayed days."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pandas as pd

from schemas.settings import MAX_HORIZON_STEPS, AlertSettings, Settings
from tasks.forecast.evaluation.scoring import outcomes_of_stored, score
from tasks.forecast.evaluation.steps import grid_through
from tasks.forecast.fits.assessment import Assessment
from tasks.forecast.panel.history import History
from tasks.inform.monitoring.delivery import opening_key
from tasks.inform.monitoring.drift import FirstSteps, judge_errors
from tasks.inform.monitoring.failures import KILLED, Failure, channels_told
from tasks.inform.monitoring.findings import RELAPSE_WITHIN, Finding, Ledger
from tasks.inform.monitoring.operations import judge_freshness, judge_held_back, judge_series
from tasks.inform.monitoring.routes import judge_stuck_prices
from tasks.inform.monitoring.schedule import OVERDUE_AFTER, judge_clock, judge_schedule
from warehouse.alerts import (
    Alert,
    backdate_future_alerts,
    delete_replayed_alerts,
    read_alerts,
    record_delivery,
    save_alerts,
)
from warehouse.connection import Warehouse
from warehouse.issued import RECORD_WINDOW
from warehouse.results import append_scores, read_issued, read_track_record
from warehouse.runs import RunRecord, read_killed_runs, read_last_daily_attempt
from warehouse.writer import Writer

_LIVE_SCORING_WINDOW = timedelta(days=365)


def score_and_watch(
    warehouse: Warehouse, run: RunRecord, spans: pd.DataFrame, settings: Settings
) -> list[Finding]:
    """Score the live forecasts whose prices have arrived, and look for drift and missing prices."""
    findings = list(judge_series(spans, settings, run.as_of))
    findings += judge_stuck_prices(spans, settings.catalogue)
    for target in settings.targets:
        findings.append(judge_held_back(warehouse, target, run.as_of))
        history = History(spans, settings.catalogue, target, ())
        append_scores(
            warehouse, run.run_id, "live", score_live_forecasts(warehouse, history, run.as_of)
        )
        findings += judge_live_errors(warehouse, history, run.as_of, settings.alerts)
    return findings


def score_live_forecasts(warehouse: Warehouse, history: History, as_of: datetime) -> pd.DataFrame:
    """Scores of the live forecasts whose prices arrived in the year to the last price.

    The year does not move with the clock, so the scores change only when a price does.
    """
    last_day = max(history.posting_days(as_of).tolist(), default=as_of.date())
    target, since = history.target.id, last_day - _LIVE_SCORING_WINDOW
    steps = grid_through(MAX_HORIZON_STEPS).tolist()
    issued = read_issued(warehouse, target, ["live"], steps, since, as_of)
    return score(target, outcomes_of_stored(issued, history, as_of))


def judge_live_errors(
    warehouse: Warehouse, history: History, as_of: datetime, settings: AlertSettings
) -> Iterator[Finding]:
    """Look for drift in the live or replayed forecasts, against the backtest before them."""
    target, since = history.target.id, (as_of - RECORD_WINDOW).date()
    issued = read_issued(warehouse, target, ["live", "replay"], [1], since, as_of)
    dates = issued["target_date"].to_numpy("datetime64[D]")
    issued = issued.assign(actual=history.actuals(dates, as_of)).dropna(subset="actual")
    if issued.empty:
        return
    first_issued = issued["target_date"].min()
    rows = pd.concat([read_track_record(warehouse, target, first_issued.date()), issued])
    yield from judge_errors(FirstSteps.from_rows(target, rows, first_issued.date()), settings)


def update_live_alerts(
    warehouse: Warehouse, run: RunRecord, findings: Iterable[Finding]
) -> list[Alert]:
    """Apply the findings to the stored alerts, and return those that opened or resolved."""
    since = run.as_of - 10 * RELAPSE_WITHIN
    ledger = Ledger(read_alerts(warehouse, run.alert_ledger, since))
    changed = ledger.update(findings, run.as_of)
    save_alerts(warehouse, run.run_id, run.alert_ledger, ledger.alerts)
    return changed


def open_failure_alerts(writer: Writer, run: RunRecord, noted: Sequence[Failure]) -> list[Alert]:
    """Open an alert for each kind of run that failed unrecorded or was killed.

    A channel that was told at the time is not told again, and still hears of the recovery.
    """
    killed = [Failure(kind, at, KILLED) for kind, at in read_killed_runs(writer, run.run_id)]
    newest_of_kind = {failure.kind: failure for failure in killed}
    for note in noted:
        # A note gives the real cause, so it wins, unless a later run of its kind was killed.
        if newest_of_kind.get(note.kind, note).at < note.at + OVERDUE_AFTER:
            newest_of_kind[note.kind] = note
    opened = []
    for failure in newest_of_kind.values():
        then = replace(run, as_of=min(failure.at, run.as_of))
        told = channels_told(writer.home, failure)
        # If no channel was told, as after a power cut, a new alert replaces any that is open.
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
    findings = judge_schedule(settings.schedule, last_run_at, run.as_of)
    return update_live_alerts(writer, run, findings)


def update_clock_alert(writer: Writer, run: RunRecord) -> list[Alert]:
    """Open an alert if runs are dated in the future, and backdate the alerts that they left."""
    backdate_future_alerts(writer, run.as_of)
    return update_live_alerts(writer, run, [judge_clock(writer)])


def replay_alerts(assessment: Assessment, settings: AlertSettings) -> list[Alert]:
    """The alerts that each morning of the period would have raised, from what it knew."""
    history, origins = assessment.plan.history, assessment.issued.states
    rows = assessment.first_steps()
    actuals, _ = history.first_actuals(rows["target_date"].to_numpy("datetime64[D]"))
    record = FirstSteps.from_rows(
        history.target.id, rows.assign(actual=actuals), origins.moments[0].item().date()
    )
    known_at = np.maximum.accumulate(history.first_actuals(record.dates)[1])
    n_scored = np.searchsorted(known_at, origins.moments, side="right")
    ledger = Ledger()
    for moment, last_date, n in zip(
        origins.moments.tolist(), origins.last_dates.tolist(), n_scored, strict=True
    ):
        ledger.update(judge_errors(record.through(n), settings), moment)
        ledger.update([judge_freshness(history.target, last_date, moment, is_target=True)], moment)
    return ledger.alerts


def store_replayed_alerts(
    warehouse: Warehouse, run_id: int, assessment: Assessment, settings: AlertSettings
) -> None:
    issued = assessment.issued
    first, last = issued.states.moments[[0, -1]].tolist()
    delete_replayed_alerts(warehouse, assessment.plan.target, issued.models, first, last)
    save_alerts(warehouse, run_id, "replay", replay_alerts(assessment, settings))
