"""Fitting and forecasting with the guards that every model gets."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from schemas.arrays import Floats
from tasks.forecast.diagnostics.granger import select_drivers
from tasks.forecast.engines.contract import Fitted, Model, Params
from tasks.forecast.panel.panel import Panel
from tasks.forecast.panel.splits import training_window

# Wider than any believable move, but it catches a recursion that has run away.
_MAX_RATIO_TO_LAST_PRICE = 1000


def fit_model(
    model: Model[Any], panel: Panel, params: Params, window_postings: int | None = None
) -> Fitted:
    # Rows after the last real price are only copies of it, with nothing to learn from.
    training = panel.rows(training_window(len(panel) - panel.age_steps, window_postings))
    if model.uses_granger_drivers:
        training = training.with_drivers(select_drivers(training))
    return model.fit(training, params)


def forecast_checked(fitted: Fitted, panels: Sequence[Panel], horizon: int) -> Floats:
    """Raise rather than let an impossible price through."""
    paths = np.asarray(fitted.forecast(panels, horizon), float)
    if paths.shape != (len(panels), horizon):
        raise ValueError(f"the forecast has shape {paths.shape}, not {(len(panels), horizon)}")
    ratios = paths / [[panel.values[-1]] for panel in panels]
    is_sane = (ratios > 1 / _MAX_RATIO_TO_LAST_PRICE) & (ratios < _MAX_RATIO_TO_LAST_PRICE)
    if not is_sane.all():
        row, column = np.argwhere(~is_sane)[0]
        raise ValueError(
            f"its forecast from {panels[row].origin:%Y-%m-%d} for step {column + 1} is "
            f"{paths[row, column]:g}, which is not a possible price"
        )
    return paths
