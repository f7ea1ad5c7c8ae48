"""The daily flow: collect, check, train, combine, score, alert, publish."""

from datetime import datetime
from typing import Any

from prefect import flow
from prefect.client.schemas import State

from flows import pipeline_tasks
from flows.runtime.artifacts import attach_artifacts
from flows.runtime.catch_up import run_name, skip_if_overtaken
from flows.runtime.flow_run import attempted_flow, final_state, shown_run
from flows.runtime.warming import warm_lanes
from flows.tune import retune_drifted
from tasks.forecast.run_settings import settings_for_run
from tasks.inform.report.page import write_report
from tasks.inform.running.endings import commit_forecasts, issue_forecasts, score_collected
from tasks.inform.running.recorded_run import Run
from tasks.inform.running.reporting import write_or_degrade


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
    with attempted_flow(home, "live", as_of) as attempt:
        settings = settings_for_run(attempt.home, targets=targets, models=models, horizon=horizon)
        if skipped := skip_if_overtaken(attempt.home, "live"):
            return skipped
        with shown_run(attempt, settings) as run:
            _forecast(run, fetch)
            issue_forecasts(run)
            pipeline_tasks.as_task("write", "report", lambda: write_or_degrade(run, write_report))
            attach_artifacts(run)
        retune_drifted(run)
        return final_state(run)


def _forecast(run: Run, fetch: bool) -> None:
    with warm_lanes(run.settings) as lanes:
        if fetch:
            pipeline_tasks.collect_sources(run)
        spans = run.read_spans()
        plan = pipeline_tasks.plan_targets(run, spans)
        fits, explored = pipeline_tasks.train_models(run, plan, lanes)
        # The checks gate nothing, so they wait for the core that combining leaves idle.
        with pipeline_tasks.checking_quality(run, spans, lanes) as quality:
            assessments = pipeline_tasks.assess_targets(run, plan, fits)
    commit_forecasts(run, spans, quality, fits, explored, assessments)


@flow(name="emas-collect", flow_run_name=run_name("collect"), persist_result=False)
def collect_flow(home: str | None = None) -> State[Any]:
    """Collect new prices and score the forecasts that were waiting for them."""
    with attempted_flow(home, "collect") as attempt:
        settings = settings_for_run(attempt.home)
        if skipped := skip_if_overtaken(attempt.home, "collect", "live"):
            return skipped
        with shown_run(attempt, settings) as run:
            pipeline_tasks.collect_sources(run)
            score_collected(run)
            attach_artifacts(run)
        retune_drifted(run)
        return final_state(run)
