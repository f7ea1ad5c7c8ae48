"""The tuning flow: search within a time budget, then confirm on later data."""

import logging
import time
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any

from prefect import flow
from prefect.client.schemas import State

from flows.catch_up import run_name, skip_if_overtaken
from flows.pool import Failure, Job, run_jobs
from flows.run import Run, recorded_run
from flows.workers import Lane, open_lanes
from schemas.clock import to_jakarta
from schemas.errors import EmasError
from schemas.home import Home
from tasks.forecasting.request import settings_for_run
from tasks.models.registry import MODELS, RECOMMENDED, select_models
from tasks.panel.history import History
from tasks.tuning.chosen import ChosenParams
from tasks.tuning.search import Search, decide, free_space, preset_space
from tasks.tuning.trial import MIN_POSTINGS_TO_TUNE, split_periods
from warehouse.tuning import Decision, Trial, append_decision, append_trial, read_trials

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
    place = Home.locate(home)
    settings = settings_for_run(place, targets=targets, models=models, tuning=tuning)
    if skipped := skip_if_overtaken(place, "tune"):
        return skipped
    with recorded_run(place, settings, "tune", as_of and to_jakarta(as_of)) as run:
        searches = list(_plan_searches(run, preset))
        if not searches:
            raise EmasError(
                " ".join(run.record.problems) or "None of these models has settings to tune."
            )
        with open_lanes(settings) as lanes:
            _search(run, lanes, searches)
            decisions = _confirm(run, lanes, searches)
        with run.committing():
            for search, decision in zip(searches, decisions, strict=True):
                target, as_of = search.history.target.id, run.record.as_of
                append_decision(
                    run.writer, run.record.run_id, target, search.model, as_of, decision
                )
        run.announce()
    return run.final_state()


def retune_drifted(run: Run) -> None:
    """A drift alert that has just opened sets off a short search; for `recommended`, of all."""
    opened = [a for a in run.changed_alerts if a.kind == "smape_drift" and not a.resolved_at]
    selected = select_models(run.settings.models)
    drifted = {alert.model for alert in opened}
    models = [
        model
        for model in selected
        if model in MODELS and free_space(model, run.settings) and drifted & {model, RECOMMENDED}
    ]
    if models and (budget_seconds := run.settings.tuning.drift_budget_seconds):
        logger.info("Re-tuning after drift: %s", ", ".join(models))
        # A failed search is recorded as its own run, and takes nothing from the forecast.
        tune_flow(
            run.record.as_of,
            sorted({str(alert.target) for alert in opened}),
            models,
            {"budget_seconds": budget_seconds},
            home=str(run.home.root),
            return_state=True,
        )


def _plan_searches(run: Run, preset: str | None) -> Iterator[Search]:
    settings, spans = run.settings, run.read_spans()
    models = [model for model in select_models(settings.models) if model != RECOMMENDED]
    spaces = (
        dict([preset_space(preset)]) if preset else {m: free_space(m, settings) for m in models}
    )
    for target in settings.targets:
        history = History(spans, settings.catalogue, target, settings.drivers)
        if not (periods := split_periods(history, run.record.as_of)):
            run.degrade(f"{target} needs {MIN_POSTINGS_TO_TUNE} prices to be tuned. Import more.")
            continue
        for model, space in spaces.items():
            if space and MODELS[model].serves(history.target):
                search = Search(history, model, space, settings, *periods)
                search.trials = read_trials(run.writer, search.study)
                yield search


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
            target = search.history.target.id
            append_trial(run.writer, run.record.run_id, target, search.model, search.study, trial)
            logger.info(
                "%s, trial %d: %s", search.subject, len(search.trials), trial.error or result
            )


def _confirm(run: Run, lanes: Sequence[Lane], searches: Sequence[Search]) -> list[Decision]:
    chosen, limit_seconds = (
        ChosenParams.load(run.writer, run.settings),
        run.settings.model_timeout_seconds,
    )
    contests = []
    for search in searches:
        in_use = chosen.at(search.history.target.id, search.model, run.record.as_of).model_dump()
        best = search.best()
        bouts = [(in_use, search.search_period), (in_use, search.holdout_period)]
        bouts = [(best.params, search.holdout_period), *bouts] if best else []
        contests.append(
            (
                best,
                [
                    Job("confirm", search.subject, search.scoring(*bout), limit_seconds)
                    for bout in bouts
                ],
            )
        )
    scores = {
        job: None if isinstance(result, Failure) else result.ratio_to_naive
        for job, result in run_jobs(lanes, [job for _, jobs in contests for job in jobs])
    }
    return [
        decide(best, *(scores[job] for job in jobs))
        if best
        else Decision("No trial finished within the budget.")
        for best, jobs in contests
    ]
