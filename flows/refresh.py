"""The hourly flow: collect what is new, and issue Antam's next price."""

from datetime import datetime, timedelta
from typing import Any

from prefect import flow
from prefect.client.schemas import State
from prefect.states import Completed

from flows.runtime.catch_up import run_name, skip_if_overtaken
from flows.runtime.flow_run import attempted_flow, emit_alerts, final_state, forget_earlier_runs
from flows.runtime.refreshing import refresh
from tasks.forecast.run_settings import settings_for_run
from tasks.inform.running.refresh import find_refreshed_targets

# The warehouse has the record of each refresh, and they would crowd the daily runs out of the UI.
_SHOWN_FOR = timedelta(hours=6)


@flow(name="emas-refresh", flow_run_name=run_name("refresh"), persist_result=False)
def refresh_flow(
    as_of: datetime | None = None, fetch: bool = True, home: str | None = None
) -> State[Any]:
    """Issue step 1 for the targets in rupiah a gram, from the newest world price."""
    with attempted_flow(home, "intraday", as_of) as attempt:
        forget_earlier_runs(_SHOWN_FOR)
        if skipped := skip_if_overtaken(attempt.home, "intraday", "live"):
            return skipped
        if not find_refreshed_targets(settings_for_run(attempt.home)):
            return Completed(name="Skipped", message="No target is in rupiah a gram.")
        if not (run := refresh(attempt, fetch=fetch)):
            return Completed(name="Skipped", message="Another command was writing.")
        emit_alerts(run)
        return final_state(run)
