"""Which prices were known at which origin. Weights and intervals learn through this alone."""

from dataclasses import dataclass

import numpy as np

from schemas.common.arrays import Floats, Ints, Moments


@dataclass(frozen=True)
class PastErrors:
    """What came at one step. Each array has an element for each origin."""

    step: int
    # How many postings each error spans: the step, and those by which the last price was late.
    spans: Ints
    # NaN where no price came.
    actuals: Floats
    # The position of the first origin that knew this one's price.
    known_from: Ints

    @classmethod
    def collect(
        cls, step: int, age_steps: Ints, actuals: Floats, known_at: Moments, known_until: Moments
    ) -> "PastErrors":
        # A price counts from the origin after which every origin knew it.
        rising = np.minimum.accumulate(known_until[::-1])[::-1]
        return cls(step, step + age_steps, actuals, np.searchsorted(rising, known_at))

    def of(self, forecasts: Floats) -> Floats:
        """The absolute log errors of these forecasts; NaN where there is none."""
        return np.asarray(np.abs(np.log(forecasts / self.actuals)))

    def faded_sum(self, values: Floats, half_life_origins: float) -> Floats:
        """For each origin, the sum of the values of the errors that it knew. NaN is left out.

        Errors overlap, so each counts for the share of its span that is new. Each then fades from
        the origin at which it became known.
        """
        scored, n_origins = np.flatnonzero(~np.isnan(values)), len(values)
        spans = self.spans[scored]
        shares = values[scored] * np.clip(np.diff(scored, prepend=scored[:1]), 1, spans) / spans
        arrived = np.bincount(self.known_from[scored], shares, minlength=n_origins)
        return faded_sums(arrived[:n_origins].astype(float), half_life_origins)

    def faded_count(self, values: Floats, half_life_origins: float) -> Floats:
        """For each origin, how many independent errors are in `faded_sum`."""
        return self.faded_sum(np.where(np.isnan(values), np.nan, 1), half_life_origins)


def faded_sums(values: Floats, half_life: float) -> Floats:
    """Element n is the sum of the elements up to n, each faded by its age."""
    decay, sums = 0.5 ** (1 / half_life), values.copy()
    # Each pass doubles the elements that a sum reaches back over. SciPy's filter would do, but it
    # takes longer to import than a refresh may run.
    reach = 1
    while reach < len(sums):
        sums[reach:] += decay**reach * sums[:-reach]
        reach *= 2
    return sums


def faded_means(values: Floats, half_life: float) -> Floats:
    return faded_sums(values, half_life) / faded_sums(np.ones(len(values)), half_life)
