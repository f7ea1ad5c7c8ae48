"""One target's trained models, turned into the forecasts to issue and their backtest scores."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, time

import numpy as np
import pandas as pd

from schemas.common.arrays import Ints
from schemas.series import GOLD_QUOTE
from tasks.forecast.combination.calibration import Calibration
from tasks.forecast.combination.holding import filter_holding
from tasks.forecast.combination.market_state import MarketStates
from tasks.forecast.combination.outlook import Outlook
from tasks.forecast.combination.weights import ByModel
from tasks.forecast.evaluation.scoring import score
from tasks.forecast.evaluation.steps import grid_through
from tasks.forecast.fits.hours import measure_hours
from tasks.forecast.fits.plan import TargetPlan
from tasks.forecast.fits.same_information import explain_wider, quote_like_errors
from tasks.forecast.fits.training import Training
from tasks.forecast.models.parity import PARITY
from tasks.forecast.panel.information_set import Origin

# The models that did not fail, with naive first.
Trained = Mapping[str, Training]


@dataclass(frozen=True)
class Assessment:
    plan: TargetPlan
    # From every past origin: the mornings in a live run, and otherwise the plan's `origins`.
    backtest: Outlook
    # From the live origin, or from the period's origins.
    issued: Outlook
    weights: pd.DataFrame
    # Of the whole backtest in a live run; otherwise of the period.
    scores: pd.DataFrame
    # In a live run, the errors of past forecasts with the same information set as this one.
    quoted: pd.DataFrame
    by_hour: pd.DataFrame

    def first_steps(self) -> pd.DataFrame:
        """The backtest's scored step-1 forecasts, in the columns of `track_record`."""
        outcomes = next(self.backtest.outcomes(self.plan.history, self.plan.as_of))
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


def assess(plan: TargetPlan, trained: Trained, selling: Assessment | None = None) -> Assessment:
    """Turn a target's trained models into forecasts with bounds, and score their backtest.

    For a buyback price, `selling` is the selling price's assessment, which caps its growth.
    """
    period, steps = plan.mode.period, np.arange(1, plan.horizon + 1)
    calibration = _calibrate(plan, trained, plan.origins)
    if period:
        first = Origin(datetime.combine(period.first_day, time()))
        rows = slice(bisect_left(plan.origins, first), None)
        paths = _past_paths(plan, trained, plan.origins[rows], steps)
    else:
        rows, paths = slice(-1, None), _live_paths(trained, steps)
    issued = Outlook.issue(calibration, rows, steps, paths, selling.issued if selling else None)
    backtest = _backtest(plan, trained, plan.origins, calibration, selling)

    scores = quoted = by_hour = pd.DataFrame()
    if period:
        scores = score(plan.target, issued.outcomes(plan.history, plan.as_of))
    else:
        quoted = quote_like_errors(plan, calibration.states, backtest)
    if plan.scores_mornings:
        if plan.mornings != plan.origins:
            like, usual = backtest, _calibrate(plan, trained, plan.mornings)
            backtest = _backtest(plan, trained, plan.mornings, usual, selling)
            issued = replace(issued, widened_because=explain_wider(plan, like, backtest))
        scores = score(plan.target, backtest.outcomes(plan.history, plan.as_of))
        for job in () if selling else plan.jobs:
            if job.history.has_driver(GOLD_QUOTE) and job.model.name in trained:
                by_hour = measure_hours(job, plan.as_of)
    weights = _list_weights(calibration, rows)
    return Assessment(plan, backtest, issued, weights, scores, quoted, by_hour)


def _calibrate(plan: TargetPlan, trained: Trained, past: Sequence[Origin]) -> Calibration:
    """Learn weights and spreads at the past origins, and then at the live one if there is one."""
    history, grid = plan.history, grid_through(plan.horizon)
    origins, paths = list(past), _past_paths(plan, trained, past, grid)
    if not plan.mode.period:
        origins.append(Origin(plan.as_of))
        live = _live_paths(trained, grid)
        paths = {model: np.vstack([paths[model], live[model]]) for model in trained}
    states = MarketStates.read(history, origins)
    p_held = np.full(len(origins), np.nan) if plan.has_recommended else None
    if plan.has_recommended and PARITY.name in trained and plan.mornings:
        parity = trained[PARITY.name].backtest(plan.mornings, len(plan.steps))[:, 0]
        if past == plan.mornings:
            mornings = states.rows(slice(len(past)))
        else:
            mornings = MarketStates.read(history, plan.mornings)
        p_held = filter_holding(history, states, mornings, parity)
    return Calibration.learn(history, states, grid, paths, p_held)


def _backtest(
    plan: TargetPlan,
    trained: Trained,
    past: Sequence[Origin],
    calibration: Calibration,
    selling: Assessment | None,
) -> Outlook:
    grid = calibration.grid
    paths = _past_paths(plan, trained, past, grid)
    return Outlook.issue(
        calibration, slice(len(past)), grid, paths, selling.backtest if selling else None
    )


def _past_paths(
    plan: TargetPlan, trained: Trained, origins: Sequence[Origin], steps: Ints
) -> ByModel:
    """Each model's forecasts, [origin, step]."""
    columns = np.isin(plan.steps, steps)
    return {
        model: training.backtest(origins, len(plan.steps))[:, columns]
        for model, training in trained.items()
    }


def _live_paths(trained: Trained, steps: Ints) -> ByModel:
    return {
        model: np.array([training.live_path])[:, steps - 1] for model, training in trained.items()
    }


def _list_weights(calibration: Calibration, rows: slice) -> pd.DataFrame:
    """In the columns of `weights`, without those that are zero."""
    if not calibration.weights:
        return pd.DataFrame()
    weights = np.stack([of[rows] for of in calibration.weights.values()], axis=-1).round(6)
    origin, step, model = np.nonzero(weights)
    return pd.DataFrame(
        {
            "target": calibration.states.target.id,
            "as_of": calibration.states.moments[rows][origin],
            "step": calibration.grid[step],
            "model": np.array(list(calibration.weights))[model],
            "weight": weights[origin, step, model],
        }
    )
