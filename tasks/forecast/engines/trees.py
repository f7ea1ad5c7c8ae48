"""Boosted trees: their settings, their training, and a compact form to keep them in."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np
from pydantic import Field

from schemas.common.arrays import Floats
from tasks.forecast.engines.contract import Params, SearchSpace, Span

if TYPE_CHECKING:
    from xgboost import Booster

_VALIDATION_SHARE = 0.25
_PATIENCE_TREES = 20

SEARCH_SPACE: SearchSpace = {
    "lags": Span(2, 20),
    "learning_rate": Span(0.02, 0.3, is_log=True),
    "max_depth": Span(1, 6),
    "min_leaf_rows": Span(5, 200, is_log=True),
}


class XgboostParams(Params):
    # Log changes, or prices less a straight line as in the study.
    series: Literal["changes", "levels"] = "changes"
    lags: int = Field(10, ge=1, le=250)
    trees: int = Field(300, ge=1, le=5000)
    learning_rate: float = Field(0.05, gt=0, le=1)
    max_depth: int = Field(3, ge=1, le=12)
    min_leaf_rows: int = Field(40, ge=1)
    stops_early: bool = True
    tree_method: Literal["hist", "exact"] = "hist"
    training_rows: int = Field(3000, ge=0, description="0 for all")
    # These two apply to changes only.
    fade_steps: int = Field(25, ge=0, description="0 for never")
    gap_rows: int = Field(20, ge=2, le=500)


@dataclass(frozen=True)
class Trees:
    compressed: bytes
    count: int
    # The mean size of each input's contribution to a training forecast, as a share of all.
    contribution_shares: dict[str, float]

    def load(self) -> "Booster":
        from xgboost import Booster

        return Booster({"nthread": 1}, model_file=bytearray(zlib.decompress(self.compressed)))


def grow_trees(
    features: Floats, inputs: Sequence[str], targets: Floats, params: XgboostParams
) -> Trees:
    """`inputs` names the series behind each column of `features`."""
    import xgboost

    settings = {
        "eta": params.learning_rate,
        "max_depth": params.max_depth,
        "min_child_weight": params.min_leaf_rows,
        "tree_method": params.tree_method,
        "nthread": 1,
        "seed": 0,
        "verbosity": 0,
    }
    rows, count = xgboost.DMatrix(features, targets, nthread=1), params.trees
    if params.stops_early:
        # Grow only as many trees as help on the latest rows; on pure noise that is very few.
        cut = round(len(targets) * (1 - _VALIDATION_SHARE))
        trial = xgboost.train(
            settings,
            xgboost.DMatrix(features[:cut], targets[:cut], nthread=1),
            count,
            evals=[(xgboost.DMatrix(features[cut:], targets[cut:], nthread=1), "latest")],
            early_stopping_rounds=_PATIENCE_TREES,
            verbose_eval=False,
        )
        count = trial.best_iteration + 1
    booster = xgboost.train(settings, rows, count)
    contributions = booster.predict(rows, pred_contribs=True, approx_contribs=True)[:, :-1]
    sizes = {
        id: float(np.abs(contributions[:, np.array(inputs) == id].sum(axis=1)).mean())
        for id in dict.fromkeys(inputs)
    }
    shares = {id: round(size / (sum(sizes.values()) or 1), 4) for id, size in sizes.items()}
    return Trees(zlib.compress(booster.save_raw()), count, shares)
