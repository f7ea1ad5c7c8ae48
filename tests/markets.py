"""Simulated histories for tests that need no warehouse."""

from datetime import date

import pandas as pd

from schemas.readings import Reading
from schemas.series import BUILT_IN_SERIES
from schemas.settings import Settings
from tasks.panel.history import History
from tasks.simulation.market import simulate_market

DRIVERS = Settings.model_fields["drivers"].default


def spans_of(readings):
    """The frame that `read_spans` gives for readings that were never revised."""
    return pd.DataFrame(
        {
            "series": [r.series for r in readings],
            "date": pd.to_datetime([r.date for r in readings]),
            "value": [float(r.value) for r in readings],
            "source": [r.source for r in readings],
            "available_at": [BUILT_IN_SERIES[r.series].released_at(r.date) for r in readings],
            "replaced_at": pd.NaT,
        }
    )


def history_of(readings, target="antam_sell"):
    return History(spans_of(readings), BUILT_IN_SERIES, target, DRIVERS)


def series_of(series, values, first_day=date(2022, 1, 3)):
    """One reading for each value, on consecutive dates of the series' calendar."""
    weekmask = BUILT_IN_SERIES[series].weekmask
    days = pd.bdate_range(first_day, periods=len(values), freq="C", weekmask=weekmask)
    return [Reading(series, d.date(), v, "simulated") for d, v in zip(days, values, strict=True)]


def market(first_day=date(2021, 1, 1), last_day=date(2023, 6, 30), seed=0):
    return simulate_market(first_day, last_day, seed)
