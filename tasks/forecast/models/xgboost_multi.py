"""XGBoost on lags of the target and of the drivers that the Granger tests chose."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from schemas.common.arrays import Floats
from tasks.forecast.engines.contract import Fitted, Model, Span
from tasks.forecast.engines.drivers import describe_drivers
from tasks.forecast.engines.trees import SEARCH_SPACE, XgboostParams
from tasks.forecast.models.xgboost import fit_trees
from tasks.forecast.panel.panel import Panel


@dataclass(frozen=True)
class TreesWithDrivers:
    trees: Fitted
    driver_ids: tuple[str, ...]

    def forecast(self, panels: Sequence[Panel], horizon: int) -> Floats:
        return self.trees.forecast(panels, horizon)

    def describe(self) -> dict[str, Any]:
        return self.trees.describe() | describe_drivers(self.driver_ids)


def fit(panel: Panel, params: XgboostParams) -> TreesWithDrivers:
    return TreesWithDrivers(fit_trees(panel, params), tuple(panel.drivers))


XGBOOST_MULTI = Model(
    "xgboost_multi",
    XgboostParams,
    fit,
    search_space={**SEARCH_SPACE, "gap_rows": Span(5, 120, is_log=True)},
    uses_granger_drivers=True,
)
