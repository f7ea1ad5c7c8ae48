"""Runs in this process, with no Prefect, sources, Granger tests or quality checks."""

from schemas.mode import Mode
from tasks.run import housekeeping, in_process
from tasks.run.life_cycle import open_run, request_run


def run_daily(home, as_of=None, collect=lambda run: None, **flags):
    with open_run(request_run(home, Mode.at("live", as_of), **flags)) as run:
        collect(run)
        in_process.finish(run, in_process.forecast_targets(run))
        housekeeping.clean_up(run)
    return run.record


def run_collect(home, collect=lambda run: None):
    with open_run(request_run(home, Mode("collect"))) as run:
        collect(run)
        run.read_spans()
        in_process.finish(run)
    return run.record


def run_refresh(home, as_of=None):
    return in_process.refresh(request_run(home, Mode.at("intraday", as_of)), fetch=False).record
