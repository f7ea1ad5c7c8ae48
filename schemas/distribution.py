"""The predictive distribution that a stored forecast stands for. All odds are read from it.

At each step it passes through the forecast, which is its median, and the four bounds of the
intervals. Between them and beyond, the log-odds are linear in the log of the price. At step 1 it
also has a mass at the last price. It is plain Python, so that a command that only reads is quick.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import NormalDist
from typing import NamedTuple

# The chance of a price below lo95, lo80, hi80 and hi95.
BOUND_CHANCES = (0.025, 0.1, 0.9, 0.975)
BAND_CHANCES = {"value": 0.5, "lo80": 0.1, "hi80": 0.9, "lo95": 0.025, "hi95": 0.975}
# Neither direction is ever ruled out.
LEAST_CHANCE = 0.001
_NORMAL = NormalDist()
_CELLS = 40
_REACH_DEVIATIONS = 4.5
# The first steps are followed one by one, and the later ones in strides of this share.
_SINGLE_STEPS = 12
_STRIDE_SHARE = 0.3
# A level that is looked at only once a step acts as if it were this many of a step's deviations
# further off (Broadie, Glasserman and Kou, 1997).
_OVERSHOOT = 0.5826


def is_held(p_held: float | None) -> bool:
    """Whether a forecast's `p_held` says that the price has stopped following world gold."""
    return p_held is not None and p_held > 0.5


class Direction(NamedTuple):
    last_value: float
    p_up: float
    p_down: float


@dataclass(frozen=True)
class StepDistribution:
    value: float
    lo80: float
    hi80: float
    lo95: float
    hi95: float
    # Step 1 alone has one.
    direction: Direction | None = None

    def chance_beyond(self, price: float, *, is_above: bool) -> float:
        """Of a price strictly above this one, or strictly below."""
        prices, chances = zip(*self._knots(), strict=True)
        at = (bisect_right if is_above else bisect_left)(prices, price)
        if 0 < at < len(prices):
            start, rise = at - 1, _log_odds(chances[at]) - _log_odds(chances[at - 1])
            run = math.log(prices[at] / prices[at - 1])
        else:
            start, rise = -1 if at else 0, _log_odds(BOUND_CHANCES[1]) - _log_odds(BOUND_CHANCES[0])
            run = math.log(self.hi95 / self.hi80 if at else self.lo80 / self.lo95)
        distance = math.log(price / prices[start])
        log_odds = _log_odds(chances[start]) + rise * distance / max(run, 1e-12)
        return 0.5 + 0.5 * math.tanh((-log_odds if is_above else log_odds) / 2)

    def scaled(self, ratio: float) -> "StepDistribution":
        prices = (self.value, self.lo80, self.hi80, self.lo95, self.hi95)
        value, lo80, hi80, lo95, hi95 = (ratio * price for price in prices)
        first = self.direction
        direction = first._replace(last_value=ratio * first.last_value) if first else None
        return StepDistribution(value, lo80, hi80, lo95, hi95, direction)

    def _knots(self) -> list[tuple[float, float]]:
        """Prices in order, each with the chance of a lower one."""
        bounds = (self.lo95, self.lo80, self.hi80, self.hi95)
        knots = [*zip(bounds, BOUND_CHANCES, strict=True), (self.value, 0.5)]
        if self.direction:
            last, up, down = self.direction
            # The mass can hold the median too, as when a small move is forecast for a Monday.
            knots = [
                (price, chance)
                for price, chance in knots
                if (price < last and chance <= down + 1e-9)
                or (price > last and chance >= 1 - up - 1e-9)
            ]
            knots += [(last, down), (last, 1 - up)]
        return sorted(knots)


def chance_of_reaching(steps: Sequence[StepDistribution], price: float, *, is_above: bool) -> float:
    """Of being beyond the price at any of these steps, which follow one another.

    The steps are joined as a random walk's are: its variance grows as the 80% interval does, and at
    each step it has a limit that it passes with just that step's chance.
    """
    chances = [step.chance_beyond(price, is_above=is_above) for step in steps]
    variances, variance = [], 1e-18
    for step in steps:
        variance = max(math.log(step.hi80 / step.lo80) ** 2, variance * 1.0001)
        variances.append(variance)

    # The walks that have not passed yet: where they stand, and their share of all.
    walks = [(0.0, 1.0)]
    previous, previous_variance, previous_limit = -1, 0.0, 0.0
    for at in _checkpoints(len(steps)):
        deviation = math.sqrt(variances[at])
        score = -_NORMAL.inv_cdf(min(max(chances[at], 1e-12), 1 - 1e-12))
        limit = score * deviation
        bottom = (min(score, 0) - _REACH_DEVIATIONS) * deviation
        top = min(limit, _REACH_DEVIATIONS * deviation)
        stride = _Stride(at - previous, variances[at] - previous_variance, previous_limit, limit)
        walks = stride.advance(walks, bottom, top)
        previous, previous_variance, previous_limit = at, variances[at], limit
    if len(steps) == 1:
        return chances[0]
    # No more than the steps' chances together, and no less than any one of them.
    return max(min(1 - sum(share for _, share in walks), sum(chances)), *chances)


class _Stride(NamedTuple):
    n_steps: int
    variance: float
    first_limit: float
    last_limit: float

    def advance(
        self, walks: list[tuple[float, float]], bottom: float, top: float
    ) -> list[tuple[float, float]]:
        cell = (top - bottom) / _CELLS
        middles = [bottom + (at + 0.5) * cell for at in range(_CELLS)]
        borders = [-math.inf, *(middle + cell / 2 for middle in middles[:-1]), self.last_limit]
        # Gathering walks at the middles of cells spreads them a little by itself.
        spread = math.sqrt(2 * max(self.variance - cell**2 / 12, self.variance / 4))
        shares = [0.0] * _CELLS
        for start, share in walks:
            below = [math.erfc((start - border) / spread) / 2 for border in borders]
            for at, (lower, upper) in enumerate(pairwise(below)):
                shares[at] += share * (upper - lower) * self._stays_under(start, middles[at])
        return list(zip(middles, shares, strict=True))

    def _stays_under(self, start: float, end: float) -> float:
        """The chance that a walk between these two did not pass the limit at a step between."""
        if self.n_steps == 1:
            return 1.0
        margin = _OVERSHOOT * math.sqrt(self.variance / self.n_steps)
        gaps = (self.first_limit + margin - start) * (self.last_limit + margin - end)
        return -math.expm1(-2 * gaps / self.variance)


def _checkpoints(n_steps: int) -> list[int]:
    points = [0]
    while (at := points[-1]) < n_steps - 1:
        stride = 1 if at < _SINGLE_STEPS else round(at * _STRIDE_SHARE)
        points.append(min(at + stride, n_steps - 1))
    return points


def _log_odds(chance: float) -> float:
    return math.log(chance / (1 - chance))
