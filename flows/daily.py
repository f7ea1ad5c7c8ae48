"""The daily flow: collect, check, train, combine, score, alert, publish."""

from datetime import datetime
from typing import Any

from prefect import flow
from prefect.client.schemas import State

from flows import stages
from flows.artifacts import attach_artifacts
from flows.catch_up import run_name, skip_if_overtaken
from flows.run import Run, recorded_run
from flows.tune import retune_drifted
from schemas.clock import now, to_jakarta
from schemas.home import Home
from tasks.forecasting.request import settings_for_run
from tasks.forecasting.storage import store_assessment, store_exploration, store_fits
from tasks.monitoring.operations import judge_fits, retire_unused
from tasks.monitoring.watch import score_and_watch
from tasks.report.answer import morning_message
from tasks.report.page import write_report
from tasks.retention import apply_retention
from warehouse.alerts import read_open_alerts
from warehouse.checks import append_quality_checks


@flow(name="emas-daily", flow_run_name=run_name("forecast"), persist_result=False)
def daily_flow(
    as_of: datetime | None = None,
    fetch: bool = True,
    targets: list[str] | None = None,
    models: list[str] | None = None,
    horizon: int | None = None,
    home: str | None = None,
) -> State[Any]:
    """Retrain every model and issue a new version of the forecasts."""
    place = Home.locate(home)
    settings = settings_for_run(place, targets=targets, models=models, horizon=horizon)
    if skipped := skip_if_overtaken(place, "live"):
        return skipped
    with recorded_run(place, settings, "live", as_of and to_jakarta(as_of)) as run:
        if fetch:
            stages.collect_sources(run)
        if not as_of:
            # Only now, so that what was just collected counts as known.
            run.record.as_of = now()
        _forecast(run)
        apply_retention(run.writer, place, settings.retention)
        run.publish()
        if settings.alerts.morning_message:
            run.announce(morning_message(run.writer, settings.language, run.record.as_of))
        else:
            run.announce()
        stages.as_task(
            "write", "report", lambda: write_report(run.writer, place, settings.language)
        )
        attach_artifacts(run)
    retune_drifted(run)
    return run.final_state()


def _forecast(run: Run) -> None:
    spans = run.read_spans()
    plan = stages.plan_targets(run, spans)
    quality = stages.check_quality(run, spans)
    fits, explored = stages.train_models(run, plan)
    run.findings += judge_fits(fits)
    assessments = stages.assess_targets(run, plan, fits)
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


@flow(name="emas-collect", flow_run_name=run_name("collect"), persist_result=False)
def collect_flow(home: str | None = None) -> State[Any]:
    """Collect new prices and score the forecasts that were waiting for them."""
    place = Home.locate(home)
    settings = settings_for_run(place)
    if skipped := skip_if_overtaken(place, "collect", "live"):
        return skipped
    with recorded_run(place, settings, "collect", None) as run:
        stages.collect_sources(run)
        run.record.as_of = now()
        with run.committing():
            run.findings += score_and_watch(run.writer, run.record, run.read_spans(), settings)
        run.announce()
        attach_artifacts(run)
    retune_drifted(run)
    return run.final_state()
