"""How much a model that follows the hourly price knows at each hour of the day."""

from datetime import date, datetime, time

import numpy as np
import pandas as pd

from schemas.series import SeriesSpec
from tasks.forecast.engines.fitting import Refitting, forecast_checked
from tasks.forecast.evaluation.folds import MIN_POSTINGS
from tasks.forecast.evaluation.metrics import smape_pct
from tasks.forecast.fits.training import TrainingJob
from tasks.forecast.panel.information_set import Origin

# From one posting to the next.
_HOURS = (11, 15, 18, 20, 22, 1, 4, 7)
_POSTINGS = 250


def measure_hours(job: TrainingJob, as_of: datetime) -> pd.DataFrame:
    """In the columns of `skill_by_hour`. Every hour is scored on the same postings."""
    history = job.history
    days = history.posting_days(as_of)[MIN_POSTINGS:][-_POSTINGS:]
    if not (job.model.refit_each and len(days)):
        return pd.DataFrame()
    eves = np.busday_offset(days, -1, busdaycal=history.target.business_days)
    fitted = Refitting(job.model, history, job.live_params, job.window_postings)
    forecasts, last_prices = np.empty((2, len(days), len(_HOURS)))
    rows = np.ones(len(days), bool)
    # An hour at a time, since all the panels together would take hundreds of megabytes.
    for at, hour in enumerate(_HOURS):
        origins = [
            _last_before_posting(history.target, eve, day, time(hour))
            for eve, day in zip(eves.tolist(), days.tolist(), strict=True)
        ]
        panels = history.panels(origins)
        forecasts[:, at] = forecast_checked(fitted, panels, 1, may_skip=True)[:, 0]
        last_prices[:, at] = [panel.values[-1] for panel in panels]
        rows &= np.array([panel.quote is not None for panel in panels])
        rows &= (history.step_ones(origins) == days) & ~np.isnan(forecasts[:, at])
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


def _last_before_posting(target: SeriesSpec, eve: date, day: date, clock: time) -> Origin:
    is_early = datetime.combine(day, clock) < target.released_at(day)
    return Origin(datetime.combine(day if is_early else eve, clock))
