"""The stages that the flows share, each as Prefect tasks around a plain function."""

import logging
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar, cast
from uuid import UUID

import pandas as pd
from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.runtime import task_run
from prefect.task_engine import run_task_sync

from flows.runtime.collection import run_as_tasks
from flows.runtime.lineage import find_dependencies, note_task
from flows.runtime.pool import Failure, Job, run_jobs, started_jobs
from flows.runtime.workers import Lane
from schemas.common.progress import progress
from schemas.errors import EmasError
from schemas.mode import Mode
from schemas.series import SELLING_PRICE_OF
from tasks.forecast.diagnostics.exploration import Exploration, explore
from tasks.forecast.fits.assessment import Assessment, assess
from tasks.forecast.fits.fold_cache import keep_folds, recall_folds
from tasks.forecast.fits.plan import Period, RunPlan, TargetPlan, plan_run
from tasks.forecast.fits.storage import Fit, trainings_of
from tasks.forecast.fits.training import Training, TrainingJob, train
from tasks.forecast.models.registry import MODELS
from tasks.forecast.tuning.chosen import ChosenParams
from tasks.inform.running.endings import record_source_health, weigh_checks
from tasks.inform.running.recorded_run import Run
from tasks.ingest.collecting import collect
from tasks.ingest.quality.stored_series import prepare_checks
from warehouse.checks import QualityCheck

logger = logging.getLogger("emas")
T = TypeVar("T")
_CHECK_SECONDS = 600


def as_task(stage: str, subject: str, work: Callable[[], T], siblings: Collection[str] = ()) -> T:
    """Run `work` in this process, as a task that the Prefect UI shows."""

    @task(
        name=stage, task_run_name=f"{stage} {subject}", cache_policy=NO_CACHE, persist_result=False
    )
    def run_work(work: Callable[[], T]) -> T:
        note_task(stage, subject, UUID(task_run.id))
        return work()

    dependencies = find_dependencies(stage, subject, siblings)
    return cast(T, run_task_sync(run_work, parameters={"work": work}, dependencies=dependencies))


def collect_sources(run: Run) -> None:
    logger.info("Collecting from the sources")
    record_source_health(
        run, collect(run.writer, run.settings, run.record.run_id, run_chains=run_as_tasks)
    )


def plan_targets(run: Run, spans: pd.DataFrame, period: Period | None = None) -> RunPlan:
    if spans.empty:
        raise EmasError(
            f"There are no prices up to {run.record.as_of:%Y-%m-%d}, and none could be collected. "
            "Load history with `emas import FILE`, or see emas at work offline with `emas demo`."
        )
    chosen = ChosenParams.load(run.writer, run.settings, Mode())
    work = partial(plan_run, spans, run.settings, chosen, run.record.as_of, period)
    plan = as_task("plan", "panels", work)
    if not plan.targets:
        raise EmasError(" ".join(plan.skipped.values()) + " To see emas at work, try `emas demo`.")
    for advice in plan.skipped.values():
        run.degrade(advice)
    return plan


@contextmanager
def checking_quality(
    run: Run, spans: pd.DataFrame, lanes: Sequence[Lane]
) -> Iterator[list[QualityCheck]]:
    """The last worker checks the series while the block runs. The list is filled after it."""
    for idle in lanes[:-1]:
        idle.close()
    logger.info("Checking the series")
    work = prepare_checks(run.writer, run.settings, spans, run.record.as_of)
    checks: list[QualityCheck] = []
    with started_jobs(lanes[-1:], [Job("check", "series", work, _CHECK_SECONDS)]) as ended:
        yield checks
        ((_, checked),) = ended
    # A failed check does not stop the forecast, so neither should a failure to check.
    if isinstance(checked, Failure):
        run.degrade(f"The series could not be checked: {checked.reason}")
    else:
        checks += checked.checks
        weigh_checks(run, checked)


def train_models(
    run: Run, plan: RunPlan, lanes: Sequence[Lane]
) -> tuple[list[Fit], dict[str, Exploration]]:
    """Every model for every target in parallel, and in a live run each panel's Granger tests."""
    trainings = [
        recall_folds(run.home.cache, job) for target in plan.targets for job in target.jobs
    ]
    about = _queue_jobs(plan, trainings, run.settings.model_timeout_seconds)
    outcomes: dict[int, Training | str] = {}
    explored = {}
    step = progress("Training", 0, len(about))
    logger.info("Training %d models on %d workers", len(trainings), len(lanes), extra=step)
    for done, (ended, result) in enumerate(run_jobs(lanes, list(about)), start=1):
        what, step = about[ended], progress("Training", done, len(about))
        logger.info("[%d/%d] %s %s", done, len(about), ended.stage, ended.subject, extra=step)
        if isinstance(result, Failure):
            run.degrade(f"Task '{ended.stage} {ended.subject}' failed: {result.reason}.")
            outcomes[id(what)] = result.reason
            continue
        if isinstance(what, TargetPlan):
            explored[what.target] = result
            continue
        outcomes[id(what)] = training = what.complete(result)
        keep_folds(run.home.cache, what, training)
        # A fold of long ago may never be mended, and must not degrade every run for years.
        report = logger.warning if what.live_origin else run.degrade
        for error in training.fold_errors:
            report(f"{ended.subject} has no backtest for the {error}.")
    return [Fit(job, outcomes[id(job)]) for job in trainings], explored


def _queue_jobs(
    plan: RunPlan, trainings: Sequence[TrainingJob], limit_seconds: float
) -> dict[Job[Any], TrainingJob | TargetPlan]:
    """Networks at the front, and at the back the work that others reuse: both ends start first."""

    def about_training(jobs: Iterable[TrainingJob]) -> dict[Job[Any], TrainingJob | TargetPlan]:
        return {
            Job(
                "train",
                f"{job.history.target.id} {job.model.name}",
                partial(train, job.remainder()),
                limit_seconds * max(job.parts, 1),
                stays_in_front=job.model.uses_tensorflow and job.fits <= 1,
            ): job
            for job in jobs
        }

    ordered = sorted(
        trainings,
        key=lambda job: (not job.model.uses_tensorflow, list(MODELS).index(job.model.name)),
    )
    about = about_training(ordered)
    for target in (target for target in plan.targets if not target.period):
        work = partial(explore, target.history.without_quotes().panel(target.as_of))
        about[Job("granger", target.target, work, limit_seconds)] = target
    return about


def assess_targets(run: Run, plan: RunPlan, fits: Sequence[Fit]) -> list[Assessment]:
    logger.info("Combining and scoring", extra=progress("Combining", 0, len(plan.targets)))
    assessed: dict[str, Assessment] = {}
    for done, target in enumerate(plan.targets, start=1):
        trained = trainings_of(target.target, fits)
        if "naive" in trained:
            selling = SELLING_PRICE_OF.get(target.target, "")
            work = partial(assess, target, trained, assessed.get(selling))
            assessed[target.target] = as_task("combine", target.target, work, siblings=[selling])
        else:
            run.degrade(f"{target.target} has no forecast, since none is issued without naive.")
        step = progress("Combining", done, len(plan.targets))
        logger.info("[%d/%d] combine %s", done, len(plan.targets), target.target, extra=step)
    if not assessed:
        raise EmasError(f"No target could be forecast. {run.record.problems[0]}")
    return list(assessed.values())
