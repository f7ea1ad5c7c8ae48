"""statsforecast's side of parity_speed.py. It runs in an environment of its own."""

import json
import sys
import time

import numpy as np
import pandas as pd
from statsforecast import StatsForecast
from statsforecast.models import AutoARIMA

table = pd.read_csv(sys.argv[1])
table = table.assign(unique_id="antam_sell", ds=range(len(table)))
started = time.perf_counter()
scored = StatsForecast([AutoARIMA()], freq=1).cross_validation(
    df=table, h=1, n_windows=int(sys.argv[2]), step_size=1, refit=250
)
actual, forecast = np.exp(scored["y"]), np.exp(scored["AutoARIMA"])
smape = (200 * (forecast - actual).abs() / (forecast + actual)).mean()
print(json.dumps({"seconds": time.perf_counter() - started, "smape": smape}))
