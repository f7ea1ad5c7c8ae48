"""ARIMA against Holt's smoothing, 30 postings ahead."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from schemas.errors import InputRefusedError
from tasks.forecast.engines.box_jenkins import ArimaParams
from tasks.forecast.engines.contract import Model, Params
from tasks.forecast.evaluation.metrics import mae, mape_pct, rmse
from tasks.forecast.models.arima import ARIMA
from tasks.forecast.models.holt import HOLT, HoltParams
from tasks.forecast.models.naive import NAIVE
from tasks.forecast.panel.panel import Panel
from tasks.forecast.panel.splits import Fold, split
from tasks.lab.studies.contract import Comparison, Options, Study
from tasks.lab.studies.tables import Observed, postings_table

_TEST_ROWS = 30
# One window of 30 is mostly luck, so the same test is repeated over about a year.
_WINDOWS = 10
_MIN_TRAIN_ROWS = 100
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
    scores = {
        model.name: np.array([_score(table, fold, model, params) for fold in folds])
        for model, params in _CONTENDERS
    }

    def compare(title: str, last_windows: int) -> Comparison:
        rows: list[dict[str, str | float | None]] = []
        for name, errors in scores.items():
            means = zip(("MAE", "RMSE", "MAPE %"), errors[-last_windows:].mean(0), strict=True)
            rows.append({"model": name, "published": None, **dict(means)})
        period = f"{table.dates[folds[-last_windows].test.start]} to {table.dates[-1]}"
        note = "Only the study's method is known, not its data or its figures."
        return Comparison(f"{title}, {period}", rows, (note,))

    return [
        compare(f"The last {_TEST_ROWS} postings", 1),
        compare(f"The mean of {_WINDOWS} windows of {_TEST_ROWS} postings", _WINDOWS),
    ]


def _score(table: Panel, fold: Fold, model: Model[Any], params: Params) -> list[float]:
    training, actual = table.rows(fold.train), table.values[fold.test]
    forecast = model.fit(training, params).forecast([training], len(actual))[0]
    return [metric(actual, forecast) for metric in (mae, rmse, mape_pct)]


STUDY = Study("arima-holt", "ARIMA and Holt's smoothing", ("antam_sell",), run)
