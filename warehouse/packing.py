"""Stores the far steps of forecasts in under five bytes a point instead of fifteen, losslessly.

DuckDB keeps whole numbers as the differences between neighbours, in as few bits as the widest of
each 2,048 needs. A path is smooth, so its prices are written as whole numbers of a unit. Each
stretch of steps is shifted to begin where the one before it ended, so that there is no jump, and
stretches that are alike go side by side. The view `store.points` undoes all this.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from schemas.common.arrays import Flags, Floats, Ints
from warehouse.connection import Warehouse

# The first steps are left plain, and the next are a stretch of their own: ranges widen fast there.
_LAST_PLAIN_STEP, _LAST_STEEP_STEP = 6, 50
_MILLION = 1e6
_PRICES = ["value", "lo80", "hi80", "lo95", "hi95"]
_NUMBERS = ["step", "day", "value", "lo80", "hi80", "lo_gap", "hi_gap"]


class _Stretches(NamedTuple):
    """Runs of rows that follow one another."""

    starts: Ints
    lengths: Ints

    @classmethod
    def of(cls, *labels: Ints | Flags) -> "_Stretches":
        """A new one begins wherever any of the labels changes."""
        has_changed = np.diff(labels).any(axis=0)
        starts = np.append(0, np.flatnonzero(has_changed) + 1)
        return cls(starts, np.diff(starts, append=len(labels[0])))

    def spread(self, each: Ints) -> Ints:
        return np.repeat(each, self.lengths, axis=0)

    def differences(self, numbers: Ints) -> Ints:
        """From each row to the next. A stretch's first row takes its second's, or none."""
        changes = np.diff(numbers, axis=0, prepend=0)
        changes[self.starts] = 0
        firsts = self.starts[self.lengths > 1]
        changes[firsts] = changes[firsts + 1]
        return changes


def append_packed(warehouse: Warehouse, points: pd.DataFrame) -> Flags:
    """Pack those that will come back bit for bit, and say which. Each path's steps are in order."""
    is_exact = _is_whole_millionths(points[_PRICES].to_numpy(float)).all(axis=1)
    is_packed: Flags = is_exact & (points["step"].to_numpy() > _LAST_PLAIN_STEP)
    if is_packed.any():
        _append_stretches(warehouse, _order_alike(points[is_packed]))
    return is_packed


def _append_stretches(warehouse: Warehouse, points: pd.DataFrame) -> None:
    stretches = _cut(points)
    wholes, units = _in_units(points[_PRICES].to_numpy(float), stretches)
    days = points["target_date"].to_numpy("datetime64[D]").astype(np.int64)
    numbers = np.column_stack([points["step"], days, wholes])
    first_id = warehouse.next_id("stretches", "stretch_id")
    shifted = _read_last_numbers(warehouse, first_id - 1) + stretches.differences(numbers).cumsum(0)

    ids, starts = first_id + np.arange(len(units)), stretches.starts
    heads = points.iloc[starts][["path_id", "interval_method"]]
    heads[_NUMBERS] = numbers[starts] - shifted[starts]
    heads[["value_unit", "edge_unit"]] = units
    warehouse.append("stretches", heads, stretch_id=ids)
    warehouse.append(
        "packed_points",
        pd.DataFrame(shifted, columns=_NUMBERS),
        path_id=points["path_id"].to_numpy(),
        stretch_id=stretches.spread(ids),
    )


def _cut(points: pd.DataFrame) -> _Stretches:
    is_steep = points["step"].to_numpy() <= _LAST_STEEP_STEP
    methods, _ = pd.factorize(points["interval_method"])
    return _Stretches.of(points["path_id"].to_numpy(), is_steep, methods)


def _is_whole_millionths(prices: Floats) -> Flags:
    millionths = np.rint(prices * _MILLION)
    return np.asarray((millionths / _MILLION == prices) & (millionths > 0) & (millionths < 2**53))


def _order_alike(points: pd.DataFrame) -> pd.DataFrame:
    """Stretches by their first step, and then from the smoothest to the roughest."""
    stretches, steps = _cut(points), points["step"].to_numpy()
    changes = stretches.differences((points["value"].to_numpy() * _MILLION).astype(np.int64))
    starts = stretches.starts
    roughness = np.maximum.reduceat(changes, starts) - np.minimum.reduceat(changes, starts)
    return points.iloc[np.lexsort((stretches.spread(roughness), stretches.spread(steps[starts])))]


def _in_units(prices: Floats, stretches: _Stretches) -> tuple[Ints, Ints]:
    """Each point's five whole numbers, and each stretch's units for its value and its bounds."""
    millionths = np.rint(prices * _MILLION).astype(np.int64)
    divisors = np.gcd.reduceat(millionths, stretches.starts)
    units = np.column_stack([divisors[:, 0], np.gcd.reduce(divisors[:, 1:], axis=1)])
    value, lo80, hi80, lo95, hi95 = (millionths // stretches.spread(units[:, [0, 1, 1, 1, 1]])).T
    return np.column_stack([value, lo80, hi80, lo80 - lo95, hi95 - hi80]), units


def _read_last_numbers(warehouse: Warehouse, stretch_id: int) -> Ints:
    rows = warehouse.rows(
        f"SELECT {', '.join(_NUMBERS)} FROM store.packed_points WHERE stretch_id = ? "
        "ORDER BY step DESC LIMIT 1",
        [stretch_id],
    )
    return np.array(rows[0] if rows else [0] * len(_NUMBERS))
