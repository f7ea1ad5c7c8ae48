"""The hourly refresh: the next price, from parity and naive, which take a moment to refit."""

from schemas.errors import EmasError, InputRefusedError
from schemas.mode import Mode
from schemas.series import GOLD_QUOTE, SELLING_PRICE_OF
from schemas.settings import Settings
from tasks.forecast.fits.assessment import Assessment, assess
from tasks.forecast.fits.plan import TargetPlan, plan_run
from tasks.forecast.fits.storage import Fit, store_assessment, trainings_of
from tasks.forecast.fits.training import Training, train
from tasks.forecast.models.parity import PARITY
from tasks.forecast.models.registry import RECOMMENDED
from tasks.forecast.tuning.chosen import ChosenParams
from tasks.inform.monitoring.operations import judge_fits
from tasks.inform.running.endings import record_source_health
from tasks.inform.running.recorded_run import Run
from tasks.ingest.collecting import collect

# Other commands wait for a refresh, so it gives a slow source little time.
_SOURCE_TIMEOUT_SECONDS = 60
# The other drivers of parity are fallbacks, which the daily collections keep fresh enough.
_FOLLOWED_HOURLY = (GOLD_QUOTE, "gold_spot_close", "usd_idr_jisdor")


def find_refreshed_targets(settings: Settings) -> list[str]:
    return [id for id in settings.targets if PARITY.serves(settings.catalogue[id])]


def narrow_to_refresh(settings: Settings) -> Settings:
    if not (targets := find_refreshed_targets(settings)):
        raise InputRefusedError(
            "No target is a gold price in rupiah a gram, so there is nothing to refresh. "
            "Add antam_sell to `targets`."
        )
    timeout_seconds = min(settings.sources.source_timeout_seconds, _SOURCE_TIMEOUT_SECONDS)
    return settings.with_changes(
        targets=targets,
        models=[PARITY.name, RECOMMENDED],
        horizon=1,
        sources={"source_timeout_seconds": timeout_seconds},
    )


def collect_what_is_new(run: Run) -> None:
    drivers = [id for id in run.settings.drivers if id in _FOLLOWED_HOURLY]
    wanted = {*run.settings.targets, *drivers}
    record_source_health(run, collect(run.writer, run.settings, run.record.run_id, wanted))


def issue_next_prices(run: Run) -> None:
    spans, chosen = run.read_spans(), ChosenParams.load(run.writer, run.settings, Mode())
    plan = plan_run(spans, run.settings, chosen, run.record.as_of, is_refresh=True)
    if not plan.targets:
        raise EmasError(" ".join(plan.skipped.values()))
    for advice in plan.skipped.values():
        run.degrade(advice)
    assessed: dict[str, Assessment] = {}
    for target in plan.targets:
        selling = assessed.get(SELLING_PRICE_OF.get(target.target, ""))
        assessed[target.target] = assess(target, _train_each(run, target), selling)
    with run.committing():
        for assessment in assessed.values():
            store_assessment(run.writer, run.record, assessment)
    run.publish()
    run.announce()


def _train_each(run: Run, target: TargetPlan) -> dict[str, Training]:
    """The models that did not fail."""
    fits = []
    for job in target.jobs:
        try:
            fits.append(Fit(job, train(job)))
        except ValueError as error:
            run.degrade(f"{job.model.name} failed for {target.target}: {error}.")
            fits.append(Fit(job, str(error)))
    run.findings += judge_fits(fits)
    return trainings_of(target.target, fits)
