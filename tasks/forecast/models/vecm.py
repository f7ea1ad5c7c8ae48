"""Antam, world gold and the rupiah as a cointegrated system, with error correction."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import Field

from schemas.common.arrays import Floats
from schemas.series import is_priced_in_rupiah_per_gram
from tasks.forecast.diagnostics.cointegration import (
    DEFAULT_LAGS,
    DEFAULT_POSTINGS,
    choose_rank,
    find_system,
    is_running,
    read_log_levels,
    run_johansen,
)
from tasks.forecast.engines.contract import Model, Params
from tasks.forecast.engines.recursion import padded_tail, require_rows
from tasks.forecast.panel.panel import Panel

_ROWS_PER_LAG = 10


class VecmParams(Params):
    lags: int = Field(DEFAULT_LAGS, ge=1, le=12)
    # Left out, Johansen's test chooses it.
    rank: int | None = Field(None, ge=0, le=2)
    training_rows: int = Field(DEFAULT_POSTINGS, ge=0, description="0 for all")


@dataclass(frozen=True)
class Vecm:
    ids: tuple[str, ...]
    # The model as a VAR in levels: [lag, series, series], newest lag first.
    lag_weights: Floats
    constant: Floats
    # [series, relation]
    relations: Floats
    adjustments: Floats

    def forecast(self, panels: Sequence[Panel], horizon: int) -> Floats:
        rows, driver_ids = len(self.lag_weights), self.ids[1:]
        # A price would be pulled towards a driver that has stopped. With no news it stays.
        paths = np.array([np.full(horizon, panel.values[-1]) for panel in panels])
        live = [
            at
            for at, panel in enumerate(panels)
            if all(is_running(panel, id, rows) for id in driver_ids)
        ]
        if live:
            tails = [
                padded_tail(read_log_levels(panels[at], driver_ids, rows), rows) for at in live
            ]
            paths[live] = np.exp(self._roll(np.array(tails), horizon))
        return paths

    def describe(self) -> dict[str, Any]:
        return {
            "system": list(self.ids),
            "rank": self.relations.shape[1],
            "relations": self.relations.T.round(5).tolist(),
            "adjustments": self.adjustments.T.round(5).tolist(),
        }

    def _roll(self, tails: Floats, horizon: int) -> Floats:
        rows = tails.shape[1]
        levels = np.pad(tails, ((0, 0), (0, horizon), (0, 0)))
        for step in range(horizon):
            past = levels[:, step : step + rows]
            ahead = np.einsum("lij,plj->pi", self.lag_weights[::-1], past)
            levels[:, rows + step] = self.constant + ahead
        return levels[:, rows:, 0]


def fit(panel: Panel, params: VecmParams) -> Vecm:
    from statsmodels.tsa.vector_ar.vecm import VECM as Estimator

    system = find_system(panel, params.training_rows)
    require_rows(len(system.log_levels), _ROWS_PER_LAG * (params.lags + 1))
    rank = choose_rank(run_johansen(system, params.lags)) if params.rank is None else params.rank
    found = Estimator(
        system.log_levels, k_ar_diff=params.lags, coint_rank=rank, deterministic="co"
    ).fit()
    return Vecm(system.ids, found.var_rep, found.det_coef[:, 0], found.beta, found.alpha)


VECM = Model(
    "vecm",
    VecmParams,
    fit,
    search_space={"lags": (1, 2, 4, 6), "training_rows": (500, 1000, 1500, 3000)},
    serves=is_priced_in_rupiah_per_gram,
)
