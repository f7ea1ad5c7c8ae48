"""The tuning flow: search within a time budget, then confirm on later data."""

import logging
import time
from collections.abc import Sequence
from datetime import datetime
from typing import Any

from prefect import flow
from prefect.client.schemas import State

from flows.catch_up import run_name, skip_if_overtaken
from flows.pool import Failure, Job, run_jobs
from flows.run import attempted_flow, final_state, shown_run
from flows.workers import Lane, open_lanes
from tasks.forecasting.request import settings_for_run
from tasks.running.run import Run
from tasks.tuning.chosen import ChosenParams
from tasks.tuning.contest import decide, list_scorings
from tasks.tuning.plan import find_drifted, plan_searches
from tasks.tuning.search import Search
from warehouse.tuning import Decision, Trial, append_decision, append_trial

logger = logging.getLogger("emas")
# The rest of the budget is kept for confirming the winners.
_SEARCH_SHARE_OF_BUDGET = 0.7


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
        _search(run, lanes, searches)
        decisions = _confirm(run, lanes, searches)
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


def _search(run: Run, lanes: Sequence[Lane], searches: Sequence[Search]) -> None:
    """In rounds, so that every search gets its turn. Each trial is stored as it ends."""
    last_start = time.monotonic() + _SEARCH_SHARE_OF_BUDGET * run.settings.tuning.budget_seconds
    limit_seconds, each_round = run.settings.model_timeout_seconds, -(-len(lanes) // len(searches))
    while time.monotonic() < last_start:
        about = {
            Job(
                "trial", search.subject, search.scoring(params, search.search_period), limit_seconds
            ): (search, params)
            for search in searches
            for params in search.propose(each_round)
        }
        if not about:
            return
        for job, result in run_jobs(lanes, list(about), last_start):
            search, params = about[job]
            if isinstance(result, Failure):
                trial = Trial(params, None, error=result.reason)
            else:
                trial = Trial(params, result.ratio_to_naive, result.seconds)
            search.trials.append(trial)
            append_trial(
                run.writer, run.record.run_id, search.target, search.model, search.study, trial
            )
            logger.info(
                "%s, trial %d: %s", search.subject, len(search.trials), trial.error or result
            )


def _confirm(run: Run, lanes: Sequence[Lane], searches: Sequence[Search]) -> list[Decision]:
    chosen = ChosenParams.load(run.writer, run.settings)
    limit_seconds = run.settings.model_timeout_seconds
    contests = []
    for search in searches:
        in_use = chosen.at(search.target, search.model, run.record.as_of).model_dump()
        scorings = list_scorings(search, in_use)
        contests.append([Job("confirm", search.subject, work, limit_seconds) for work in scorings])
    scores = {
        job: None if isinstance(result, Failure) else result.ratio_to_naive
        for job, result in run_jobs(lanes, [job for jobs in contests for job in jobs])
    }
    return [
        decide(search.best(), *(scores[job] for job in jobs))
        for search, jobs in zip(searches, contests, strict=True)
    ]
