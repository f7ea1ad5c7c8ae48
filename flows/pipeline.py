"""The wiring that the flows share: collecting, training and combining, and the ending."""

import logging
from typing import Any

from prefect.futures import PrefectFuture, as_completed

from flows.runtime.artifacts import attach_artifacts
from schemas.common.progress import progress
from tasks.forecast.fits.plan import RunPlan
from tasks.ingest.fetching.summary import CollectionSummary
from tasks.run import housekeeping
from tasks.run.life_cycle import Run
from tasks.run.prefect_tasks import (
    collect_chain,
    combine,
    large,
    may_fail,
    notify,
    publish,
    train_model,
    validate_and_store,
    write_report,
)
from tasks.run.stages import TargetForecast, choose_sources
from tasks.run.workers import Workers
from warehouse.runs import RunRecord

logger = logging.getLogger("emas")
# For each target, the task of each of its models.
Fits = list[list[PrefectFuture[Any]]]


def collect(run: Run) -> CollectionSummary:
    """Ask the chains of sources side by side, then validate and store what they answered."""
    sources = choose_sources(run)
    chains = collect_chain.map(large(sources), list(sources.chains))
    return validate_and_store(run, large(sources), [large(chain) for chain in chains])


def train_models(run: Run, workers: Workers, plan: RunPlan) -> Fits:
    """Start training every model for every target, in parallel."""
    total = sum(len(target.jobs) for target in plan.targets)
    step = progress("Training", 0, total)
    logger.info("Training %d models on %d workers", total, len(workers), extra=step)
    return [
        list(train_model.map(run, workers, large(target.jobs), wait_for=[large(plan)]))
        for target in plan.targets
    ]


def wait_for_training(fits: Fits) -> None:
    """Log the progress of the training tasks until all have ended."""
    every = [fit for of_target in fits for fit in of_target]
    total = len(every)
    for done, _ in enumerate(as_completed(every), start=1):
        logger.info("[%d/%d] trained", done, total, extra=progress("Training", done, total))


def combine_targets(run: Run, plan: RunPlan, fits: Fits) -> list[TargetForecast]:
    """Combine the models of each target, without those that failed."""
    forecasts: dict[str | None, TargetForecast] = {}
    total = len(plan.targets)
    logger.info("Combining and scoring", extra=progress("Combining", 0, total))
    # In turn, since this work holds Python's lock, and threads would only slow each other.
    for target, its_fits in zip(plan.targets, fits, strict=True):
        selling = forecasts.get(target.selling_target)
        forecasts[target.target] = combine(run, large(target), may_fail(its_fits), selling)
        step = progress("Combining", len(forecasts), total)
        logger.info("[%d/%d] combined", len(forecasts), total, extra=step)
    return list(forecasts.values())


def finish(run: Run, committed: RunRecord, checked: Any = None) -> None:
    """The one ending after a commit: publish, notify, and then the housekeeping."""
    published = publish(run, wait_for=[committed])
    notify(run, wait_for=[published])
    if housekeeping.changes_report(run):
        write_report(run, checked, wait_for=[published])
    if run.mode.kind == "live":
        housekeeping.clean_up(run)
    with run.tolerating_failure("The run's tables could not be sent to Prefect"):
        attach_artifacts(run)
