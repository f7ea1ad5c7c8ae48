"""The hourly flow: collect what is new, and issue the next price."""

from datetime import timedelta
from typing import Any

from prefect import flow
from prefect.client.schemas import State
from prefect.states import Completed

from flows.parameters import AsOf, Fetch, HomeFolder
from flows.pipeline import collect, combine_targets, finish, train_models, wait_for_training
from flows.runtime.catch_up import run_name, skip_if_overtaken, watched
from flows.runtime.flow_run import final_state, forget_earlier_runs, open_flow_run
from schemas.home import Home
from schemas.mode import Mode
from tasks.forecast.run_settings import find_refreshed_targets, settings_for_run
from tasks.run.life_cycle import reporting_failure
from tasks.run.prefect_tasks import build_panels, commit
from tasks.run.workers import THIS_PROCESS
from warehouse.locks import yielding_lock

# The warehouse has the record of each refresh, and they would crowd the daily runs out of the UI.
_SHOWN_FOR = timedelta(hours=6)


@flow(name="emas-refresh", flow_run_name=run_name("refresh"), persist_result=False)
@watched("intraday")
def refresh_flow(as_of: AsOf = None, fetch: Fetch = True, home: HomeFolder = None) -> State[Any]:
    """Issue step 1 for the targets in rupiah a gram, from the newest world price."""
    place, mode = Home.locate(home), Mode.at("intraday", as_of)
    with reporting_failure(place, mode):
        forget_earlier_runs(_SHOWN_FOR)
        if skipped := skip_if_overtaken(place, "intraday", "live"):
            return skipped
        if not find_refreshed_targets(settings_for_run(place)):
            return Completed(name="Skipped", message="No target is in rupiah a gram.")
    with yielding_lock(place) as is_held:
        if not is_held:
            return Completed(name="Skipped", message="Another command was writing.")
        with open_flow_run(place, mode) as run:
            plan = build_panels(run, wait_for=[collect(run)] if fetch else [])
            fits = train_models(run, THIS_PROCESS, plan)
            wait_for_training(fits)
            finish(run, commit(run, combine_targets(run, plan, fits)))
    return final_state(run)
