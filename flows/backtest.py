"""The flow over past days: the backtest, and the replay, which also raises the alerts."""

from datetime import date, time
from typing import Any, Literal

from prefect import flow
from prefect.client.schemas import State

from flows.pipeline import combine_targets, finish, train_models, wait_for_training
from flows.runtime.flow_run import final_state, open_flow_run
from schemas.common.clock import ORIGIN_TIME
from schemas.home import Home
from schemas.mode import Mode, Period
from tasks.run.prefect_tasks import build_panels, commit
from tasks.run.workers import open_workers


@flow(name="emas-past", flow_run_name="{kind} {first_day} to {last_day}", persist_result=False)
def past_flow(
    kind: Literal["backtest", "replay"],
    first_day: date,
    last_day: date,
    flags: dict[str, Any],
    home: str | None = None,
    asked_at: time = ORIGIN_TIME,
) -> State[Any]:
    """Forecast from one hour of each past posting day, and score against the stored prices."""
    mode = Mode(kind, Period(first_day, last_day, asked_at))
    with open_flow_run(Home.locate(home), mode, **flags) as run:
        plan = build_panels(run)
        with open_workers(run.settings) as workers:
            fits = train_models(run, workers, plan)
            wait_for_training(fits)
        finish(run, commit(run, combine_targets(run, plan, fits)))
    return final_state(run)
