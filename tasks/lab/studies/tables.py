"""A study's data, laid out as the study laid it out."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from datetime import date

import numpy as np

from schemas.common.arrays import Days, Flags, Floats
from schemas.common.clock import morning_of
from schemas.errors import InputRefusedError
from schemas.series import BUILT_IN_SERIES, Calendar
from tasks.forecast.panel.panel import Driver, Panel

# The dates and values of each series, in date order. The target comes first.
Observed = Mapping[str, tuple[Days, Floats]]

log = logging.getLogger("emas")


def require_period(observed: Observed, first_day: date, last_day: date) -> None:
    for id, (days, _) in observed.items():
        slack = np.timedelta64(BUILT_IN_SERIES[id].stale_after_days, "D")
        if days[0] > np.datetime64(first_day) + slack or days[-1] < np.datetime64(last_day) - slack:
            raise InputRefusedError(
                f"This study needs {id} from {first_day} to {last_day}, and the data runs from "
                f"{days[0]} to {days[-1]}. Import more history, or give another --file."
            )


def interpolated_table(
    observed: Observed, first_day: date, last_day: date, calendar: Calendar
) -> Panel:
    """Every date of the calendar in the period, with gaps filled linearly and flagged."""
    require_period(observed, first_day, last_day)
    target_id, *driver_ids = observed
    # The studies kept a row for each holiday.
    target = replace(BUILT_IN_SERIES[target_id], calendar=calendar, holidays=None)
    days: Days = np.arange(np.datetime64(first_day), np.datetime64(last_day) + np.timedelta64(1))
    days = days[np.is_busday(days, target.weekmask)]

    def fill(id: str) -> tuple[Floats, Flags]:
        known_days, values = observed[id]
        filled = np.interp(days.astype(float), known_days.astype(float), values)
        return filled, ~np.isin(days, known_days)

    drivers = {id: Driver(BUILT_IN_SERIES[id], *fill(id)) for id in driver_ids}
    return Panel(target, morning_of(last_day), days, *fill(target_id), drivers)


def postings_table(observed: Observed) -> Panel:
    """One row for each real price of the target's calendar."""
    (id, (days, values)), *_ = observed.items()
    target = replace(BUILT_IN_SERIES[id], holidays=None)
    rows = np.is_busday(days, target.weekmask)
    if not rows.all():
        log.warning(
            "Warning: %d row(s) dated on a Sunday are left out, from %s on, because this study "
            "counts Monday to Saturday. `emas study` keeps every row.",
            (~rows).sum(),
            days[~rows][0],
        )
    origin = morning_of(days[-1].item())
    return Panel(target, origin, days[rows], values[rows], np.zeros(rows.sum(), bool))


def training_panel(table: Panel, rows: slice) -> Panel:
    """Rows to fit on. Filled values count as real, as they did in the studies.

    A gap at the very end takes the last real value, since interpolating would use a test value.
    """
    cut = table.rows(rows)
    is_imputed = np.zeros(len(cut), bool)

    def close(values: Floats, is_filled: Flags) -> Floats:
        last_real_row = len(values) - 1 - np.argmin(is_filled[::-1])
        return np.asarray(values[np.minimum(np.arange(len(values)), last_real_row)])

    drivers = {
        id: Driver(driver.spec, close(driver.values, driver.is_imputed), is_imputed)
        for id, driver in cut.drivers.items()
    }
    values = close(cut.values, cut.is_imputed)
    return replace(cut, values=values, is_imputed=is_imputed, drivers=drivers)
