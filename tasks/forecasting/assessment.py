"""One target's trained models, turned into the forecasts to issue and their backtest scores."""

from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from schemas.clock import morning_of
from tasks.combination.calibration import Calibration
from tasks.combination.origins import Origins
from tasks.combination.outlook import Outlook
from tasks.evaluation.scoring import outcomes_of_outlook, score
from tasks.evaluation.steps import grid_through
from tasks.forecasting.plan import TargetPlan
from tasks.forecasting.training import Training


@dataclass(frozen=True)
class Assessment:
    plan: TargetPlan
    # From every past origin of the plan.
    backtest: Outlook
    # From the live origin, or from the period's origins.
    issued: Outlook
    weights: pd.DataFrame
    # Of the whole backtest in a live run; otherwise of the period.
    scores: pd.DataFrame

    def first_steps(self) -> pd.DataFrame:
        """The backtest's scored step-1 forecasts, in the columns of `track_record`."""
        outcomes = next(outcomes_of_outlook(self.backtest, self.plan.history, self.plan.as_of))
        date_at, model_at = np.nonzero(~np.isnan(outcomes.bands[0]))
        value, lo80, hi80 = outcomes.bands[:3, date_at, model_at]
        return pd.DataFrame(
            {
                "model": np.array(outcomes.models)[model_at],
                "target_date": outcomes.dates[date_at],
                "value": value,
                "lo80": lo80,
                "hi80": hi80,
                "actual": outcomes.actuals[date_at],
            }
        )


def assess(
    plan: TargetPlan, trained: Mapping[str, Training], selling: Assessment | None = None
) -> Assessment:
    """`trained` holds the models that did not fail, naive first."""
    grid, issued_steps = grid_through(plan.horizon), np.arange(1, plan.horizon + 1)
    past = np.stack([training.backtest(len(plan.steps)) for training in trained.values()], axis=-1)
    on_grid = past[:, np.isin(plan.steps, grid)]
    if plan.period:
        moments = plan.origins
        issued_rows = slice(bisect_left(moments, morning_of(plan.period.first_day)), None)
        issued_values = past[issued_rows, : plan.horizon]
    else:
        moments, issued_rows = [*plan.origins, plan.as_of], slice(-1, None)
        live = np.array([training.live_path for training in trained.values()]).T[None]
        on_grid, issued_values = np.vstack([on_grid, live[:, grid - 1]]), live[:, : plan.horizon]

    origins = Origins.read(plan.history, moments)
    calibration = Calibration.learn(
        plan.history, origins, grid, list(trained), on_grid, plan.has_recommended
    )
    past_rows = slice(len(plan.origins))
    backtest = calibration.outlook(past_rows, grid, on_grid[past_rows])
    issued = calibration.outlook(issued_rows, issued_steps, issued_values)
    if selling:
        backtest, issued = backtest.held_below(selling.backtest), issued.held_below(selling.issued)
    scored = issued if plan.period else backtest
    scores = score(plan.target, outcomes_of_outlook(scored, plan.history, plan.as_of))
    return Assessment(plan, backtest, issued, calibration.weights_frame(issued_rows), scores)
