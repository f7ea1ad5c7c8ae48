"""The first study's experiment: its table, folds and models, and how it scores them."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import date
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np

from schemas.common.arrays import Floats
from tasks.forecast.engines.contract import Model, Params
from tasks.forecast.engines.level_trees import fit_level_trees
from tasks.forecast.engines.prophet_curve import ProphetParams
from tasks.forecast.engines.trees import XgboostParams
from tasks.forecast.evaluation.metrics import mae, mase, smape_pct
from tasks.forecast.models import prophet
from tasks.forecast.models.naive import NAIVE
from tasks.forecast.models.prophet_multi import ProphetMultiParams
from tasks.forecast.models.stl import STL, StlParams
from tasks.forecast.models.xgboost import XGBOOST
from tasks.forecast.panel.panel import Panel
from tasks.forecast.panel.splits import Fold, split
from tasks.lab.studies.tables import Observed, interpolated_table, training_panel

SERIES = ("antam_sell", "usd_idr_sell", "usd_idr_buy", "inflation_yoy", "bi_rate")
_FIRST_DAY, _LAST_DAY = date(2010, 1, 4), date(2023, 4, 28)
_FIRST_TRAIN_ROWS, TEST_ROWS = 555, 730
# The study's formula has one step, but its figures are scaled by the change over its season.
MASE_LAG_ROWS = 8

_AS_PUBLISHED: dict[str, Any] = {"in_logs": False, "starts_from_last_price": False}
PROPHET_SETTINGS = ProphetParams(**_AS_PUBLISHED, training_rows=0)
_PROPHET_MULTI_SETTINGS = ProphetMultiParams(**_AS_PUBLISHED, training_rows=0)
STL_SETTINGS = StlParams(**_AS_PUBLISHED, period=8, seasonal_window=7, seasonal_degree=1)
_XGBOOST_SETTINGS = XgboostParams(
    series="levels",
    trees=100,
    learning_rate=0.3,
    max_depth=6,
    min_leaf_rows=1,
    stops_early=False,
    tree_method="exact",
    training_rows=0,
)

# Given the training rows and the test rows, it forecasts the test rows.
Forecaster = Callable[[Panel, Panel], Floats]


@dataclass(frozen=True)
class Published:
    # On folds 0 to 2.
    smapes_pct: tuple[float, float, float]
    mean_mase: float


@dataclass(frozen=True)
class Configuration:
    name: str
    library: str
    forecast: Forecaster
    look_ahead: str = ""
    published: Published | None = None


def _alone(model: Model[Any], params: Params, training: Panel, test: Panel) -> Floats:
    return np.asarray(model.fit(training, params).forecast([training], len(test))[0])


def _driver_paths(training: Panel, test: Panel, sees_future: bool) -> dict[str, Floats]:
    if sees_future:
        return {id: driver.values for id, driver in test.drivers.items()}
    return {id: np.full(len(test), driver.values[-1]) for id, driver in training.drivers.items()}


def _prophet_with_drivers(training: Panel, test: Panel, *, sees_future: bool) -> Floats:
    same_day = {id: driver.values for id, driver in training.drivers.items()}
    fitted = prophet.fit_with_regressors(training, same_day, _PROPHET_MULTI_SETTINGS)
    return fitted.path(training, fitted.curve.effect(_driver_paths(training, test, sees_future)))


def _trees_with_drivers(training: Panel, test: Panel, *, sees_future: bool) -> Floats:
    paths = _driver_paths(training, test, sees_future)
    fitted = fit_level_trees(training, _XGBOOST_SETTINGS)
    return np.asarray(fitted.roll([training], len(test), paths)[0])


CONFIGURATIONS = (
    Configuration(
        "prophet",
        "prophet",
        partial(_alone, prophet.PROPHET, PROPHET_SETTINGS),
        look_ahead="tuning",
        published=Published((3.53, 6.75, 8.55), 6.05),
    ),
    Configuration(
        "prophet_multi",
        "prophet",
        partial(_prophet_with_drivers, sees_future=True),
        look_ahead="tuning, drivers",
        published=Published((10.92, 16.47, 13.30), 12.10),
    ),
    Configuration(
        "prophet_multi, drivers held",
        "prophet",
        partial(_prophet_with_drivers, sees_future=False),
        look_ahead="tuning",
    ),
    Configuration(
        "xgboost",
        "xgboost",
        partial(_alone, XGBOOST, _XGBOOST_SETTINGS),
        published=Published((21.33, 1.97, 9.07), 10.18),
    ),
    Configuration(
        "xgboost_multi",
        "xgboost",
        partial(_trees_with_drivers, sees_future=True),
        look_ahead="drivers",
        published=Published((23.77, 7.14, 6.97), 11.82),
    ),
    Configuration(
        "xgboost_multi, drivers held", "xgboost", partial(_trees_with_drivers, sees_future=False)
    ),
    Configuration(
        "stl",
        "statsmodels.tsa.seasonal",
        partial(_alone, STL, STL_SETTINGS),
        look_ahead="tuning",
        published=Published((17.62, 2.76, 6.42), 8.26),
    ),
    Configuration("naive", "numpy", partial(_alone, NAIVE, Params())),
)
PUBLISHED = {of.name: of.published for of in CONFIGURATIONS if of.published}


def lay_out(observed: Observed) -> tuple[Panel, list[Fold]]:
    """The study's table, and its three folds followed by the test fold."""
    table = interpolated_table(observed, _FIRST_DAY, _LAST_DAY, "mon_fri")
    sizes = {"train_rows": _FIRST_TRAIN_ROWS, "test_rows": TEST_ROWS, "shift_rows": TEST_ROWS}
    return table, list(split(len(table), **sizes, is_sliding=False))


def forecast_folds(
    table: Panel, folds: Sequence[Fold], configurations: Sequence[Configuration]
) -> dict[str, list[Floats]]:
    """Each configuration's forecast of each fold."""
    trainings = [training_panel(table, fold.train) for fold in folds]
    tests, started = [table.rows(fold.test) for fold in folds], {}
    # Threads suffice: Stan fits in a process of its own, and XGBoost outside Python's lock.
    with ThreadPoolExecutor((os.cpu_count() or 1) + 1) as threads:
        for configuration in configurations:
            # While the earlier ones fit. Two threads that import at once can deadlock.
            import_module(configuration.library)
            started[configuration.name] = threads.map(configuration.forecast, trainings, tests)
        return {name: list(forecasts) for name, forecasts in started.items()}


def score_folds(
    table: Panel, folds: Sequence[Fold], forecasts: Sequence[Floats]
) -> tuple[list[float], list[float]]:
    """SMAPE and MASE on each fold."""
    smapes_pct, mases = [], []
    for fold, forecast in zip(folds, forecasts, strict=True):
        training, actual = training_panel(table, fold.train).values, table.values[fold.test]
        scale = mae(training[MASE_LAG_ROWS:], training[:-MASE_LAG_ROWS])
        smapes_pct.append(smape_pct(actual, forecast))
        mases.append(mase(actual, forecast, scale))
    return smapes_pct, mases
