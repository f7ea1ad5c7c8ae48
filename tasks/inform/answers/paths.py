"""The distribution that a stored forecast stands for, at each step and as sample paths.

At each step it passes through the forecast, which is its median, and the four bounds. Between them
and beyond, the log-odds are linear in the log of the price. Step 1 also has a mass at the last
price. NumPy is loaded only to draw paths, so that the other answers stay quick.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

from schemas.distribution import BAND_CHANCES

if TYPE_CHECKING:
    from schemas.common.arrays import Floats

# The log-odds at which the tails end. No price beyond has a chance that shows.
_LAST_LOG_ODDS = 30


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

    @property
    def log_width(self) -> float:
        """The width of the 95% interval, in logs."""
        return max(math.log(self.hi95 / self.lo95), 1e-9)

    def chance_beyond(self, price: float, *, is_above: bool) -> float:
        """The chance of a price strictly above this one, or strictly below."""
        logs, log_odds = self._knots()
        log = min(max(math.log(price), logs[0] + 1e-12), logs[-1] - 1e-12)
        at = (bisect_right if is_above else bisect_left)(logs, log)
        share = (log - logs[at - 1]) / (logs[at] - logs[at - 1])
        below = log_odds[at - 1] + share * (log_odds[at] - log_odds[at - 1])
        return 1 / (1 + math.exp(below if is_above else -below))

    def quantiles(self, chances: "Floats") -> "Floats":
        import numpy as np

        logs, log_odds = self._knots()
        # Rounded, so that the mass at the last price stays exactly there.
        return np.exp(np.interp(np.log(chances / (1 - chances)), log_odds, logs)).round(6)

    def scaled(self, ratio: float) -> "StepDistribution":
        first = self.direction
        direction = first._replace(last_value=ratio * first.last_value) if first else None
        bands = {band: ratio * getattr(self, band) for band in BAND_CHANCES}
        return replace(self, direction=direction, **bands)

    def _knots(self) -> tuple[list[float], list[float]]:
        """Log prices in order, and for each the log-odds of a lower one."""
        knots = [(getattr(self, band), chance) for band, chance in BAND_CHANCES.items()]
        if self.direction:
            last, up, down = self.direction
            # The mass at the last price can hold the median or a bound too.
            knots = [
                (price, chance)
                for price, chance in knots
                if (price < last and chance <= down + 1e-9)
                or (price > last and chance >= 1 - up - 1e-9)
            ]
            knots += [(last, down), (last, 1 - up)]
        logs = sorted(math.log(price) for price, _ in knots)
        log_odds = sorted(_log_odds(chance) for _, chance in knots)
        slope = self.log_width / (2 * _log_odds(BAND_CHANCES["hi95"]))
        lowest = logs[0] - slope * (_LAST_LOG_ODDS + log_odds[0])
        highest = logs[-1] + slope * (_LAST_LOG_ODDS - log_odds[-1])
        return [lowest, *logs, highest], [-_LAST_LOG_ODDS, *log_odds, _LAST_LOG_ODDS]


def draw_paths(steps: Sequence[StepDistribution], n_paths: int, seed: int = 0) -> "Floats":
    """Draw sample paths as [step, path]. Fewer steps give the first rows of the same paths.

    Random walks, whose variance grows as the intervals do, give each path its rank at each step.
    The step's own quantiles give the prices, so the paths agree with the stored bounds.
    """
    import numpy as np

    variances = np.maximum.accumulate([step.log_width**2 for step in steps])
    deviations = np.sqrt(np.diff(variances, prepend=0))[:, None]
    moves = deviations * np.random.default_rng(seed).standard_normal((len(steps), n_paths))
    chances, paths = (np.arange(n_paths) + 0.5) / n_paths, np.empty(moves.shape)
    for prices, walks, step in zip(paths, moves.cumsum(axis=0), steps, strict=True):
        prices[walks.argsort()] = step.quantiles(chances)
    return paths


def _log_odds(chance: float) -> float:
    return math.log(chance / (1 - chance))
