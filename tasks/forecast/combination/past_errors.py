"""Which errors were known at which origin. Weights and intervals learn through this alone."""

from dataclasses import dataclass

import numpy as np

from schemas.arrays import Floats, Ints, Moments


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

    def window_starts(self, window: int) -> Ints:
        return np.maximum(self.n_known - window, 0)

    def independent_count(self, window: int, step: int) -> Floats:
        """For each origin, how many of its last `window` errors would not overlap."""
        starts = self.window_starts(window)
        positions = np.append(self.from_origin, 0)
        span = np.abs(positions[self.n_known - 1] - positions[starts]) + 1
        return np.asarray(np.minimum(self.n_known - starts, span / step))
