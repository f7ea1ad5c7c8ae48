"""ARIMA for the linear part of a series, and a network for what ARIMA leaves."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from schemas.common.arrays import Floats
from tasks.forecast.engines import box_jenkins
from tasks.forecast.engines.box_jenkins import Arima, ArimaParams
from tasks.forecast.engines.learner import Learner, learn
from tasks.forecast.engines.network_training import Architecture, NetworkParams
from tasks.forecast.engines.recursion import padded_tail, require_rows
from tasks.forecast.panel.panel import Panel


class HybridParams(ArimaParams, NetworkParams):
    # A residual moves every later price too. The studies add it to its own step only.
    feeds_residuals_back: bool = True


@dataclass(frozen=True)
class Hybrid:
    linear: Arima
    learner: Learner
    feeds_residuals_back: bool

    def forecast(self, panels: Sequence[Panel], horizon: int) -> Floats:
        windows = [padded_tail(self.linear.residuals(p), self.learner.look_back) for p in panels]
        shocks = self.learner.continue_series(np.array(windows), horizon)
        return self.linear.forecast_with_shocks(
            panels, shocks, is_fed_back=self.feeds_residuals_back
        )

    def describe(self) -> dict[str, Any]:
        return {**self.linear.describe(), "residual_network": self.learner.describe()}


def fit_hybrid(architecture: Architecture, panel: Panel, params: HybridParams) -> Hybrid:
    linear = box_jenkins.fit(panel, params)
    # The first residuals only show that the filter started from nothing.
    residuals = linear.residuals(panel, params.training_rows)[len(linear.ar_polynomial) - 1 :]
    require_rows(len(residuals) - params.look_back, panel.min_training_rows)
    return Hybrid(linear, learn(architecture, residuals, params), params.feeds_residuals_back)
