"""Scoring one choice of settings: fit at the start of a period and roll through it."""

import time
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np

from schemas.common.clock import morning_of
from tasks.forecast.engines.fitting import fit_to_roll, forecast_checked
from tasks.forecast.evaluation.folds import MIN_POSTINGS
from tasks.forecast.evaluation.metrics import smape_pct
from tasks.forecast.models.registry import MODELS, read_params
from tasks.forecast.panel.history import History
from tasks.forecast.panel.information_set import Origin

_STEPS = np.array([1, 6, 25])
_MAX_PERIOD_POSTINGS = 250
MIN_POSTINGS_TO_TUNE = 3 * MIN_POSTINGS


@dataclass(frozen=True)
class TrialPeriod:
    origins: list[datetime]
    # No price that became available after this is looked at.
    known_at: datetime


@dataclass(frozen=True)
class TrialScore:
    ratio_to_naive: float
    seconds: float

    def __str__(self) -> str:
        return f"SMAPE is {self.ratio_to_naive:.4f} times naive's, over steps {_STEPS.tolist()}."


def split_periods(history: History, as_of: datetime) -> tuple[TrialPeriod, TrialPeriod] | None:
    """The search period and the later holdout; None with too little history.

    They are fixed for a calendar month, so that a search can go on from week to week.
    """
    days = history.posting_days(morning_of(as_of.date().replace(day=1))).tolist()
    if len(days) < MIN_POSTINGS_TO_TUNE:
        return None
    n = min(len(days) // 3, _MAX_PERIOD_POSTINGS)
    origins = [morning_of(day) for day in days[-2 * n :]]
    return TrialPeriod(origins[:n], known_at=origins[n]), TrialPeriod(origins[n:], known_at=as_of)


def score_params(
    history: History, model: str, choice: dict[str, Any], period: TrialPeriod, window: int | None
) -> TrialScore:
    # The choice is checked here, so that an impossible combination fails as one trial.
    started, params = time.perf_counter(), read_params(model, choice)
    panels = history.panels([Origin(moment) for moment in period.origins])
    fitted = fit_to_roll(MODELS[model], history, panels[0], params, window)
    forecasts = forecast_checked(fitted, panels, int(_STEPS[-1]))[:, _STEPS - 1]
    dates = np.array([panel.future_dates(int(_STEPS[-1]))[_STEPS - 1] for panel in panels])
    last_prices = np.array([panel.values[-1] for panel in panels])
    ratios = []
    for forecast, actual in zip(
        forecasts.T, history.actuals(dates, period.known_at).T, strict=True
    ):
        rows = ~np.isnan(actual)
        ratios.append(
            smape_pct(actual[rows], forecast[rows]) / smape_pct(actual[rows], last_prices[rows])
        )
    return TrialScore(float(np.mean(ratios)), time.perf_counter() - started)
