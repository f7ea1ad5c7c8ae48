"""The wiring that the flows share: collecting, training and combining, and the ending."""

import logging
from functools import partial
from typing import Any

from prefect.futures import PrefectFuture, as_completed

from flows.runtime.artifacts import attach_artifacts
from schemas.common.progress import progress
from tasks.forecast.fits.plan import RunPlan
from tasks.ingest.collecting import CollectionPlan, map_chains
from tasks.ingest.fetching.chains import Attempt, run_chain
from tasks.ingest.fetching.contract import RequestContext
from tasks.run import housekeeping
from tasks.run.life_cycle import Run
from tasks.run.prefect_tasks import (
    collect_chain,
    combine,
    fetch_source,
    large,
    may_fail,
    notify,
    publish,
    tolerate,
    train_model,
    validate_and_store,
    write_report,
)
from tasks.run.stages import choose_sources
from tasks.run.workers import Workers
from warehouse.runs import RunRecord

logger = logging.getLogger("emas")
# For each target, the task of each of its models.
Fits = list[list[PrefectFuture[Any]]]


def collect(run: Run) -> Any:
    """Ask the chains of sources side by side, then validate and store what they answered."""
    sources = choose_sources(run)
    chains = map_chains(sources, partial(_ask_chain, sources))
    attempts = large([attempt for made, _ in chains for attempt in made])
    verdicts = [verdict for _, verdict in chains]
    stored = validate_and_store(run, large(sources), attempts, return_state=True, wait_for=verdicts)
    return tolerate(stored)


def _ask_chain(sources: CollectionPlan, name: str) -> tuple[list[Attempt], Any]:
    """Ask a chain's sources in turn, and return the attempts and the chain's final state.

    Each source is a task of the flow itself. Nested in another task, one failure would roll back
    all of them.
    """
    made: list[Attempt] = []
    ends: list[Any] = []

    def fetch(context: RequestContext) -> Attempt:
        state = fetch_source(context, made.append, return_state=True, wait_for=ends[-1:])
        ends.append(tolerate(state))
        return made[-1]

    run_chain(sources.chains[name], sources.collection, fetch)
    state = collect_chain(large(sources), name, large(made), return_state=True, wait_for=ends[-1:])
    return made, tolerate(state)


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


def combine_targets(run: Run, plan: RunPlan, fits: Fits) -> list[Any]:
    """Combine the models of each target, without those that failed."""
    forecasts: dict[str | None, Any] = {}
    total = len(plan.targets)
    logger.info("Combining and scoring", extra=progress("Combining", 0, total))
    # In turn, since this work holds Python's lock, and threads would only slow each other.
    for target, its_fits in zip(plan.targets, fits, strict=True):
        selling = forecasts.get(target.selling_target)
        state = combine(run, large(target), may_fail(its_fits), selling, return_state=True)
        forecasts[target.target] = tolerate(state)
        step = progress("Combining", len(forecasts), total)
        logger.info("[%d/%d] combined", len(forecasts), total, extra=step)
    return list(forecasts.values())


def finish(run: Run, committed: RunRecord, checked: Any = None) -> None:
    """End a committed run: publish, notify, write the report and clean up."""
    published = publish(run, wait_for=[committed])
    tolerate(notify(run, wait_for=[published], return_state=True))
    if housekeeping.changes_report(run):
        tolerate(write_report(run, checked, wait_for=[published], return_state=True))
    if run.mode.kind == "live":
        housekeeping.clean_up(run)
    with run.tolerating_failure("The run's tables could not be sent to Prefect"):
        attach_artifacts(run)
