"""Chronos-2's side of accuracy.py. It runs in an environment of its own.

It reads each origin's past prices and the world price of each posting's morning, which has one
more value, and prints the five quantiles of the next price.
"""

import json
import sys
from pathlib import Path

import numpy as np
from chronos import Chronos2Pipeline

cases = json.loads(Path(sys.argv[1]).read_text())
inputs = []
for case in cases:
    prices, world = (np.diff(np.log(case[name])).astype("float32") for name in ("prices", "world"))
    inputs.append(
        {
            "target": prices,
            "past_covariates": {"world": world[:-1]},
            "future_covariates": {"world": world[-1:]},
        }
    )
quantiles, _ = Chronos2Pipeline.from_pretrained("amazon/chronos-2").predict_quantiles(
    inputs, prediction_length=1, quantile_levels=[0.025, 0.1, 0.5, 0.9, 0.975], batch_size=32
)
prices = [
    (case["prices"][-1] * np.exp(moves[0, 0].double().numpy())).tolist()
    for case, moves in zip(cases, quantiles, strict=True)
]
print(json.dumps(prices))
