"""A random walk with drift: the last price, grown at the average rate of the history."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from schemas.common.arrays import Floats
from tasks.forecast.engines.contract import Model, Params
from tasks.forecast.engines.fitting import refit_one_by_one
from tasks.forecast.panel.panel import Panel


@dataclass(frozen=True)
class Drift:
    # In logs, so that a falling price never crosses zero.
    log_growth_per_step: float

    def forecast(self, panels: Sequence[Panel], horizon: int) -> Floats:
        last_prices = np.array([[panel.values[-1]] for panel in panels])
        ages = np.array([[panel.age_steps] for panel in panels])
        steps = ages + np.arange(1, horizon + 1)
        return np.asarray(last_prices * np.exp(self.log_growth_per_step * steps))

    def describe(self) -> dict[str, Any]:
        return {"log_growth_per_step": self.log_growth_per_step}


def fit(panel: Panel, params: Params) -> Drift:
    steps = max(len(panel) - 1 - panel.age_steps, 1)
    return Drift(float(np.log(panel.values[-1] / panel.values[0]) / steps))


DRIFT = Model("drift", Params, fit, reads_drivers=False, refit_each=partial(refit_one_by_one, fit))
