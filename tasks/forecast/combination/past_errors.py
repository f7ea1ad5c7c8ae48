"""Which errors were known at which origin. Weights and intervals learn through this alone."""

from dataclasses import dataclass, replace

import numpy as np

from schemas.common.arrays import Flags, Floats, Ints, Moments


@dataclass(frozen=True)
class PastErrors:
    """One step's absolute log errors, in the order in which they became known."""

    # [error, model]; NaN where a model had no forecast.
    errors: Floats
    # For each error, the position of the origin that it came from.
    from_origin: Ints
    # For each origin, how many of the errors were known.
    n_known: Ints

    @classmethod
    def collect(
        cls, forecasts: Floats, actuals: Floats, known_at: Moments, origins: Moments
    ) -> "PastErrors":
        """`forecasts` is [origin, model], with naive first."""
        scored = np.flatnonzero(~np.isnan(actuals) & ~np.isnan(forecasts[:, 0]))
        order = scored[np.argsort(known_at[scored], kind="stable")]
        errors = np.abs(np.log(forecasts[order] / actuals[order, None]))
        return cls(errors, order, np.searchsorted(known_at[order], origins, side="right"))

    def only(self, is_kept: Flags) -> "PastErrors":
        """As if the other origins had made no forecast."""
        return replace(self, errors=np.where(is_kept[self.from_origin, None], self.errors, np.nan))

    def window_starts(self, window: int) -> Ints:
        return np.maximum(self.n_known - window, 0)

    def independent_count(self, window: int, step: int) -> Floats:
        """For each origin, how many of its last `window` errors would not overlap."""
        starts = self.window_starts(window)
        positions = np.append(self.from_origin, 0)
        span = np.abs(positions[self.n_known - 1] - positions[starts]) + 1
        return np.asarray(np.minimum(self.n_known - starts, span / step))

    def faded_sums(self, values: Floats, half_life_origins: float) -> Floats:
        """For each origin, the sum of the known errors' values, faded since each became known."""
        arrivals = np.searchsorted(np.maximum.accumulate(self.n_known), np.arange(len(values)) + 1)
        by_origin = np.zeros((len(self.n_known) + 1, values.shape[1]))
        np.add.at(by_origin, arrivals, values)
        return recent_sums(by_origin[:-1], half_life_origins)[1:]


def recent_sums(values: Floats, half_life: float) -> Floats:
    """Row n is the sum of the first n rows, each faded by its age."""
    decay = 0.5 ** (1 / half_life)
    sums = np.vstack([np.zeros(values.shape[1]), values])
    # Each pass doubles the rows that a sum reaches back over. SciPy's filter would do, but it
    # takes longer to import than a refresh may run.
    reach = 1
    while reach < len(sums):
        sums[reach:] += decay**reach * sums[:-reach]
        reach *= 2
    return sums
