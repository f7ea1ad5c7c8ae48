"""The tuning flow: search within a time budget, then confirm on later data."""

import logging
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from prefect import flow
from prefect.client.schemas import State
from prefect.futures import as_completed

from flows.parameters import AsOf, HomeFolder, Models, Preset, Targets, Tuning
from flows.pipeline import finish
from flows.runtime.catch_up import run_name, skip_if_overtaken, watched
from flows.runtime.flow_run import final_state, open_flow_run
from schemas.home import Home
from schemas.mode import Mode
from tasks.forecast.tuning.chosen import ChosenParams
from tasks.forecast.tuning.plan import find_drifted, plan_searches, preset_space
from tasks.forecast.tuning.rounds import confirm_winners, run_trials
from tasks.forecast.tuning.search import Scoring
from tasks.forecast.tuning.trial import TrialScore
from tasks.run.life_cycle import Run
from tasks.run.prefect_tasks import commit, large, score_settings
from tasks.run.workers import Workers, describe_failure, open_workers

logger = logging.getLogger("emas")


@flow(name="emas-tune", flow_run_name=run_name("tune"), persist_result=False)
@watched("tune")
def tune_flow(
    as_of: AsOf = None,
    targets: Targets = None,
    models: Models = None,
    tuning: Tuning = None,
    preset: Preset = None,
    home: HomeFolder = None,
) -> State[Any]:
    """Search each model's settings, and adopt those that also win on later data."""
    place, mode = Home.locate(home), Mode.at("tune", as_of)
    if skipped := skip_if_overtaken(place, "tune"):
        return skipped
    if preset:
        models = [preset_space(preset)[0]]
    with open_flow_run(place, mode, targets=targets, models=models, tuning=tuning) as run:
        writer, settings, spans = run.writer, run.settings, run.read_spans()
        searches, untunable = plan_searches(writer, spans, settings, run.record.as_of, preset)
        for advice in untunable:
            run.degrade(advice)
        with open_workers(settings) as workers:
            trying, confirming = (partial(_score, run, workers, of) for of in ("trial", "confirm"))
            run_trials(writer, run.record.run_id, settings, searches, trying, len(workers))
            chosen = ChosenParams.load(writer, settings, run.mode)
            decisions = confirm_winners(chosen, run.record.as_of, searches, confirming)
        finish(run, commit(run, decisions=large(list(zip(searches, decisions, strict=True)))))
    return final_state(run)


def retune_drifted(run: Run) -> None:
    """Start a short search for the models whose drift alert this run has just opened."""
    targets, models = find_drifted(run.changed_alerts, run.settings)
    budget_seconds = run.settings.tuning.drift_budget_seconds
    if models and budget_seconds and run.mode.speaks_for_today:
        logger.info("Re-tuning after drift: %s", ", ".join(models))
        tuning, home = {"budget_seconds": budget_seconds}, str(run.home.root)
        # A failed search is recorded as its own run, and takes nothing from the forecast.
        tune_flow(None, targets, models, tuning, home=home, return_state=True)


def _score(
    run: Run, workers: Workers, stage: str, scorings: Sequence[Scoring], last_start: float
) -> Iterator[tuple[Scoring, TrialScore | str]]:
    futures = score_settings.map(run, workers, stage, large(scorings), last_start)
    about = dict(zip(futures, scorings, strict=True))
    for future in as_completed(list(futures)):
        result: object = future.result(raise_on_failure=False)
        if isinstance(result, Exception):
            yield about[future], describe_failure(result)
        elif isinstance(result, TrialScore):
            yield about[future], result
