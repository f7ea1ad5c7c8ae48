"""The stages called one after another, without Prefect, whose start would triple a refresh."""

import logging
from collections.abc import Sequence

from tasks.forecast.fits.storage import Fit
from tasks.ingest.collecting import ask_in_threads
from tasks.run import housekeeping, stages
from tasks.run.life_cycle import Run, RunRequest, open_run
from tasks.run.stages import TargetForecast
from tasks.run.workers import THIS_PROCESS
from warehouse.locks import yielding_lock

logger = logging.getLogger("emas")


def refresh(request: RunRequest, *, fetch: bool) -> Run | None:
    """A whole refresh. It gives way to another writer, and then returns None."""
    with yielding_lock(request.home) as is_held:
        if not is_held:
            logger.warning("Another emas command is writing, so nothing was refreshed.")
            return None
        with open_run(request) as run:
            if fetch:
                collect(run)
            finish(run, forecast_targets(run))
            housekeeping.write_report(run)
    return run


def collect(run: Run) -> None:
    sources = stages.choose_sources(run)
    stages.validate_and_store(run, sources, ask_in_threads(sources))


def forecast_targets(run: Run) -> list[TargetForecast]:
    forecasts: dict[str | None, TargetForecast] = {}
    for target in stages.build_panels(run).targets:
        outcomes: list[Fit | Exception] = []
        for job in target.jobs:
            try:
                outcomes.append(stages.train_model(run, THIS_PROCESS, job))
            except Exception as error:
                outcomes.append(error)
        selling = forecasts.get(target.selling_target)
        forecasts[target.target] = stages.combine(run, target, outcomes, selling)
    return list(forecasts.values())


def finish(run: Run, forecasts: Sequence[TargetForecast] = ()) -> None:
    stages.commit(run, forecasts)
    run.publish()
    run.notify()
