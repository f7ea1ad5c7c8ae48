"""Studies 3, 4 and 5, which set ARIMA against its hybrids and against Holt, on Antam's postings."""

from datetime import date, timedelta
from functools import partial
from typing import Any

import numpy as np

from schemas.errors import EmasError, InputRefusedError
from tasks.forecast.panel.panel import Panel
from tasks.lab.studies import charts
from tasks.lab.studies.contract import Comparison, Options, Study
from tasks.lab.studies.design import Design
from tasks.lab.studies.experiment import Experiment, run_experiment
from tasks.lab.studies.tables import Observed, postings_table, require_period

_FIRST_DAY, _FIRST_TEST_DAY, _LAST_DAY = date(2016, 1, 1), date(2020, 1, 1), date(2020, 12, 31)
_HYBRIDS = Design(models=("arima", "arima_ann", "arima_lstm"))
_PLAIN_SUM = {"feeds_residuals_back": False, "fade_steps": 0, "training_rows": 0}
# One window of 30 is mostly luck, so the same test is repeated over about a year.
_ARIMA_HOLT = Design(models=("arima", "holt"), test=30, folds=10)
_MIN_TRAINING_ROWS = 100
_ONLY_THE_METHOD = "Only the study's method is known, not its data or its figures."


def _run(table: Panel, design: Design, **settings: Any) -> Experiment:
    folds = design.cut_folds(table, _MIN_TRAINING_ROWS)
    found = run_experiment(table, folds, design.choose_contenders(settings), 1, 0)
    for model, cause in found.failures.items():
        raise EmasError(f"{model} could not be fitted to this data: {cause}.")
    return found


def _compare_with_holt(observed: Observed, options: Options) -> list[Comparison]:
    table, design = postings_table(observed), _ARIMA_HOLT
    found = _run(table, design, criterion="aic", has_drift=False, in_logs=False)
    windows = {str(table.dates[fold.test.start]): fold for fold in found.folds}
    last = {"Correlograms of the training rows": charts.draw_correlograms(found.training.values)}
    comparisons = []
    for title, kept, drawn in (
        ("The last", found.keep_folds(slice(-1, None)), last),
        (
            f"The mean of {design.folds} windows of",
            found,
            {"The windows": charts.draw_folds(table, windows)},
        ),
    ):
        rows = [
            {"model": of["model"], "published": None}
            | {"MAE": of["mae"], "RMSE": of["rmse"], "MAPE %": of["mape"]}
            for of in kept.score("holdout")
        ]
        period = f"{table.dates[kept.test_rows.min()]} to {table.dates[-1]}"
        paths = {"Forecasts against what happened": charts.draw_test(kept, "holdout")}
        title = f"{title} {design.test:g} postings, {period}"
        comparisons.append(Comparison(title, rows, (_ONLY_THE_METHOD,), paths | drawn))
    return comparisons


def _compare_with_hybrids(
    arima_settings: dict[str, Any],
    published_mape_pct: dict[str, float],
    note: str,
    observed: Observed,
    options: Options,
) -> list[Comparison]:
    """Fit on 2016 to 2019, and forecast 2020."""
    require_period(observed, _FIRST_DAY, _LAST_DAY)
    table = postings_table(observed)
    bounds = np.array([_FIRST_DAY, _FIRST_TEST_DAY, _LAST_DAY + timedelta(days=1)], "datetime64[D]")
    first, cut, end = np.searchsorted(table.dates, bounds)
    if cut == end:
        raise InputRefusedError("The data has no price in 2020. Import that year's history.")
    design = _HYBRIDS.model_copy(update={"test": int(end - cut)})
    found = _run(
        table.rows(slice(first, end)), design, has_drift=False, **_PLAIN_SUM, **arima_settings
    )
    rows = [
        {"model": year["model"], "published MAPE %": published_mape_pct.get(year["model"])}
        | {"year MAPE %": year["mape"], "year RMSE": year["rmse"]}
        | {"one-step MAPE %": step["mape"], "one-step RMSE": step["rmse"]}
        for year, step in zip(found.score("holdout"), found.score("one_step"), strict=True)
    ]
    arima = found.outcomes["arima"].fitted.describe()
    notes = (
        f"ARIMA{tuple(arima['order'])}, Box-Cox lambda {arima['box_cox_lambda']:g}, fitted on "
        f"{len(found.training):,} postings.",
        "Year: all of 2020 from the end of 2019. One-step: each posting from those before it.",
        note,
    )
    drawn = {
        "2020 from the end of 2019": charts.draw_test(found, "holdout"),
        "One step ahead": charts.draw_test(found, "one_step"),
        **charts.draw_losses(found),
        "Correlograms of the training rows": charts.draw_correlograms(found.training.values),
    }
    if names := list(published_mape_pct):
        ours = {row["model"]: row["year MAPE %"] for row in rows}
        by_source = {
            "published": list(published_mape_pct.values()),
            "ours": [ours[name] for name in names],
            "naive": [ours["naive"]] * len(names),
        }
        drawn["MAPE % over the year"] = charts.draw_beside_published(names, by_source)
    return [Comparison(f"Errors on the {end - cut} postings of 2020", rows, notes, drawn)]


ARIMA_LSTM_STUDY = Study(
    "arima-lstm",
    "Hybrid ARIMA-LSTM",
    ("antam_sell",),
    partial(_compare_with_hybrids, {}, {}, _ONLY_THE_METHOD),
)
ARIMA_HOLT_STUDY = Study(
    "arima-holt", "ARIMA and Holt's smoothing", ("antam_sell",), _compare_with_holt
)
ARIMA_ANN_STUDY = Study(
    "arima-ann",
    "Hybrid ARIMA and neural network (Ulandari, Hasanuddin, 2023)",
    ("antam_sell",),
    partial(
        _compare_with_hybrids,
        {"order": (1, 1, 0), "box_cox_lambda": 1},
        {"arima": 14.7, "arima_ann": 10.0},
        "The study's prices and their frequency are not known, so its figures are only a guide.",
    ),
)
