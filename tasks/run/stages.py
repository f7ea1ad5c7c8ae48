"""The stages of a run, as plain functions. `prefect_tasks` makes a task of each.

`train_model` and `run_granger_tests` run in threads, so they leave the warehouse alone.
"""

import logging
from collections.abc import Mapping, Sequence
from functools import partial
from traceback import format_exception

from schemas.errors import EmasError
from schemas.series import GOLD_QUOTE
from tasks.forecast.diagnostics.exploration import Exploration, explore
from tasks.forecast.fits.assessment import Assessment, assess
from tasks.forecast.fits.fold_cache import keep_folds, recall_folds
from tasks.forecast.fits.plan import RunPlan, TargetPlan, plan_run
from tasks.forecast.fits.storage import (
    Fit,
    store_assessment,
    store_exploration,
    store_fits,
    store_terms,
)
from tasks.forecast.fits.training import Training, TrainingJob, train
from tasks.forecast.tuning.chosen import ChosenParams
from tasks.forecast.tuning.search import Search
from tasks.inform.monitoring.alerting import score_and_watch, store_replayed_alerts
from tasks.inform.monitoring.operations import judge_fits, judge_quality, retire_unused
from tasks.inform.monitoring.routes import judge_sources
from tasks.ingest.collecting import CollectionPlan, plan_collection, store_collection
from tasks.ingest.fetching.chains import Attempt
from tasks.ingest.fetching.summary import CollectionSummary
from tasks.ingest.quality.series_checks import CheckedSeries
from tasks.run.life_cycle import Run
from tasks.run.workers import Workers, describe_failure
from warehouse.alerts import read_open_alerts
from warehouse.checks import append_quality_checks
from warehouse.tuning import Decision, append_decision

logger = logging.getLogger("emas")
# The other drivers of parity are fallbacks, which the daily collections keep fresh enough.
_FOLLOWED_HOURLY = (GOLD_QUOTE, "gold_spot_close", "usd_idr_jisdor")


class TargetForecast:
    """One target's fits, and what was made of them. There is no assessment if naive failed."""

    # Not a dataclass, which Prefect would search for futures, field by field.
    def __init__(self, fits: Sequence[Fit], assessment: Assessment | None) -> None:
        self.fits, self.assessment = fits, assessment


def choose_sources(run: Run) -> CollectionPlan:
    """Every chain of sources; in a refresh, only those of the series that move within a day."""
    logger.info("Collecting from the sources")
    settings, wanted = run.settings, None
    if run.mode.is_refresh:
        hourly = (id for id in settings.drivers if id in _FOLLOWED_HOURLY)
        wanted = {*settings.targets, *settings.leaders, *hourly}
    return plan_collection(run.writer, settings, wanted)


def validate_and_store(
    run: Run, plan: CollectionPlan, attempts: Sequence[Attempt]
) -> CollectionSummary:
    """Store the values that pass validation, quarantine the rest, and judge each source."""
    collected = store_collection(run.writer, run.settings, run.record.run_id, plan, attempts)
    run.findings += judge_sources(collected, run.settings.targets, read_open_alerts(run.writer))
    for problem in collected.problems:
        run.degrade(problem)
    return collected


def build_panels(run: Run) -> RunPlan:
    """Read what was known at the origin, and plan each target's history, origins and fits."""
    spans, as_of = run.read_spans(), run.record.as_of
    if spans.empty:
        raise EmasError(
            f"There are no prices up to {as_of:%Y-%m-%d}, and none could be collected. "
            "Load history with `emas import FILE`, or see emas at work offline with `emas demo`."
        )
    chosen = ChosenParams.load(run.writer, run.settings, run.mode)
    plan = plan_run(spans, run.settings, chosen, as_of, run.mode)
    if not plan.targets:
        raise EmasError(" ".join(plan.skipped.values()) + " To see emas at work, try `emas demo`.")
    for advice in plan.skipped.values():
        run.degrade(advice)
    return plan


def run_granger_tests(run: Run, workers: Workers, target: TargetPlan) -> Exploration:
    """The Granger tests and the other diagnostics of a target's panel."""
    panel = target.history.without_quotes().panel(target.as_of)
    return workers.run(partial(explore, panel), run.settings.model_timeout_seconds)


def train_model(run: Run, workers: Workers, job: TrainingJob) -> Fit:
    """Fit one model for one target, and add the backtest forecasts that are not yet cached."""
    # A refresh backtests its own hour, which no other run would use again.
    is_cached = not run.mode.is_refresh
    job = recall_folds(run.home.cache, job) if is_cached else job
    limit_seconds = run.settings.model_timeout_seconds * max(job.parts, 1)
    work = partial(train, job.remainder())
    training = job.complete(workers.run(work, limit_seconds, job.model.uses_tensorflow))
    if is_cached:
        keep_folds(run.home.cache, job, training)
    if errors := training.fold_errors:
        # A fold of long ago may never be fixed, and must not degrade every run for years.
        report = run.degrade if run.mode.period else logger.warning
        report(
            f"{job.history.target.id} {job.model.name} has no backtest for {len(errors)} of its "
            f"{len(job.folds)} folds. The last to fail was the {errors[-1]}."
        )
    return Fit(job, training)


def combine(
    run: Run,
    target: TargetPlan,
    outcomes: Sequence[Fit | Exception],
    selling: TargetForecast | None,
) -> TargetForecast:
    """Weight a target's models, add intervals, and score the backtest.

    `outcomes` are those of its jobs, in order. A buyback price is held below `selling`.
    """
    fits = []
    for job, outcome in zip(target.jobs, outcomes, strict=True):
        if isinstance(outcome, Exception):
            outcome = Fit(job, describe_failure(outcome), "".join(format_exception(outcome)))
            run.degrade(f"Task 'train {target.target} {job.model.name}' failed: {outcome.outcome}.")
        fits.append(outcome)
    trained = {fit.job.model.name: fit.outcome for fit in fits if isinstance(fit.outcome, Training)}
    if "naive" not in trained:
        run.degrade(f"{target.target} has no forecast, since none is issued without naive.")
        return TargetForecast(fits, None)
    return TargetForecast(fits, assess(target, trained, selling.assessment if selling else None))


def commit(
    run: Run,
    forecasts: Sequence[TargetForecast] = (),
    granger: Mapping[str, Exploration | Exception] | None = None,
    checked: CheckedSeries | Exception | None = None,
    decisions: Sequence[tuple[Search, Decision]] = (),
) -> None:
    """Store the run's results, score the earlier forecasts and update the alerts, all at once."""
    if forecasts and not any(forecast.assessment for forecast in forecasts):
        raise EmasError(f"No target could be forecast. {' '.join(run.record.problems[:2])}")
    writer, record = run.writer, run.record
    with run.committing():
        _store_checks(run, checked)
        for target, found in (granger or {}).items():
            if isinstance(found, Exception):
                run.degrade(f"Task 'granger {target}' failed: {describe_failure(found)}.")
            else:
                store_exploration(writer, record.run_id, target, found)
        for forecast in forecasts:
            _store_forecast(run, forecast)
        for search, decision in decisions:
            about = (search.target, search.model)
            append_decision(writer, record.run_id, *about, record.as_of, decision)
        if run.mode.kind in ("live", "collect"):
            run.findings += score_and_watch(writer, record, run.spans, run.settings)
        if run.mode.kind == "live":
            # Flags narrow one run, so only what the home's own settings leave out is retired.
            in_use = [run.settings, run.configured]
            run.findings = retire_unused(run.findings, read_open_alerts(writer), in_use)


def _store_checks(run: Run, checked: CheckedSeries | Exception | None) -> None:
    # A failed check does not stop the forecast, so neither does a failure to check.
    if isinstance(checked, Exception):
        run.degrade(f"The series could not be checked: {describe_failure(checked)}")
    elif checked:
        append_quality_checks(run.writer, run.record.run_id, checked.checks)
        # A partial run checks fewer series, and must not resolve the alerts of the others.
        resolvable = [] if run.mode.is_partial else read_open_alerts(run.writer)
        run.findings += judge_quality(checked.checks, resolvable)
        for check in checked.checks:
            if not check.is_passed:
                run.degrade(f"Quality check {check.check_name} failed: {check.message}")


def _store_forecast(run: Run, forecast: TargetForecast) -> None:
    run.findings += judge_fits(forecast.fits)
    store_terms(run.writer, run.record.run_id, forecast.fits)
    if not run.mode.is_refresh:
        store_fits(run.writer, run.record.run_id, forecast.fits)
    if assessment := forecast.assessment:
        store_assessment(run.writer, run.record, assessment)
        if run.mode.kind == "replay":
            store_replayed_alerts(run.writer, run.record.run_id, assessment, run.settings.alerts)
