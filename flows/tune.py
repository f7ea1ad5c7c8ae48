"""The tuning flow: search within a time budget, then confirm on later data."""

import logging
from collections.abc import Iterator, Sequence
from datetime import datetime
from functools import partial
from typing import Any

from prefect import flow
from prefect.client.schemas import State

from flows.runtime.catch_up import run_name, skip_if_overtaken
from flows.runtime.flow_run import attempted_flow, final_state, shown_run
from flows.runtime.pool import Failure, Job, run_jobs
from flows.runtime.workers import Lane, open_lanes
from schemas.mode import Mode
from tasks.forecast.run_settings import settings_for_run
from tasks.forecast.tuning.chosen import ChosenParams
from tasks.forecast.tuning.plan import find_drifted, plan_searches
from tasks.forecast.tuning.rounds import Scoring, confirm_winners, run_trials
from tasks.forecast.tuning.trial import TrialScore
from tasks.inform.running.recorded_run import Run
from warehouse.tuning import append_decision

logger = logging.getLogger("emas")


@flow(name="emas-tune", flow_run_name=run_name("tune"), persist_result=False)
def tune_flow(
    as_of: datetime | None = None,
    targets: list[str] | None = None,
    models: list[str] | None = None,
    tuning: dict[str, Any] | None = None,
    preset: str | None = None,
    home: str | None = None,
) -> State[Any]:
    """Search each model's settings, and adopt those that also win on later data."""
    with attempted_flow(home, "tune", as_of) as attempt:
        settings = settings_for_run(attempt.home, targets=targets, models=models, tuning=tuning)
        if skipped := skip_if_overtaken(attempt.home, "tune"):
            return skipped
        with shown_run(attempt, settings) as run:
            _tune(run, preset)
            run.announce()
        return final_state(run)


def _tune(run: Run, preset: str | None) -> None:
    spans = run.read_spans()
    searches, untunable = plan_searches(run.writer, spans, run.settings, run.record.as_of, preset)
    for advice in untunable:
        run.degrade(advice)
    with open_lanes(run.settings) as lanes:
        trying, confirming = (partial(_score, run, lanes, stage) for stage in ("trial", "confirm"))
        run_trials(run.writer, run.record.run_id, run.settings, searches, trying, len(lanes))
        chosen = ChosenParams.load(run.writer, run.settings, Mode())
        decisions = confirm_winners(chosen, run.record.as_of, searches, confirming)
    with run.committing():
        run_id, chosen_at = run.record.run_id, run.record.as_of
        for search, decision in zip(searches, decisions, strict=True):
            append_decision(run.writer, run_id, search.target, search.model, chosen_at, decision)


def retune_drifted(run: Run) -> None:
    """A drift alert that has just opened sets off a short search."""
    targets, models = find_drifted(run.changed_alerts, run.settings)
    if models and (budget_seconds := run.settings.tuning.drift_budget_seconds):
        logger.info("Re-tuning after drift: %s", ", ".join(models))
        # A failed search is recorded as its own run, and takes nothing from the forecast.
        tune_flow(
            run.record.as_of if run.record.is_rehearsal else None,
            targets,
            models,
            {"budget_seconds": budget_seconds},
            home=str(run.home.root),
            return_state=True,
        )


def _score(
    run: Run, lanes: Sequence[Lane], stage: str, scorings: Sequence[Scoring], last_start: float
) -> Iterator[tuple[Scoring, TrialScore | str]]:
    limit_seconds = run.settings.model_timeout_seconds
    about = {Job(stage, each.subject, each.work, limit_seconds): each for each in scorings}
    for job, result in run_jobs(lanes, list(about), last_start):
        yield about[job], result.reason if isinstance(result, Failure) else result
