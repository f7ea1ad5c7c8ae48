"""How a buyer would have done who waited a day whenever a lower price was forecast."""

import numpy as np
import pandas as pd

from tasks.forecast.evaluation.scoring import Outcomes


def score_waiting(first_steps: Outcomes) -> pd.DataFrame:
    """For each model, the mean saving over all askings, waits or not, and its standard error."""
    forecasts = first_steps.bands[0]
    last_prices = forecasts[:, :1]
    waits = forecasts < last_prices
    savings_pct = 100 * waits * (1 - first_steps.actuals[:, None] / last_prices)
    return pd.DataFrame(
        {
            "model": first_steps.models,
            "step": first_steps.step,
            "n_waits": waits.sum(axis=0),
            "wait_saving_pct": savings_pct.mean(axis=0),
            "wait_saving_error_pct": savings_pct.std(axis=0) / np.sqrt(len(savings_pct)),
        }
    )
