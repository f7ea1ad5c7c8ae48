"""Mujahiddan (IPB, 2023): Prophet, XGBoost and STL on Antam prices, by expanding windows."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Any

import numpy as np

from schemas.arrays import Floats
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
from tasks.inform.report.figures import Figure
from tasks.lab.studies import charts
from tasks.lab.studies.antam_components import draw_prophet_components, draw_stl_parts
from tasks.lab.studies.contract import Comparison, Options, Row, Study
from tasks.lab.studies.tables import Observed, interpolated_table, training_panel

_FIRST_DAY, _LAST_DAY = date(2010, 1, 4), date(2023, 4, 28)
_FIRST_TRAIN_ROWS, _TEST_ROWS = 555, 730
# The study's formula has one step, but its figures are scaled by the change over its season.
_MASE_LAG_ROWS = 8

_AS_PUBLISHED: dict[str, Any] = {"in_logs": False, "starts_from_last_price": False}
_PROPHET = ProphetParams(**_AS_PUBLISHED, training_rows=0)
_PROPHET_MULTI = ProphetMultiParams(**_AS_PUBLISHED, training_rows=0)
_STL = StlParams(**_AS_PUBLISHED, period=8, seasonal_window=7, seasonal_degree=1)
_XGBOOST = XgboostParams(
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
class Configuration:
    name: str
    look_ahead: str
    forecast: Forecaster
    # On folds 0 to 2.
    published_smape_pct: tuple[float, float, float] | None = None
    published_mean_mase: float | None = None


def _alone(model: Model[Any], params: Params, training: Panel, test: Panel) -> Floats:
    return np.asarray(model.fit(training, params).forecast([training], len(test))[0])


def _driver_paths(training: Panel, test: Panel, sees_future: bool) -> dict[str, Floats]:
    if sees_future:
        return {id: driver.values for id, driver in test.drivers.items()}
    return {id: np.full(len(test), driver.values[-1]) for id, driver in training.drivers.items()}


def _prophet_with_drivers(training: Panel, test: Panel, *, sees_future: bool) -> Floats:
    same_day = {id: driver.values for id, driver in training.drivers.items()}
    fitted = prophet.fit_with_regressors(training, same_day, _PROPHET_MULTI)
    return fitted.path(training, fitted.curve.effect(_driver_paths(training, test, sees_future)))


def _trees_with_drivers(training: Panel, test: Panel, *, sees_future: bool) -> Floats:
    paths = _driver_paths(training, test, sees_future)
    return np.asarray(fit_level_trees(training, _XGBOOST).roll([training], len(test), paths)[0])


CONFIGURATIONS = (
    Configuration(
        "prophet", "tuning", partial(_alone, prophet.PROPHET, _PROPHET), (3.53, 6.75, 8.55), 6.05
    ),
    Configuration(
        "prophet_multi",
        "tuning, drivers",
        partial(_prophet_with_drivers, sees_future=True),
        (10.92, 16.47, 13.30),
        12.10,
    ),
    Configuration(
        "prophet_multi, drivers held", "tuning", partial(_prophet_with_drivers, sees_future=False)
    ),
    Configuration("xgboost", "", partial(_alone, XGBOOST, _XGBOOST), (21.33, 1.97, 9.07), 10.18),
    Configuration(
        "xgboost_multi",
        "drivers",
        partial(_trees_with_drivers, sees_future=True),
        (23.77, 7.14, 6.97),
        11.82,
    ),
    Configuration(
        "xgboost_multi, drivers held", "", partial(_trees_with_drivers, sees_future=False)
    ),
    Configuration("stl", "tuning", partial(_alone, STL, _STL), (17.62, 2.76, 6.42), 8.26),
)
PUBLISHED = tuple(c for c in CONFIGURATIONS if c.published_smape_pct)
_NAIVE = Configuration("naive", "", partial(_alone, NAIVE, Params()))


def lay_out(observed: Observed) -> tuple[Panel, list[Fold]]:
    """The study's table, and its three folds followed by the test fold."""
    table = interpolated_table(observed, _FIRST_DAY, _LAST_DAY, "mon_fri")
    sizes = {"train_rows": _FIRST_TRAIN_ROWS, "test_rows": _TEST_ROWS, "shift_rows": _TEST_ROWS}
    return table, list(split(len(table), **sizes, is_sliding=False))


def forecast_folds(
    table: Panel, folds: Sequence[Fold], configuration: Configuration
) -> list[Floats]:
    def forecast(fold: Fold) -> Floats:
        return configuration.forecast(training_panel(table, fold.train), table.rows(fold.test))

    # Threads suffice: Stan fits in a process of its own, and XGBoost outside Python's lock.
    with ThreadPoolExecutor(len(folds)) as threads:
        return list(threads.map(forecast, folds))


def score_folds(
    table: Panel, folds: Sequence[Fold], forecasts: Sequence[Floats]
) -> tuple[list[float], list[float]]:
    """SMAPE and MASE on each fold."""
    smapes_pct, mases = [], []
    for fold, forecast in zip(folds, forecasts, strict=True):
        training, actual = training_panel(table, fold.train).values, table.values[fold.test]
        scale = mae(training[_MASE_LAG_ROWS:], training[:-_MASE_LAG_ROWS])
        smapes_pct.append(smape_pct(actual, forecast))
        mases.append(mase(actual, forecast, scale))
    return smapes_pct, mases


def run(observed: Observed, options: Options) -> list[Comparison]:
    table, folds = lay_out(observed)
    rows, forecasts = [], {}
    for configuration in (*CONFIGURATIONS, _NAIVE):
        if published := configuration.published_smape_pct:
            mean_mase = configuration.published_mean_mase
            rows.append(_row(configuration, "published", [*published, None], mean_mase))
        forecasts[configuration.name] = forecast_folds(table, folds, configuration)
        smapes_pct, mases = score_folds(table, folds, forecasts[configuration.name])
        rows.append(_row(configuration, "ours", smapes_pct, float(np.mean(mases[:-1]))))
    notes = (
        "Look-ahead by tuning: the settings were chosen on folds 0 to 2. The test fold is the "
        "honest figure.",
        "Look-ahead by drivers: the model is given their real future values. The row below, with "
        "each held at its last value, is the honest figure.",
        f"MASE is scaled by the change over {_MASE_LAG_ROWS} rows, as the published figures are.",
    )
    drawn = _draw(table, folds, forecasts, rows)
    return [Comparison(f"SMAPE % over {_TEST_ROWS} business days", rows, notes, drawn)]


def _draw(
    table: Panel, folds: Sequence[Fold], forecasts: dict[str, list[Floats]], rows: Sequence[Row]
) -> dict[str, Figure]:
    named = dict(zip(("Fold 0", "Fold 1", "Fold 2", "Test fold"), folds, strict=True))
    names = [configuration.name for configuration in PUBLISHED]
    means = {(row["model"], row["figure"]): row["mean"] for row in rows}
    by_source = {
        source: [means[name, source] for name in names] for source in ("published", "ours")
    }
    by_source["naive"] = [means["naive", "ours"]] * len(names)
    panes = {
        title: charts.forecast_traces(
            table.dates[fold.test],
            table.values[fold.test],
            {name: forecasts[name][at] for name in (*names, "naive")},
        )
        for at, (title, fold) in enumerate(named.items())
    }
    return {
        "The expanding windows": charts.draw_folds(table, named),
        "Mean SMAPE % on folds 0 to 2": charts.draw_beside_published(names, by_source),
        "Forecasts against what happened, in Rp/g": charts.draw_panes(panes),
        **draw_prophet_components(table, _PROPHET),
        "STL's parts in the last fold, in Rp/g": draw_stl_parts(table, _STL),
        "Correlograms": charts.draw_correlograms(table.values),
        "Periodogram of returns, by period in business days": charts.draw_periodogram(table),
    }


def _row(
    configuration: Configuration,
    source: str,
    smapes_pct: Sequence[Any],
    mean_mase: float | None,
) -> Row:
    *validation, test = smapes_pct
    return {
        "model": configuration.name,
        "figure": source,
        **{f"fold {at}": smape for at, smape in enumerate(validation)},
        "mean": float(np.mean(validation)),
        "mean MASE": mean_mase,
        "test fold": test,
        "look-ahead": configuration.look_ahead,
    }


STUDY = Study(
    "prophet-xgboost-stl",
    "Prophet, XGBoost and STL on Antam prices (Mujahiddan, IPB, 2023)",
    ("antam_sell", "usd_idr_sell", "usd_idr_buy", "inflation_yoy", "bi_rate"),
    run,
)
