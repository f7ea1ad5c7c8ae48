"""Drivers as the multivariate models read them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from schemas.common.arrays import Floats
from tasks.forecast.panel.panel import Driver


def driver_levels(driver: Driver, in_logs: bool) -> Floats:
    """Prices in logs if asked, rates as they are. Before it began, a driver stood still."""
    levels = np.log(driver.values) if in_logs and driver.spec.is_price else driver.values
    is_missing = np.isnan(levels)
    return np.where(is_missing, levels[np.argmin(is_missing)], levels)


def describe_drivers(ids: Sequence[str]) -> dict[str, Any]:
    if ids:
        return {"drivers": list(ids)}
    return {"drivers": [], "note": "no driver passed the Granger test, so the fit is univariate"}
