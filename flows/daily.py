"""The daily flow, and the flow that only collects and scores.

collect -> validate -> store -> panels -> Granger tests and models, in parallel -> combine
-> score and commit -> publish -> notify -> report
"""

from typing import Any

from prefect import flow
from prefect.client.schemas import State

from flows.parameters import AsOf, Fetch, HomeFolder, Horizon, Models, Targets
from flows.pipeline import collect, combine_targets, finish, train_models, wait_for_training
from flows.runtime.catch_up import run_name, skip_if_overtaken, watched
from flows.runtime.flow_run import final_state, open_flow_run
from flows.tune import retune_drifted
from schemas.home import Home
from schemas.mode import Mode
from tasks.ingest.quality.series_checks import prepare_checks
from tasks.run.prefect_tasks import (
    build_panels,
    check_quality,
    commit,
    large,
    may_fail,
    run_granger_tests,
)
from tasks.run.workers import open_workers


@flow(name="emas-daily", flow_run_name=run_name("forecast"), persist_result=False)
@watched("live")
def daily_flow(
    as_of: AsOf = None,
    fetch: Fetch = True,
    targets: Targets = None,
    models: Models = None,
    horizon: Horizon = None,
    home: HomeFolder = None,
) -> State[Any]:
    """Retrain every model and issue a new version of the forecasts."""
    place, mode = Home.locate(home), Mode.at("live", as_of)
    if skipped := skip_if_overtaken(place, "live"):
        return skipped
    with open_flow_run(place, mode, targets=targets, models=models, horizon=horizon) as run:
        with open_workers(run.settings) as workers:
            collected = [collect(run)] if fetch else []
            plan = build_panels(run, wait_for=collected)
            # The models go first, since the networks take longest.
            fits = train_models(run, workers, plan)
            tests = run_granger_tests.map(run, workers, large(plan.targets), wait_for=[large(plan)])
            wait_for_training(fits)
            tests.wait()
            # The checks gate nothing, so they use the core and the memory that training frees.
            workers.release_tensorflow()
            checks = prepare_checks(run.writer, run.settings, run.spans, run.record.as_of)
            checked = check_quality.submit(workers, checks, return_state=False, wait_for=collected)
            forecasts = combine_targets(run, plan, fits)
            checked.wait()
        granger = may_fail(dict(zip(plan.target_ids, tests, strict=True)))
        finish(run, commit(run, forecasts, granger, may_fail(checked)), may_fail(checked))
    retune_drifted(run)
    return final_state(run)


@flow(name="emas-collect", flow_run_name=run_name("collect"), persist_result=False)
@watched("collect")
def collect_flow(home: HomeFolder = None) -> State[Any]:
    """Collect new prices and score the forecasts that were waiting for them."""
    place = Home.locate(home)
    if skipped := skip_if_overtaken(place, "collect", "live"):
        return skipped
    with open_flow_run(place, Mode("collect")) as run:
        collected = collect(run)
        run.read_spans()
        finish(run, commit(run, wait_for=[collected]))
    retune_drifted(run)
    return final_state(run)
