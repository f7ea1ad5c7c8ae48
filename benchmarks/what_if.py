"""The errors and coverage of `emas whatif`, when it is told the gold price and rupiah that came."""

from datetime import datetime, time

import numpy as np
import pandas as pd

from schemas.home import Home
from schemas.series import BUILT_IN_SERIES, EXCHANGE_RATES, WORLD_PRICES
from tasks.forecast.evaluation.metrics import coverage_pct, symmetric_errors_pct
from tasks.inform.answers.pass_through import Mornings, estimate
from tasks.inform.answers.what_if import choose_series
from warehouse.prices import read_postings
from warehouse.published import open_published

STEPS = (1, 6, 25, 75, 300)


def measure_what_if(target, first_day, last_day):
    """A row for each step. Each posting of the period is an origin, which knows no later one."""
    with open_published(Home.locate()) as warehouse:
        ids = [target, *WORLD_PRICES, *EXCHANGE_RATES]
        postings = read_postings(warehouse, ids, datetime.combine(last_day, time.max))
    if not postings[target]:
        return
    last_date = postings[target][-1].date
    drivers = [choose_series(postings, of, last_date) for of in (WORLD_PRICES, EXCHANGE_RATES)]
    whole = Mornings.align(
        BUILT_IN_SERIES[target].weekmask, *(postings[id] for id in (target, *drivers))
    )
    for step in STEPS:
        rows = []
        for start, end in enumerate(whole.pair(step)):
            if end < 0 or whole.dates[start] < np.datetime64(first_day):
                continue
            known = Mornings(whole.weekmask, *(of[: start + 1] for of in whole[1:]))
            scenario = np.exp([whole.gold[end], whole.usd_idr[end]])
            if found := estimate(known, whole.dates[end], *scenario):
                last, actual = np.exp(whole.price[[start, end]])
                shares = {"gold": found.gold_share, "rupiah": found.usd_idr_share}
                rows.append({**found.prices, **shares, "last": last, "actual": actual})
        if rows:
            yield {"step": step, **_summarise(pd.DataFrame(rows))}


def _summarise(rows):
    actual = rows["actual"].to_numpy()
    return {
        "n": len(rows),
        "smape": symmetric_errors_pct(actual, rows["value"].to_numpy()).mean(),
        "naive": symmetric_errors_pct(actual, rows["last"].to_numpy()).mean(),
        **{
            f"coverage{of}": coverage_pct(actual, rows[f"lo{of}"], rows[f"hi{of}"])
            for of in (80, 95)
        },
        **{f"{of}_pass_through": rows[of].mean() for of in ("gold", "rupiah")},
    }
