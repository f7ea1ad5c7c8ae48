"""A seeded market in which the local price follows the night's world price."""

from datetime import date

import numpy as np
import pandas as pd

from schemas.arrays import Floats
from schemas.readings import Reading
from schemas.series import GRAMS_PER_TROY_OUNCE, SIMULATED_SOURCE


def simulate_market(first_day: date, last_day: date, seed: int = 0) -> list[Reading]:
    """Readings for every default target and driver, all with the source `simulated`."""
    rng = np.random.default_rng(seed)
    days = pd.date_range(first_day, last_day)
    is_weekday = np.asarray(days.day_of_week < 5)
    n = len(days)

    # Calm and wild spells, as in real markets. London fixes part-way through the day's move.
    volatility = 0.008 * np.exp(_autoregress(rng.normal(0, 0.04, n), 0.99))
    until_fix, after_fix = is_weekday * volatility * rng.normal(0, [[0.8], [0.6]], (2, n))
    log_spot = np.log(1500) + np.cumsum(until_fix + after_fix + is_weekday * 0.0003)
    spot = np.exp(log_spot)
    rupiah = 14_000 * np.exp(np.cumsum(is_weekday * rng.normal(0.0001, 0.003, n)))

    parity = np.append(spot[0] * rupiah[0], (spot * rupiah)[:-1]) / GRAMS_PER_TROY_OUNCE
    premium = 0.12 + _autoregress(rng.normal(0, 0.002, n), 0.97)
    selling = np.round(parity * np.exp(premium), -3)
    is_posted = np.asarray(days.day_of_week < 6) & (rng.random(n) > 0.02)
    is_posted[-7:] = days.day_of_week[-7:] < 6

    every_series = {
        "antam_sell": (selling, is_posted),
        "antam_buyback": (np.round(selling * 0.9, -3), is_posted),
        "gold_spot_close": (spot, is_weekday),
        "gold_futures_close": (spot * np.exp(rng.normal(0.004, 0.002, n)), is_weekday),
        "gold_lbma_pm": (np.exp(log_spot - after_fix), is_weekday),
        "usd_idr_jisdor": (rupiah, is_weekday),
        "usd_idr_sell": (np.round(rupiah * 1.005), is_weekday),
        "usd_idr_buy": (np.round(rupiah * 0.995), is_weekday),
        "inflation_yoy": (
            3 + _autoregress(rng.normal(0, 0.05, n), 0.995),
            np.asarray((days.day == 1) & (days < days[-1] - pd.Timedelta(days=39))),
        ),
        "bi_rate": (
            5 + np.round(4 * _autoregress(rng.normal(0, 0.03, n), 0.998)) / 4,
            np.asarray(days.day == 20),
        ),
    }
    return [
        Reading(series, day.date(), round(float(value), 2), SIMULATED_SOURCE)
        for series, (values, is_kept) in every_series.items()
        for day, value in zip(days[is_kept], values[is_kept], strict=True)
    ]


def _autoregress(shocks: Floats, persistence: float) -> Floats:
    from scipy.signal import lfilter

    return np.asarray(lfilter([1], [1, -persistence], shocks))
