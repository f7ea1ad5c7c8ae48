"""The last price, repeated. Every other model is judged against it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from schemas.common.arrays import Floats
from tasks.forecast.engines.contract import Model, Params
from tasks.forecast.panel.panel import Panel


class LastPrice:
    def forecast(self, panels: Sequence[Panel], horizon: int) -> Floats:
        return np.repeat([[panel.values[-1]] for panel in panels], horizon, axis=1)

    def describe(self) -> dict[str, Any]:
        return {}


def fit(panel: Panel, params: Params) -> LastPrice:
    return LastPrice()


NAIVE = Model("naive", Params, fit, reads_drivers=False)
