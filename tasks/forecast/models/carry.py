"""The last price, grown at Bank Indonesia's policy rate: what holding rupiah instead would earn."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from schemas.common.arrays import Floats
from schemas.series import SeriesSpec
from tasks.forecast.engines.contract import Model, Params
from tasks.forecast.panel.panel import Panel

_RATE = "bi_rate"


@dataclass(frozen=True)
class Carry:
    # Only for the record: each forecast uses the rate of its own origin.
    fitted_rate_pct: float

    def forecast(self, panels: Sequence[Panel], horizon: int) -> Floats:
        return np.array([_grow(panel, horizon) for panel in panels])

    def describe(self) -> dict[str, Any]:
        return {"rate_pct": self.fitted_rate_pct}


def fit(panel: Panel, params: Params) -> Carry:
    return Carry(_read_rate_pct(panel))


def _grow(panel: Panel, horizon: int) -> Floats:
    years = (panel.age_steps + np.arange(1, horizon + 1)) / panel.target.steps_per_year
    return np.asarray(panel.values[-1] * (1 + _read_rate_pct(panel) / 100) ** years)


def _read_rate_pct(panel: Panel) -> float:
    if _RATE not in panel.drivers or np.isnan(rate := panel.drivers[_RATE].values[-1]):
        raise ValueError(
            f"carry needs the policy rate; collect or import {_RATE}, and keep it among the drivers"
        )
    return float(rate)


def _is_priced_in_rupiah(target: SeriesSpec) -> bool:
    return target.unit.upper().startswith(("IDR", "RP", "RUPIAH"))


CARRY = Model("carry", Params, fit, serves=_is_priced_in_rupiah, needs=(_RATE,))
