"""Flows over past days: the backtest, and the replay, which also raises the alerts."""

from datetime import date, time
from typing import Any, Literal

from prefect import flow
from prefect.client.schemas import State

from flows import pipeline_tasks
from flows.runtime.artifacts import attach_artifacts
from flows.runtime.flow_run import attempted_flow, final_state, shown_run
from flows.runtime.warming import warm_lanes
from schemas.common.clock import ORIGIN_TIME
from tasks.forecast.fits.plan import Period
from tasks.forecast.fits.storage import store_assessment, store_fits
from tasks.forecast.run_settings import settings_for_run
from tasks.inform.monitoring.alerting import store_replayed_alerts


@flow(name="emas-past", flow_run_name="{kind} {first_day} to {last_day}", persist_result=False)
def past_flow(
    kind: Literal["backtest", "replay"],
    first_day: date,
    last_day: date,
    flags: dict[str, Any],
    home: str | None = None,
    asked_at: time = ORIGIN_TIME,
) -> State[Any]:
    """Forecast from one hour of each posting day, and score against today's knowledge."""
    with (
        attempted_flow(home, kind) as attempt,
        shown_run(attempt, settings_for_run(attempt.home, **flags)) as run,
    ):
        with warm_lanes(run.settings) as lanes:
            period = Period(first_day, last_day, asked_at)
            plan = pipeline_tasks.plan_targets(run, run.read_spans(), period)
            fits, _ = pipeline_tasks.train_models(run, plan, lanes)
        assessments = pipeline_tasks.assess_targets(run, plan, fits)
        with run.committing():
            store_fits(run.writer, run.record.run_id, fits)
            for assessment in assessments:
                store_assessment(run.writer, run.record, assessment)
                if kind == "replay":
                    store_replayed_alerts(
                        run.writer, run.record.run_id, assessment, run.settings.alerts
                    )
        attach_artifacts(run)
    return final_state(run)
