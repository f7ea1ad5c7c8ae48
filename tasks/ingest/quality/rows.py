"""Checks on single rows: the pandera contract, then a guard against impossible jumps."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from statistics import median

import numpy as np
import pandas as pd
from pandera.errors import SchemaErrors

from schemas.frames import observation_schema
from schemas.readings import Reading
from schemas.series import SeriesSpec

_NEIGHBOURS = 5
# The allowance for a jump doubles, in logs, over a gap of three times this many days.
_GAP_DAYS = 30


def find_invalid(spec: SeriesSpec, readings: Sequence[Reading], today: date) -> dict[int, str]:
    """The reason for each reading that breaks the series' contract, by position."""
    rows = pd.DataFrame(
        {
            "date": np.array([reading.date for reading in readings], "datetime64[us]"),
            "value": np.array([reading.value for reading in readings], float),
        }
    )
    try:
        # A reseller posts tomorrow's price the evening before.
        observation_schema(spec, today + timedelta(days=1)).validate(rows, lazy=True)
    except SchemaErrors as errors:
        failures = errors.failure_cases.drop_duplicates("index")
        return dict(zip(failures["index"].astype(int), failures["check"], strict=True))
    return {}


def find_jumps(
    spec: SeriesSpec, readings: Sequence[Reading], standing: Mapping[date, float]
) -> dict[int, str]:
    """The reason for each reading that is too far from its neighbours, by position.

    A value is judged by the values before it, so later prices never decide what a backtest sees.
    Only the first values of a series, which have too few before them, are judged by later ones.
    """
    if spec.max_jump_ratio is None:
        return {}
    days = sorted(standing)
    values = [standing[day] for day in days]
    opening = sorted({**{r.date: r.value for r in readings}, **standing}.items())[:_NEIGHBOURS]
    reasons = {}
    for position, reading in sorted(enumerate(readings), key=lambda pair: pair[1].date):
        at = bisect_left(days, reading.date)
        start = max(at - _NEIGHBOURS, 0)
        neighbours = list(zip(days[start:at], values[start:at], strict=True)) or opening
        if reason := _judge_jump(reading, neighbours, spec.max_jump_ratio):
            reasons[position] = reason
        elif days[at : at + 1] == [reading.date]:
            values[at] = reading.value
        else:
            days.insert(at, reading.date)
            values.insert(at, reading.value)
    return reasons


def _judge_jump(
    reading: Reading, neighbours: Sequence[tuple[date, float]], max_ratio: float
) -> str | None:
    usual = median(value for _, value in neighbours)
    references = [(neighbours[len(neighbours) // 2][0], usual)]
    # Agreeing with the last accepted value is enough: it may be a released change of level.
    if neighbours[-1][0] < reading.date:
        references.append(neighbours[-1])
    for day, value in references:
        allowed = max_ratio ** ((1 + abs((reading.date - day).days) / _GAP_DAYS) ** 0.5)
        if 1 / allowed <= reading.value / value <= allowed:
            return None
    return f"{reading.value / usual:.3g} times its neighbours, which are near {usual:,.2f}"
