"""The daily and collecting runs in this process, without Prefect, sources or quality checks."""

from tasks.forecast.fits.assessment import assess
from tasks.forecast.fits.plan import plan_run
from tasks.forecast.fits.storage import Fit
from tasks.forecast.fits.training import train
from tasks.forecast.run_settings import settings_for_run
from tasks.forecast.tuning.chosen import ChosenParams
from tasks.inform.running.attempt import Attempt, reporting_failure
from tasks.inform.running.endings import commit_forecasts, issue_forecasts, score_collected
from tasks.inform.running.recorded_run import recorded_run


def run_daily(home, as_of=None, collect=lambda run: None):
    with (
        reporting_failure(Attempt(home, "live", as_of)) as attempt,
        recorded_run(attempt, settings_for_run(home)) as run,
    ):
        collect(run)
        spans = run.read_spans()
        fits, assessments = [], []
        for plan in plan_run(spans, run.settings, ChosenParams({}), run.record.as_of).targets:
            trained = {job.model.name: train(job) for job in plan.jobs}
            fits += [Fit(job, trained[job.model.name]) for job in plan.jobs]
            assessments.append(assess(plan, trained, None))
        commit_forecasts(run, spans, [], fits, {}, assessments)
        issue_forecasts(run)
    return run.record


def run_collect(home, collect=lambda run: None):
    with (
        reporting_failure(Attempt(home, "collect")) as attempt,
        recorded_run(attempt, settings_for_run(home)) as run,
    ):
        collect(run)
        score_collected(run)
    return run.record
