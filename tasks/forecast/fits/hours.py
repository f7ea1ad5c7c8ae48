"""How much a model that follows the hourly price knows at each hour of the day."""

from datetime import datetime, time

import numpy as np
import pandas as pd

from tasks.forecast.engines.fitting import Refitting, forecast_checked
from tasks.forecast.evaluation.folds import MIN_POSTINGS
from tasks.forecast.evaluation.metrics import smape_pct
from tasks.forecast.fits.training import TrainingJob

# From one posting to the next.
_HOURS = (11, 15, 18, 20, 22, 1, 4, 7)
_POSTINGS = 250


def measure_hours(job: TrainingJob, as_of: datetime) -> pd.DataFrame:
    """In the columns of `skill_by_hour`. Every hour is scored on the same postings."""
    history = job.history
    days = history.posting_days(as_of)[MIN_POSTINGS:][-_POSTINGS:]
    if not (job.model.refit_each and len(days)):
        return pd.DataFrame()
    eves = np.busday_offset(days, -1, weekmask=history.target.weekmask)
    panels = []
    for eve, day in zip(eves.tolist(), days.tolist(), strict=True):
        for hour in _HOURS:
            is_early = datetime.combine(day, time(hour)) < history.target.released_at(day)
            panels.append(history.panel(datetime.combine(day if is_early else eve, time(hour))))
    fitted = Refitting(job.model.refit_each, job.live_params, job.window_postings)
    shape = (len(days), len(_HOURS))
    forecasts = forecast_checked(fitted, panels, 1, may_skip=True).reshape(shape)
    last_prices = np.reshape([panel.values[-1] for panel in panels], shape)
    step_ones = np.reshape([panel.future_dates(1) for panel in panels], shape)
    has_quote = np.reshape([panel.quote is not None for panel in panels], shape)
    rows = (has_quote & (step_ones == days[:, None]) & ~np.isnan(forecasts)).all(axis=1)
    actuals = history.actuals(days[rows], as_of)
    return pd.DataFrame(
        {
            "model": job.model.name,
            "asked_at": time(hour),
            "n": len(actuals),
            "smape": smape_pct(actuals, forecasts[rows, at]),
            "naive_smape": smape_pct(actuals, last_prices[rows, at]),
        }
        for at, hour in enumerate(_HOURS)
        if len(actuals)
    )
