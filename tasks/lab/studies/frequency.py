"""Finding whether a series is daily, weekly, monthly or quarterly, and giving it a row for each."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from schemas.calendars import DAY, GAP_DAYS, MONTH, QUARTER, WEEK
from schemas.common.arrays import Days
from schemas.common.clock import morning_of
from schemas.errors import InputRefusedError
from tasks.forecast.panel.panel import MIN_TRAINING_ROWS, Driver, Panel, Timetable
from tasks.forecast.panel.splits import Fold
from tasks.inform.wording import Wording
from tasks.ingest.importing.plain_table import describe_column
from tasks.lab.studies.design import Design
from tasks.lab.studies.tables import Observed

# Averaging a random walk gives its changes a correlation near 0.25 (Working, 1960).
_CORRELATION_THAT_SUGGESTS_MEANS = 0.1
# With few rows, a tree needs small leaves to split at all, and a network needs more updates.
_FEW_ROWS = {"min_leaf_rows": 5, "batch_size": 8, "epochs": 100, "patience_epochs": 10}


@dataclass(frozen=True)
class Frequency:
    name: str
    pandas_period: str
    spacing: str
    # None for days, whose season is the number of weekdays that have rows.
    season_rows: int | None
    min_training_rows: int
    horizon: int
    # Settings that replace the daily run's defaults, in the models that have them.
    model_defaults: Mapping[str, Any]


_FREQUENCIES = (
    Frequency("day", "D", DAY, None, MIN_TRAINING_ROWS, 30, {}),
    Frequency("week", "W", WEEK, 52, 30, 13, _FEW_ROWS | {"look_back": 8, "lags": 8}),
    Frequency("month", "M", MONTH, 12, 20, 12, _FEW_ROWS | {"look_back": 12, "lags": 12}),
    Frequency("quarter", "Q", QUARTER, 4, 20, 4, _FEW_ROWS | {"look_back": 4, "lags": 4}),
)


def find_frequency(days: Days, design: Design) -> Frequency:
    """The frequency that `--every` names, or else the one that the dates have."""
    if design.aggregate and not design.every:
        raise InputRefusedError("--aggregate needs a period. Give --every too, such as month.")
    if len(days) < 2:
        raise InputRefusedError("The data has fewer than two prices. Check --column and --where.")
    days_apart = int(np.quantile(np.diff(days).astype(int), 0.5, method="lower"))
    for of in _FREQUENCIES:
        shortest, longest = GAP_DAYS[of.spacing]
        is_wanted = of.name == design.every if design.every else days_apart >= shortest
        if is_wanted and days_apart <= longest:
            return of
    raise InputRefusedError(
        f"The rows are about {days_apart} days apart, and a study needs one for each "
        f"{design.every or 'day, week, month or quarter'}. Give --every with a longer period, or "
        "use more frequent data."
    )


def lay_out(
    observed: Observed, frequency: Frequency, design: Design, words: Wording
) -> tuple[Panel, list[Fold], list[str]]:
    """A row for each period with a price, the folds, and notes on what was merged or is missing."""
    periods_word, aggregate = words(f"{frequency.name}s"), design.aggregate or "mean"
    groups = {
        name: pd.Series(values).groupby(pd.DatetimeIndex(days).to_period(frequency.pandas_period))
        for name, (days, values) in observed.items()
    }
    target, *driver_names = groups
    if (values := observed[target][1]).min() <= 0:
        raise InputRefusedError(f"{target} falls to {values.min():g}. Study a price above zero.")
    counts, notes = groups[target].size(), []
    periods = pd.PeriodIndex(counts.index)
    dates: Days = periods.start_time.to_numpy("datetime64[D]")
    if counts.max() == 1:
        aggregate = "last"
        dates = observed[target][0] if frequency.name == "week" else dates
    elif not design.every:
        raise InputRefusedError(
            f"The {frequency.name} {counts.idxmax()} has several rows. Keep one, or give --every "
            f"{frequency.name} with --aggregate mean or last."
        )
    else:
        sizes = {"first": counts.iloc[0], "last": counts.iloc[-1], "usual": int(counts.median())}
        notes.append(words(f"took_{aggregate}", rows=counts.sum(), periods=periods_word, **sizes))
    if (gaps := np.diff([period.ordinal for period in periods]) - 1).any():
        missing = {"count": gaps.sum(), "longest": gaps.max(), "date": dates[gaps.argmax()]}
        notes.append(words("gaps", periods=periods_word, **missing))
    drivers = {}
    for name in driver_names:
        own = groups[name].agg(aggregate)
        values = own.reindex(periods, method="ffill").to_numpy(float)
        drivers[name] = Driver(describe_column(name), values, ~periods.isin(own.index))
        if absent := drivers[name].is_imputed.sum():
            notes.append(words("carried", name=name, count=absent, periods=periods_word))
    spec, prices = describe_column(target, is_price=True), groups[target].agg(aggregate).to_numpy()
    table = Panel(spec, morning_of(dates[-1].item()), dates, prices, np.zeros(len(dates), bool))
    timetable = _draw_up_timetable(dates, frequency, design.horizon or frequency.horizon)
    table = replace(table, drivers=drivers, timetable=timetable)
    folds = design.cut_folds(table)
    if frequency.name != "day":
        notes += _warn_of_averaging(table.rows(folds[-1].train), aggregate == "mean", words)
    return table, folds, notes


def _warn_of_averaging(training: Panel, are_means: bool, words: Wording) -> list[str]:
    """A warning if the rows are means, or if their changes behave as those of means do."""
    with np.errstate(invalid="ignore"):
        correlation = pd.Series(np.diff(np.log(training.values))).autocorr()
    if not are_means and not correlation > _CORRELATION_THAT_SUGGESTS_MEANS:
        return []
    cause = words("are_means" if are_means else "may_be_means")
    return [words("averaging", cause=cause, correlation=words.number(correlation))]


def _draw_up_timetable(dates: Days, frequency: Frequency, horizon: int) -> Timetable:
    steps = np.arange(1, horizon + 1)
    by_weekday = np.bincount(pd.DatetimeIndex(dates).day_of_week, minlength=7)
    weekmask = by_weekday > by_weekday.max() / 4
    if frequency.name == "day":
        future = np.busday_offset(dates[-1], steps, "backward", weekmask.tolist())
    elif frequency.name == "week":
        future = dates[-1] + 7 * steps
    else:
        periods = pd.period_range(dates[-1], periods=1 + horizon, freq=frequency.pandas_period)
        future = periods[1:].start_time.to_numpy("datetime64[D]")
    season_rows = frequency.season_rows or int(weekmask.sum())
    return Timetable(np.append(dates, future), season_rows, frequency.min_training_rows)
