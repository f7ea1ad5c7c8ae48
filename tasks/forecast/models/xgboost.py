"""XGBoost on the target's own lags, forecasting recursively."""

from tasks.forecast.engines.change_trees import fit_change_trees
from tasks.forecast.engines.contract import Fitted, Model
from tasks.forecast.engines.level_trees import fit_level_trees
from tasks.forecast.engines.trees import SEARCH_SPACE, XgboostParams
from tasks.forecast.panel.panel import Panel


def fit_trees(panel: Panel, params: XgboostParams) -> Fitted:
    """With every driver that the panel has."""
    if params.series == "levels":
        return fit_level_trees(panel, params)
    return fit_change_trees(panel, params)


def fit(panel: Panel, params: XgboostParams) -> Fitted:
    return fit_trees(panel.with_drivers([]), params)


XGBOOST = Model("xgboost", XgboostParams, fit, SEARCH_SPACE, reads_drivers=False)
