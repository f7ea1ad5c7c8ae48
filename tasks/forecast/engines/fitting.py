"""Fitting and forecasting with the guards that every model gets."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from schemas.common.arrays import Floats
from tasks.forecast.diagnostics.granger import select_drivers
from tasks.forecast.engines.contract import Fitted, Model, Params
from tasks.forecast.panel.history import History
from tasks.forecast.panel.panel import Panel
from tasks.forecast.panel.splits import training_window

# Wider than any believable move, but it catches a recursion that has run away.
_MAX_RATIO_TO_LAST_PRICE = 1000


@dataclass(frozen=True)
class Refitting:
    """Takes the place of a fit for a model with `refit_each`, and fits anew at every origin."""

    model: Model[Any]
    history: History
    params: Params
    window_postings: int | None
    found: dict[str, Any] = field(default_factory=dict)

    def forecast(self, panels: Sequence[Panel], horizon: int) -> Floats:
        assert self.model.refit_each
        return self.model.refit_each(
            self.history, panels, self.params, self.window_postings, horizon
        )

    def describe(self) -> dict[str, Any]:
        return self.found


def fit_to_roll(
    model: Model[Any], history: History, panel: Panel, params: Params, window_postings: int | None
) -> Fitted:
    """Fit on `panel`, to forecast from it and from later panels of `history`."""
    fitted = fit_model(model, panel, params, window_postings)
    if model.refit_each:
        found = fitted.describe()
        if model.split_next_change:
            found["terms"] = model.split_next_change(fitted, panel)
        return Refitting(model, history, params, window_postings, found)
    return fitted


def fit_model(
    model: Model[Any], panel: Panel, params: Params, window_postings: int | None = None
) -> Fitted:
    training = _training_rows(panel, window_postings)
    if model.uses_granger_drivers:
        training = training.with_drivers(select_drivers(training))
    return model.fit(training, params)


def refit_one_by_one(
    fit: Callable[[Panel, Any], Fitted],
    history: History,
    panels: Sequence[Panel],
    params: Params,
    window_postings: int | None,
    horizon: int,
) -> Floats:
    """Fit and forecast each panel in turn. It serves as `refit_each` where `fit` is very quick."""
    fits = (fit(_training_rows(panel, window_postings), params) for panel in panels)
    return np.vstack(
        [of.forecast([panel], horizon) for of, panel in zip(fits, panels, strict=True)]
    )


def _training_rows(panel: Panel, window_postings: int | None) -> Panel:
    # Rows after the last real price are only copies of it, with nothing to learn from.
    return panel.rows(training_window(len(panel) - panel.age_steps, window_postings))


def forecast_checked(
    fitted: Fitted, panels: Sequence[Panel], horizon: int, *, may_skip: bool = False
) -> Floats:
    """Raise rather than let an impossible price through. `may_skip` allows paths of NaN."""
    paths = np.asarray(fitted.forecast(panels, horizon), float)
    if paths.shape != (len(panels), horizon):
        raise ValueError(f"the forecast has shape {paths.shape}, not {(len(panels), horizon)}")
    ratios = paths / [[panel.values[-1]] for panel in panels]
    is_sane = (ratios > 1 / _MAX_RATIO_TO_LAST_PRICE) & (ratios < _MAX_RATIO_TO_LAST_PRICE)
    if may_skip:
        is_sane |= np.isnan(paths).all(axis=1, keepdims=True)
    if not is_sane.all():
        row, column = np.argwhere(~is_sane)[0]
        raise ValueError(
            f"its forecast from {panels[row].origin:%Y-%m-%d} for step {column + 1} is "
            f"{paths[row, column]:g}, which is not a possible price"
        )
    return paths
