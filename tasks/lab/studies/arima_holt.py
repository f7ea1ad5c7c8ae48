"""ARIMA against Holt's smoothing, 30 postings ahead."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from schemas.common.arrays import Floats
from schemas.errors import InputRefusedError
from tasks.forecast.engines.box_jenkins import ArimaParams
from tasks.forecast.engines.contract import Model, Params
from tasks.forecast.evaluation.metrics import mae, mape_pct, rmse
from tasks.forecast.models.arima import ARIMA
from tasks.forecast.models.holt import HOLT, HoltParams
from tasks.forecast.models.naive import NAIVE
from tasks.forecast.panel.panel import Panel
from tasks.forecast.panel.splits import split
from tasks.inform.report.figures import Figure, figure
from tasks.lab.studies import charts
from tasks.lab.studies.contract import Comparison, Options, Row, Study
from tasks.lab.studies.tables import Observed, postings_table

_TEST_ROWS = 30
# One window of 30 is mostly luck, so the same test is repeated over about a year.
_WINDOWS = 10
_MIN_TRAIN_ROWS = 100
_METRICS = {"MAE": mae, "RMSE": rmse, "MAPE %": mape_pct}
_CONTENDERS: Sequence[tuple[Model[Any], Params]] = (
    (ARIMA, ArimaParams(criterion="aic", has_drift=False)),
    (HOLT, HoltParams(in_logs=False)),
    (NAIVE, Params()),
)


def run(observed: Observed, options: Options) -> list[Comparison]:
    table = postings_table(observed)
    train_rows = len(table) - _WINDOWS * _TEST_ROWS
    if train_rows < _MIN_TRAIN_ROWS:
        raise InputRefusedError(
            f"This study needs {_MIN_TRAIN_ROWS + _WINDOWS * _TEST_ROWS} prices, and the data has "
            f"{len(table)}. Import more history, or give another --file."
        )
    folds = list(
        split(len(table), train_rows=train_rows, test_rows=_TEST_ROWS, shift_rows=_TEST_ROWS)
    )
    forecasts = {
        model.name: np.array([_forecast(table.rows(fold.train), model, params) for fold in folds])
        for model, params in _CONTENDERS
    }

    def compare(title: str, last_windows: int, more_charts: dict[str, Figure]) -> Comparison:
        tested = table.rows(slice(folds[-last_windows].test.start, None))
        actuals = tested.values.reshape(last_windows, _TEST_ROWS)
        paths = {name: windows[-last_windows:] for name, windows in forecasts.items()}
        rows: list[Row] = [
            {"model": name, "published": None}
            | {
                label: np.mean(list(map(metric, actuals, windows))).item()
                for label, metric in _METRICS.items()
            }
            for name, windows in paths.items()
        ]
        joined = {name: windows.ravel() for name, windows in paths.items()}
        traces = charts.forecast_traces(tested.dates, tested.values, joined)
        return Comparison(
            f"{title}, {tested.dates[0]} to {tested.dates[-1]}",
            rows,
            ("Only the study's method is known, not its data or its figures.",),
            {"Forecasts against what happened, in Rp/g": figure(traces), **more_charts},
        )

    correlograms = charts.draw_correlograms(table.values[folds[-1].train])
    return [
        compare(
            f"The last {_TEST_ROWS} postings",
            1,
            {"Correlograms of the training rows": correlograms},
        ),
        compare(
            f"The mean of {_WINDOWS} windows of {_TEST_ROWS} postings",
            _WINDOWS,
            {
                "The windows": charts.draw_folds(
                    table, {str(table.dates[fold.test.start]): fold for fold in folds}
                )
            },
        ),
    ]


def _forecast(training: Panel, model: Model[Any], params: Params) -> Floats:
    return np.asarray(model.fit(training, params).forecast([training], _TEST_ROWS)[0])


STUDY = Study("arima-holt", "ARIMA and Holt's smoothing", ("antam_sell",), run)
