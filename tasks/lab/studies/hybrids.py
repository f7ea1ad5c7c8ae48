"""Two studies of ARIMA with a network on its residuals: fit on 2016 to 2019, forecast 2020."""

from datetime import date, timedelta
from functools import partial
from typing import Any

import numpy as np

from schemas.errors import InputRefusedError
from tasks.forecast.evaluation.metrics import mape_pct, rmse
from tasks.forecast.models.arima import ARIMA
from tasks.forecast.models.arima_ann import ARIMA_ANN
from tasks.forecast.models.arima_lstm import ARIMA_LSTM
from tasks.forecast.models.naive import NAIVE
from tasks.inform.report.figures import figure
from tasks.lab.studies import charts
from tasks.lab.studies.contract import Comparison, Options, Row, Study
from tasks.lab.studies.tables import Observed, postings_table, require_period

_FIRST_DAY, _FIRST_TEST_DAY, _LAST_DAY = date(2016, 1, 1), date(2020, 1, 1), date(2020, 12, 31)
_PLAIN_ARIMA = {"has_drift": False, "training_rows": 0}
_PLAIN_SUM = {"feeds_residuals_back": False, "fade_steps": 0}


def _compare(
    arima_settings: dict[str, Any],
    published_mape_pct: dict[str, float],
    note: str,
    observed: Observed,
    options: Options,
) -> list[Comparison]:
    require_period(observed, _FIRST_DAY, _LAST_DAY)
    table = postings_table(observed)
    bounds = np.array([_FIRST_DAY, _FIRST_TEST_DAY, _LAST_DAY + timedelta(days=1)], "datetime64[D]")
    first, cut, end = np.searchsorted(table.dates, bounds)
    training, actual = table.rows(slice(first, cut)), table.values[cut:end]
    if not len(actual):
        raise InputRefusedError("The data has no price in 2020. Import that year's history.")
    each_morning = [table.rows(slice(first, row)) for row in range(cut, end)]
    linear = _PLAIN_ARIMA | arima_settings
    contenders: list[tuple[Any, dict[str, Any]]] = [
        (ARIMA, linear),
        (ARIMA_ANN, linear | _PLAIN_SUM),
        (ARIMA_LSTM, linear | _PLAIN_SUM),
        (NAIVE, {}),
    ]
    fits = {m.name: m.fit(training, m.params_type(**settings)) for m, settings in contenders}
    rows: list[Row] = []
    years, steps = {}, {}
    for name, fitted in fits.items():
        year = years[name] = fitted.forecast([training], len(actual))[0]
        next_days = steps[name] = np.ravel(fitted.forecast(each_morning, 1))
        rows.append(
            {
                "model": name,
                "published MAPE %": published_mape_pct.get(name),
                "year MAPE %": mape_pct(actual, year),
                "year RMSE": rmse(actual, year),
                "one-step MAPE %": mape_pct(actual, next_days),
                "one-step RMSE": rmse(actual, next_days),
            }
        )
    found = fits[ARIMA.name].describe()
    notes = (
        f"ARIMA{tuple(found['order'])}, Box-Cox lambda {found['box_cox_lambda']:g}, fitted on "
        f"{len(training):,} postings.",
        "Year: all of 2020 from the end of 2019. One-step: each posting from those before it.",
        note,
    )
    networks = {model.name: fits[model.name].learner.network for model in (ARIMA_ANN, ARIMA_LSTM)}
    losses = {
        name: charts.loss_traces({"training": of.training_losses, "held out": of.held_out_losses})
        for name, of in networks.items()
    }
    dates = table.dates[cut:end]
    drawn = {
        "2020 from the end of 2019, in Rp/g": figure(charts.forecast_traces(dates, actual, years)),
        "One step ahead, in Rp/g": figure(charts.forecast_traces(dates, actual, steps)),
        "Each network's loss by epoch": charts.draw_panes(losses),
        "Correlograms of the training rows": charts.draw_correlograms(training.values),
    }
    if published_mape_pct:
        ours = {name: mape_pct(actual, year) for name, year in years.items()}
        names = list(published_mape_pct)
        by_source = {
            "published": list(published_mape_pct.values()),
            "ours": [ours[name] for name in names],
            "naive": [ours[NAIVE.name]] * len(names),
        }
        drawn["MAPE % over the year"] = charts.draw_beside_published(names, by_source)
    return [Comparison(f"Errors on the {len(actual)} postings of 2020", rows, notes, drawn)]


ARIMA_LSTM_STUDY = Study(
    "arima-lstm",
    "Hybrid ARIMA-LSTM",
    ("antam_sell",),
    partial(_compare, {}, {}, "Only the study's method is known, not its data or its figures."),
)
ARIMA_ANN_STUDY = Study(
    "arima-ann",
    "Hybrid ARIMA and neural network (Ulandari, Hasanuddin, 2023)",
    ("antam_sell",),
    partial(
        _compare,
        {"order": (1, 1, 0), "box_cox_lambda": 1},
        {"arima": 14.7, "arima_ann": 10.0},
        "The study's prices and their frequency are not known, so its figures are only a guide.",
    ),
)
