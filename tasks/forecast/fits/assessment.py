"""One target's trained models, turned into the forecasts to issue and their backtest scores."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, time

import numpy as np
import pandas as pd

from schemas.common.arrays import Floats
from schemas.series import GOLD_QUOTE, NIGHT_CLOSES
from tasks.forecast.combination.calibration import Calibration
from tasks.forecast.combination.holding import MorningForecasts
from tasks.forecast.combination.intervals import CLOSE_IS_MISSING, CLOSE_IS_TO_COME
from tasks.forecast.combination.origins import Origins
from tasks.forecast.combination.outlook import Outlook, outcomes_of_outlook
from tasks.forecast.evaluation.scoring import quote_errors, score
from tasks.forecast.evaluation.steps import grid_through
from tasks.forecast.evaluation.waiting import score_waiting
from tasks.forecast.fits.hours import measure_hours
from tasks.forecast.fits.plan import TargetPlan
from tasks.forecast.fits.training import Training
from tasks.forecast.models.parity import PARITY
from tasks.forecast.panel.information_set import Origin

# Intervals that are wider than a usual morning's by less than this need no explaining.
_NOTABLY_WIDER = 1.05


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
    # In a live run, the errors of past forecasts that knew as much as this one.
    quoted: pd.DataFrame
    by_hour: pd.DataFrame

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
    live = None if plan.mode.period else Origin(plan.as_of)
    calibration, backtest = _learn(plan, trained, plan.origins, live)
    like = backtest
    if plan.like_origins is not None:
        calibration, like = _learn(plan, trained, plan.like_origins, live)

    if plan.mode.period:
        first = Origin(datetime.combine(plan.mode.period.first_day, time()))
        rows = slice(bisect_left(plan.origins, first), None)
        values = _backtest_values(plan, trained, plan.origins[rows])
    else:
        rows, values = slice(-1, None), _live_values(trained)
    issued = calibration.outlook(rows, np.arange(1, plan.horizon + 1), values[:, : plan.horizon])
    if like is not backtest:
        issued = replace(issued, widened_because=_explain_wider(plan, like, backtest))
    if selling:
        backtest, issued = backtest.capped_by(selling.backtest), issued.capped_by(selling.issued)

    scores = quoted = by_hour = pd.DataFrame()
    if not plan.mode.is_refresh:
        scored = issued if plan.mode.period else backtest
        scores = score(plan.target, outcomes_of_outlook(scored, plan.history, plan.as_of))
    if live:
        quoted = _quote(plan, like.rows(calibration.origins.like_the_last()))
    if live and not (plan.mode.is_refresh or selling):
        for job in plan.jobs:
            if job.history.has_driver(GOLD_QUOTE) and job.model.name in trained:
                by_hour = measure_hours(job, plan.as_of)
    weights = calibration.weights_frame(rows)
    return Assessment(plan, backtest, issued, weights, scores, quoted, by_hour)


def _quote(plan: TargetPlan, comparable: Outlook) -> pd.DataFrame:
    by_step = list(outcomes_of_outlook(comparable, plan.history, plan.as_of))
    quoted = quote_errors(by_step)
    return quoted if quoted.empty else quoted.merge(score_waiting(by_step[0]), how="left")


def _learn(
    plan: TargetPlan, trained: Mapping[str, Training], past: Sequence[Origin], live: Origin | None
) -> tuple[Calibration, Outlook]:
    """The calibration of the past origins and then the live one, and the past ones' outlook."""
    grid = grid_through(plan.horizon)
    values = _backtest_values(plan, trained, past)[:, np.isin(plan.steps, grid)]
    every = np.vstack([values, _live_values(trained)[:, grid - 1]]) if live else values
    origins = Origins.read(plan.history, [*past, live] if live else past)
    mornings = None
    if parity := trained.get(PARITY.name):
        first_steps = parity.backtest(plan.mornings, len(plan.steps))[:, 0]
        mornings = MorningForecasts(plan.mornings, first_steps)
    calibration = Calibration.learn(
        plan.history, origins, grid, list(trained), every, plan.has_recommended, mornings
    )
    return calibration, calibration.outlook(slice(len(past)), grid, values)


def _backtest_values(
    plan: TargetPlan, trained: Mapping[str, Training], origins: Sequence[Origin]
) -> Floats:
    """[origin, step of the plan, model]."""
    return np.stack([of.backtest(origins, len(plan.steps)) for of in trained.values()], axis=-1)


def _live_values(trained: Mapping[str, Training]) -> Floats:
    return np.array([training.live_path for training in trained.values()]).T[None]


def _explain_wider(plan: TargetPlan, like: Outlook, usual: Outlook) -> str | None:
    """A close is named only where going without it has cost the forecast something."""
    if not (len(like.origins) and len(usual.origins)):
        return None
    # Against naive's width, which a late price widens too.
    widths = [np.nanmedian(of.half_widths[0, -250:, 0], axis=0) for of in (like, usual)]
    if widths[0][-1] / widths[0][0] < _NOTABLY_WIDER * widths[1][-1] / widths[1][0]:
        return None
    if any(id in NIGHT_CLOSES for id, _ in plan.history.information_set_at(plan.as_of).late):
        return CLOSE_IS_MISSING
    return None if like.origins.has_nights_close.mean() > 0.5 else CLOSE_IS_TO_COME
