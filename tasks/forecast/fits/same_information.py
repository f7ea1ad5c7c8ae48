"""What is said beside a live forecast, from past forecasts that had the same information set."""

import numpy as np
import pandas as pd

from schemas.series import GOLD_QUOTE, NIGHT_CLOSES, WORLD_PRICES
from tasks.forecast.combination.market_state import MarketStates
from tasks.forecast.combination.outlook import Outlook
from tasks.forecast.evaluation.scoring import quote_errors
from tasks.forecast.evaluation.waiting import score_waiting
from tasks.forecast.fits.plan import TargetPlan
from tasks.forecast.panel.information_set import Origin

# The codes of why an interval is wider than usual. The night's close is that of world gold.
CLOSE_IS_MISSING = "close_is_missing"
CLOSE_IS_TO_COME = "close_is_to_come"
# If fewer past origins had the same world price, those with an older one count too.
_MIN_LIKE_ORIGINS = 40
# Intervals that are wider than a usual morning's by less than this need no explaining.
_NOTABLY_WIDER = 1.05
_COMPARED_ORIGINS = 250


def quote_like_errors(plan: TargetPlan, states: MarketStates, backtest: Outlook) -> pd.DataFrame:
    """In the columns of `quoted_errors`. `states` are the backtest's, and then the live origin's.

    Quiet days are like only each other, and so are days on which the price stood still.
    """
    origins = [*plan.origins, Origin(plan.as_of)]
    is_fresh = [
        plan.history.is_fresh(id, origins, states.step_ones) for id in (GOLD_QUOTE, *WORLD_PRICES)
    ]
    freshest = np.argmax([*is_fresh, np.ones(len(origins), bool)], axis=0)
    is_like = (states.is_quiet == states.is_quiet[-1]) & (states.is_flat == states.is_flat[-1])
    rows = (is_like & (freshest == freshest[-1]))[:-1]
    if rows.sum() < _MIN_LIKE_ORIGINS:
        rows = (is_like & (freshest >= freshest[-1]))[:-1]
    by_step = list(backtest.outcomes(plan.history, plan.as_of, rows))
    quoted = quote_errors(by_step, int(states.age_steps[-1]))
    return quoted if quoted.empty else quoted.merge(score_waiting(by_step[0]), how="left")


def explain_wider(plan: TargetPlan, like: Outlook, usual: Outlook) -> str | None:
    """Name the night's close if going without it makes `like` wider than the `usual` mornings."""
    if not (len(like.states) and len(usual.states)):
        return None
    # Each is taken against naive's width, which a late price widens too.
    model = like.models[-1]
    usual_width = _NOTABLY_WIDER * _mean_width(usual, model) * _mean_width(like, "naive")
    if not _mean_width(like, model) * _mean_width(usual, "naive") > usual_width:
        return None
    if any(id in NIGHT_CLOSES for id, _ in plan.history.information_set_at(plan.as_of).late):
        return CLOSE_IS_MISSING
    is_fresh = [
        plan.history.is_fresh(id, plan.origins, like.states.step_ones) for id in WORLD_PRICES
    ]
    return None if np.any(is_fresh, axis=0).mean() > 0.5 else CLOSE_IS_TO_COME


def _mean_width(outlook: Outlook, model: str) -> float:
    """Of the latest 80% intervals at step 1, in logs."""
    bands = outlook.bands[model]
    return float(np.nanmean(np.log(bands.hi80 / bands.lo80)[-_COMPARED_ORIGINS:, 0]))
