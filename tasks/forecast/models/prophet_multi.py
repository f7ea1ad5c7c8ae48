"""Prophet with drivers as regressors, each as known on the morning of the price it explains."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import Field

from schemas.common.arrays import Floats
from tasks.forecast.engines.contract import Model, Span
from tasks.forecast.engines.drivers import describe_drivers, driver_levels
from tasks.forecast.engines.prophet_curve import SEARCH_SPACE, ProphetParams
from tasks.forecast.models.prophet import ProphetFit, fit_with_regressors, training_rows
from tasks.forecast.panel.panel import Panel


class ProphetMultiParams(ProphetParams):
    changepoint_prior_scale: float = Field(0.040820721203399565, gt=0, le=100)
    seasonality_prior_scale: float = Field(0.014936568554617629, gt=0, le=100)
    holidays_prior_scale: float = Field(0.21751953118777642, gt=0, le=100)


@dataclass(frozen=True)
class ProphetWithDrivers:
    prophet: ProphetFit
    # The share of a change in the drivers' effect that showed in the next price.
    pass_through: float

    def forecast(self, panels: Sequence[Panel], horizon: int) -> Floats:
        # A driver's forecast is its last value.
        paths = [self.prophet.path(p, np.full(horizon, self._effect(p))) for p in panels]
        return np.array(paths)

    def describe(self) -> dict[str, Any]:
        weights = dict(self.prophet.curve.regressor_weights)
        return {
            **self.prophet.describe(),
            **describe_drivers(list(weights)),
            "driver_weights": weights,
            "pass_through": self.pass_through,
        }

    def _effect(self, panel: Panel) -> float:
        curve, params = self.prophet.curve, self.prophet.params
        last_price_morning = max(len(panel) - panel.age_steps - 2, 0)
        regressors = {
            id: driver_levels(panel.drivers[id], params.in_logs)[[last_price_morning, -1]]
            for id in curve.regressor_weights
            if id in panel.drivers
        }
        before, now = np.broadcast_to(curve.effect(regressors), 2)
        return float(self.pass_through * (now - before) if params.starts_from_last_price else now)


def fit(panel: Panel, params: ProphetMultiParams) -> ProphetWithDrivers:
    mornings = np.maximum(np.arange(len(panel)) - 1, 0)
    regressors = {id: driver_levels(d, params.in_logs)[mornings] for id, d in panel.drivers.items()}
    prophet = fit_with_regressors(panel, regressors, params)
    # Levels move together over years, but much of a driver's last move may be priced in already.
    rows = training_rows(panel, params)
    news = np.diff(np.broadcast_to(prophet.curve.effect(regressors), len(panel))[rows])
    moves = np.diff(np.log(panel.values[rows]) if params.in_logs else panel.values[rows])
    share = news @ moves / (news @ news) if news.any() else 0.0
    return ProphetWithDrivers(prophet, float(np.clip(share, 0, 1)))


PROPHET_MULTI = Model(
    "prophet_multi",
    ProphetMultiParams,
    fit,
    search_space={**SEARCH_SPACE, "holidays_prior_scale": Span(0.001, 10.0, is_log=True)},
    uses_granger_drivers=True,
)
