"""Prophet: a piecewise linear trend with weekly and yearly seasons."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from schemas.common.arrays import Floats, Ints
from tasks.forecast.engines.contract import Model
from tasks.forecast.engines.prophet_curve import (
    SEARCH_SPACE,
    Curve,
    ProphetParams,
    fit_prophet,
    read_curve,
)
from tasks.forecast.engines.recursion import require_rows
from tasks.forecast.panel.panel import Panel


@dataclass(frozen=True)
class ProphetFit:
    curve: Curve
    params: ProphetParams
    # Prophet's priors are relative to the largest value, so logs are taken of a ratio to this.
    reference_price: float

    def forecast(self, panels: Sequence[Panel], horizon: int) -> Floats:
        return np.array([self.path(panel, np.zeros(horizon)) for panel in panels])

    def describe(self) -> dict[str, Any]:
        unit = "log_growth" if self.params.in_logs else "price_change"
        return {
            f"trend_{unit}_per_year": 365.25 * self.curve.slope_per_day,
            "fourier_terms": len(self.curve.radians_per_day),
        }

    def path(self, panel: Panel, driver_effects: Floats) -> Floats:
        """One price for each step, given what drivers add to the curve at that step."""
        ahead = self.curve.at(panel.future_dates(len(driver_effects))) + driver_effects
        if self.params.starts_from_last_price:
            last_level = _to_levels(panel.values[-1:], self.reference_price, self.params)
            ahead += last_level - self.curve.at(panel.dates[-1:])
        return self.reference_price * np.exp(ahead) if self.params.in_logs else ahead


def _to_levels(prices: Floats, reference_price: float, params: ProphetParams) -> Floats:
    return np.log(prices / reference_price) if params.in_logs else prices


def training_rows(panel: Panel, params: ProphetParams) -> Ints:
    """Prophet needs no regular calendar, so it is given real prices only."""
    return np.flatnonzero(~panel.is_imputed)[-params.training_rows :]


def fit_with_regressors(
    panel: Panel, regressors: Mapping[str, Floats], params: ProphetParams
) -> ProphetFit:
    rows = training_rows(panel, params)
    require_rows(len(rows), panel.min_training_rows)
    reference_price = float(panel.values[rows[0]])
    levels = _to_levels(panel.values[rows], reference_price, params)
    columns = {id: values[rows] for id, values in regressors.items()}
    model = fit_prophet(panel.dates[rows], levels, columns, params)
    return ProphetFit(read_curve(model, columns), params, reference_price)


def fit(panel: Panel, params: ProphetParams) -> ProphetFit:
    return fit_with_regressors(panel, {}, params)


PROPHET = Model("prophet", ProphetParams, fit, SEARCH_SPACE, reads_drivers=False)
