"""Panels made straight from arrays, for tests of single models."""

from dataclasses import replace
from datetime import datetime

import numpy as np

from schemas.series import BUILT_IN_SERIES
from tasks.forecast.panel.panel import Driver, Panel


def panel_of(prices, **drivers):
    target, n = replace(BUILT_IN_SERIES["gold_lbma_pm"], holidays=None), len(prices)
    dates = np.busday_offset("2010-01-04", np.arange(n), weekmask=target.weekmask)
    columns = {
        id: Driver(BUILT_IN_SERIES[id], np.asarray(values, float), np.zeros(n, bool))
        for id, values in drivers.items()
    }
    values = np.asarray(prices, float)
    return Panel(target, datetime(2024, 1, 1), dates, values, np.zeros(n, bool), columns)


def noise(n, seed=0):
    return np.random.default_rng(seed).normal(size=n)


def prices_from(changes_pct):
    return 1000 * np.exp(np.cumsum(changes_pct) / 100)


def one_step_error(fitted, panel, first_row):
    """The RMSE of log prices, forecasting each row from `first_row` on from those before it."""
    mornings = [panel.rows(slice(end)) for end in range(first_row, len(panel))]
    forecasts = fitted.forecast(mornings, 1)[:, 0]
    return np.sqrt(np.mean(np.log(forecasts / panel.values[first_row:]) ** 2))
