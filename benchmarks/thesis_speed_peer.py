"""statsforecast's side of thesis_speed.py. It runs in an environment of its own."""

import sys

import pandas as pd
from statsforecast import StatsForecast
from statsforecast.models import MSTL, AutoARIMA, Holt, Naive, RandomWalkWithDrift

table = pd.read_csv(sys.argv[1], parse_dates=["date"]).set_axis(["ds", "y"], axis=1)
table["unique_id"], test_rows = "antam_sell", int(sys.argv[2])
models = [
    Naive(alias="naive"),
    RandomWalkWithDrift(alias="drift"),
    MSTL(12, alias="stl"),
    AutoARIMA(alias="arima"),
    Holt(alias="holt"),
]


def print_mapes(protocol, chosen, **windows):
    scored = StatsForecast(chosen, freq="MS").cross_validation(df=table, **windows)
    for model in chosen:
        mape = 100 * (scored[model.alias] / scored["y"] - 1).abs().mean()
        print(model.alias, protocol, mape)


print_mapes("holdout", models, h=test_rows, n_windows=1)
# As in emas, one fit serves every step. A model that cannot do that is fitted anew.
for is_refitted in (False, True):
    chosen = [model for model in models if hasattr(model, "forward") != is_refitted]
    if chosen:
        print_mapes("one_step", chosen, h=1, n_windows=test_rows, refit=is_refitted)
StatsForecast(models, freq="MS").forecast(df=table, h=12)
