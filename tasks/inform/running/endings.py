"""How the daily run and the collecting run end: commit, publish, tell."""

from collections.abc import Mapping, Sequence

import pandas as pd

from tasks.forecast.diagnostics.exploration import Exploration
from tasks.forecast.fits.assessment import Assessment
from tasks.forecast.fits.storage import Fit, store_assessment, store_exploration, store_fits
from tasks.forecast.run_settings import settings_for_run
from tasks.inform.monitoring.alerting import score_and_watch
from tasks.inform.monitoring.heartbeat import ping
from tasks.inform.monitoring.operations import judge_fits, judge_quality, retire_unused
from tasks.inform.monitoring.routes import judge_sources
from tasks.inform.running.recorded_run import Run
from tasks.inform.running.retention import apply_retention
from tasks.ingest.fetching.summary import CollectionSummary
from tasks.ingest.quality.series_checks import CheckedSeries
from warehouse.alerts import read_open_alerts
from warehouse.checks import QualityCheck, append_quality_checks


def record_source_health(run: Run, collected: CollectionSummary) -> None:
    """What a collection means for the run's alerts and its status."""
    run.findings += judge_sources(collected, run.settings.targets, read_open_alerts(run.writer))
    for problem in collected.problems:
        run.degrade(problem)


def weigh_checks(run: Run, checked: CheckedSeries) -> None:
    """Likewise for the checks on whole series."""
    run.findings += judge_quality(checked.checks, read_open_alerts(run.writer))
    for check in checked.checks:
        if not check.is_passed:
            run.degrade(f"Quality check {check.check_name} failed: {check.message}")
    try:
        checked.write_docs(run.home.reports / "data-docs")
    except OSError as error:
        run.degrade(f"The Data Docs could not be written: {error}")


def commit_forecasts(
    run: Run,
    spans: pd.DataFrame,
    quality: Sequence[QualityCheck],
    fits: Sequence[Fit],
    explored: Mapping[str, Exploration],
    assessments: Sequence[Assessment],
) -> None:
    run.findings += judge_fits(fits)
    with run.committing():
        append_quality_checks(run.writer, run.record.run_id, quality)
        store_fits(run.writer, run.record.run_id, fits)
        for target, exploration in explored.items():
            store_exploration(run.writer, run.record.run_id, target, exploration)
        for assessment in assessments:
            store_assessment(run.writer, run.record, assessment)
        run.findings += score_and_watch(run.writer, run.record, spans, run.settings)
        # Flags narrow one run, so only what the home's own settings also leave out is retired.
        in_use = [run.settings, settings_for_run(run.home)]
        run.findings = retire_unused(run.findings, read_open_alerts(run.writer), in_use)


def issue_forecasts(run: Run) -> None:
    """Publish what was committed, and only then tell the channels and the monitor."""
    apply_retention(run.writer, run.home, run.settings.retention)
    run.publish()
    run.announce()
    if run.attempt.should_notify and (fault := ping(run.settings.alerts.heartbeat_url)):
        run.degrade(fault)


def score_collected(run: Run) -> None:
    """Score the forecasts that were waiting for the prices just collected."""
    spans = run.read_spans()
    with run.committing():
        run.findings += score_and_watch(run.writer, run.record, spans, run.settings)
    run.announce()
