"""The Prefect tasks. Each wraps one plain stage, and logs one line on what came of it.

A task fails whenever its work did, so that its colour in the UI is true.

A task that trains or tests hands that work to a worker, so that a fit that hangs or dies costs only
itself. Prefect retries the task once if its worker died.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from prefect import Task, allow_failure, get_run_logger, task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas import State, TaskRun
from prefect.utilities.annotations import opaque

from tasks.forecast.diagnostics.exploration import Exploration
from tasks.forecast.fits.plan import RunPlan, TargetPlan
from tasks.forecast.fits.storage import Fit
from tasks.forecast.fits.training import TrainingJob
from tasks.forecast.tuning.search import Scoring, Search
from tasks.forecast.tuning.trial import TrialScore
from tasks.ingest.collecting import CollectionPlan
from tasks.ingest.fetching.chains import Attempt, ask
from tasks.ingest.fetching.contract import RequestContext
from tasks.ingest.quality.series_checks import CheckedSeries
from tasks.run import housekeeping, stages
from tasks.run.life_cycle import Run
from tasks.run.stages import TargetForecast
from tasks.run.workers import TooLateError, WorkerDiedError, Workers
from warehouse.runs import RunRecord
from warehouse.tuning import Decision

_CHECK_SECONDS = 600


def _has_worker_died(task: Task[..., Any], task_run: TaskRun, state: State[Any]) -> bool:
    return isinstance(state.data, WorkerDiedError)


# Results live in the warehouse, and folds have a cache of their own.
_UNCACHED: dict[str, Any] = {"cache_policy": NO_CACHE, "persist_result": False}
_IN_A_WORKER: dict[str, Any] = _UNCACHED | {"retries": 1, "retry_condition_fn": _has_worker_died}


def large(argument: object) -> Any:
    """Mark a task's argument as one that Prefect need not search for futures, which is slow."""
    return opaque(argument)


def may_fail(futures: object) -> Any:
    """Mark a task's argument so that a failed task in it is passed on as its error."""
    return allow_failure(futures)


class WorkFailedError(Exception):
    """Fails a task but not the run, and carries what the task made on to those that follow."""

    def __init__(self, message: str, result: object = None) -> None:
        super().__init__(message)
        self.result = result


def unwrap(outcome: object) -> Any:
    """What a task made, even if its work failed. Any other error is returned as it is."""
    return outcome.result if isinstance(outcome, WorkFailedError) else outcome


def tolerate(state: State[Any]) -> Any:
    """A task's ending as an argument for later tasks. Any error but WorkFailedError is raised."""
    if not isinstance(state.result(raise_on_failure=False), WorkFailedError):
        state.result()
    return allow_failure(state)


@contextmanager
def _failing_on_new_problems(run: Run) -> Iterator[None]:
    n_before = len(run.record.problems)
    yield
    if problems := run.record.problems[n_before:]:
        raise WorkFailedError(" ".join(problems))


@task(name="fetch", task_run_name="fetch {context.source.name}", **_UNCACHED)
def fetch_source(context: RequestContext, keep: Callable[[Attempt], None]) -> None:
    """Ask one source. The HTTP client retries single requests, so the task is not retried."""
    # Not returned: Prefect tracks results by memory address, and would draw false edges once freed.
    keep(attempt := ask(context))
    if attempt.error:
        raise WorkFailedError(str(attempt.error)) from attempt.error
    newest = max((reading.date for reading in attempt.readings), default="no date")
    name, n_read = attempt.source.name, len(attempt.readings)
    get_run_logger().info("%s: read %d values, up to %s.", name, n_read, newest)


@task(name="collect", task_run_name="collect {name}", **_UNCACHED)
def collect_chain(sources: CollectionPlan, name: str, attempts: Sequence[Attempt]) -> None:
    """The verdict on a chain of sources: it fails if every route to a series did."""

    def list_series(attempt: Attempt) -> tuple[str, ...]:
        # A custom source that has never answered may name no series.
        return sources.collection.list_series(attempt.source) or (name,)

    answered = [attempt for attempt in attempts if not attempt.error]
    asked = {id for attempt in attempts for id in list_series(attempt)}
    if lost := asked.difference(sources.collection.up_to_date, *map(list_series, answered)):
        raise WorkFailedError(f"No source supplied {' or '.join(sorted(lost))}.")
    names = ", ".join(attempt.source.name for attempt in answered)
    get_run_logger().info("%s: answered by %s.", name, names or "no source, but nothing is due")


@task(name="validate", task_run_name="validate and store", **_UNCACHED)
def validate_and_store(run: Run, sources: CollectionPlan, attempts: Sequence[Attempt]) -> None:
    """Validate and store. It fails if a source's answer was refused or held back."""
    checks = stages.validate_and_store(run, sources, attempts).checks
    n_new = sum(check.new_rows for check in checks)
    get_run_logger().info("Stored %d new values from %d sources.", n_new, len(checks))
    answered = {attempt.source.name for attempt in attempts if not attempt.error}
    if refused := [check for check in checks if check.is_failure and check.source in answered]:
        raise WorkFailedError(" ".join(f"{c.source}: {c.message}" for c in refused))


@task(name="panels", task_run_name="build panels", **_UNCACHED)
def build_panels(run: Run) -> RunPlan:
    plan = stages.build_panels(run)
    sizes = (f"{target.target}: {len(target.origins):,}" for target in plan.targets)
    get_run_logger().info("Past origins to backtest, by target: %s.", ", ".join(sizes))
    return plan


@task(name="check", task_run_name="check quality", **_IN_A_WORKER)
def check_quality(workers: Workers, checks: Callable[[], CheckedSeries]) -> CheckedSeries:
    """Run Great Expectations' checks on whole series."""
    checked = workers.run(checks, _CHECK_SECONDS)
    get_run_logger().info("Quality checks: %s", checked)
    if failed := [check.message for check in checked.checks if not check.is_passed]:
        raise WorkFailedError(" ".join(failed), checked)
    return checked


@task(name="granger", task_run_name="granger {target.target}", **_IN_A_WORKER)
def run_granger_tests(run: Run, workers: Workers, target: TargetPlan) -> Exploration:
    found = stages.run_granger_tests(run, workers, target)
    get_run_logger().info("%s: %s", target.target, found)
    return found


@task(name="train", task_run_name="train {job.history.target.id} {job.model.name}", **_IN_A_WORKER)
def train_model(run: Run, workers: Workers, job: TrainingJob) -> Fit:
    fit = stages.train_model(run, workers, job)
    get_run_logger().info("%s %s: %s", fit.target, job.model.name, fit.outcome)
    return fit


@task(name="combine", task_run_name="combine {target.target}", **_UNCACHED)
def combine(
    run: Run,
    target: TargetPlan,
    outcomes: Sequence[Fit | Exception],
    selling: TargetForecast | WorkFailedError | None,
) -> TargetForecast:
    forecast = stages.combine(run, target, outcomes, unwrap(selling))
    if not forecast.assessment:
        raise WorkFailedError("No forecast is issued without naive.", forecast)
    n_trained = sum(isinstance(outcome, Fit) for outcome in outcomes)
    get_run_logger().info("%s: combined %d of %d models.", target.target, n_trained, len(outcomes))
    return forecast


@task(name="score", task_run_name="{stage} {scoring.subject}", **_IN_A_WORKER)
def score_settings(
    run: Run, workers: Workers, stage: str, scoring: Scoring, last_start: float
) -> TrialScore | None:
    """Backtest one choice of a model's settings, unless no worker is free by `last_start`."""
    try:
        score = workers.run(scoring.work, run.settings.model_timeout_seconds, last_start=last_start)
    except TooLateError:
        get_run_logger().info("Not tried: the time budget is used up.")
        return None
    get_run_logger().info("%s: %s", scoring.subject, score)
    return score


@task(name="commit", task_run_name="score and commit", **_UNCACHED)
def commit(
    run: Run,
    forecasts: Sequence[TargetForecast | WorkFailedError] = (),
    granger: Mapping[str, Exploration | Exception] | None = None,
    checked: CheckedSeries | Exception | None = None,
    decisions: Sequence[tuple[Search, Decision]] = (),
) -> RunRecord:
    stages.commit(run, list(map(unwrap, forecasts)), granger, unwrap(checked), decisions)
    record, n_alerts = run.record, len(run.changed_alerts)
    get_run_logger().info(
        "Run %d is %s; %d alerts changed.", record.run_id, record.status, n_alerts
    )
    return record


@task(name="publish", task_run_name="publish", **_UNCACHED)
def publish(run: Run) -> Path:
    run.publish()
    path = run.home.published_file
    get_run_logger().info("Published %s (%.1f MB).", path, path.stat().st_size / 1e6)
    return path


@task(name="notify", task_run_name="notify", **_UNCACHED)
def notify(run: Run) -> None:
    with _failing_on_new_problems(run):
        run.notify()
    if run.mode.is_real:
        get_run_logger().info("Sent what was owed to %d channels.", len(run.settings.alerts.urls))
    else:
        get_run_logger().info("Sent nothing, since this run is not about today.")


@task(name="report", task_run_name="write report", **_UNCACHED)
def write_report(run: Run, checked: CheckedSeries | Exception | None = None) -> None:
    checked = unwrap(checked)
    with _failing_on_new_problems(run):
        housekeeping.write_report(run, checked if isinstance(checked, CheckedSeries) else None)
    get_run_logger().info("The report is in %s.", run.home.reports)
