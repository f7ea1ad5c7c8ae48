"""How much of a move in world gold and in the rupiah a local price passes on, by horizon.

Each past posting is paired with the one a given number of steps later. The price's log change is
regressed on those of gold and the exchange rate, and on how far the premium over world gold stood
from its usual level. The interval comes from the errors that this made at the time.
"""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from schemas.common.arrays import Days, Floats, Ints
from warehouse.prices import Posting

# These constants were chosen on Antam's prices of 2016 to 2019.
_PREMIUM_POSTINGS = 250
_HALF_LIFE_POSTINGS = 125
# A ridge penalty draws the coefficients towards full pass-through. It grows with the horizon,
# because long pairs overlap and so hold little independent evidence.
_FULL_PASS_THROUGH = np.array([1.0, 1.0, 0.0])
_RIDGE, _RIDGE_POWER = 1e-4, 1.5
# The error grows with the move that is asked about, by this share of it.
_MOVE_SHARE = 0.2
# The interval uses this many of the latest errors, or this many horizons of them if that is more.
_ERROR_POSTINGS, _ERROR_HORIZONS = 500, 5
MIN_ERRORS = 60


class Estimate(NamedTuple):
    # The price and its bounds, by the names that a forecast gives them.
    prices: dict[str, float]
    gold_share: float
    usd_idr_share: float
    n_errors: int


class Mornings(NamedTuple):
    """A target's postings, each with the gold price and the rate known that morning, in logs."""

    weekmask: str
    dates: Days
    price: Floats
    gold: Floats
    usd_idr: Floats

    @classmethod
    def align(cls, weekmask: str, *series: Sequence[Posting]) -> "Mornings":
        """Line up the postings of the target, of world gold and of the exchange rate."""
        (dates, price), *drivers = (_as_arrays(of) for of in series)
        rows = np.is_busday(dates, weekmask) & (dates > max(days[0] for days, _ in drivers))
        known = (logs[np.searchsorted(days, dates[rows]) - 1] for days, logs in drivers)
        return cls(weekmask, dates[rows], price[rows], *known)

    def pair(self, steps: int) -> Ints:
        """For each posting, the row of the one `steps` later, or -1 if there is none."""
        due = np.busday_offset(self.dates, steps, weekmask=self.weekmask)
        return np.where(np.isin(due, self.dates), np.searchsorted(self.dates, due), -1)


def estimate(past: Mornings, day: date, gold: float, usd_idr: float) -> Estimate | None:
    """The price on `day`, given that morning's gold and rate. None if the history is too short."""
    if len(past.dates) <= MIN_ERRORS:
        return None
    steps = int(np.busday_count(past.dates[-1], day, past.weekmask))
    ends = past.pair(steps)
    starts, ends = np.flatnonzero(ends >= 0), ends[ends >= 0]
    if len(starts) < MIN_ERRORS:
        return None
    # The pairs, and then the question itself as the last row.
    rows = np.append(starts, len(past.dates) - 1)
    features = np.column_stack(
        [
            np.append(past.gold[ends], np.log(gold)) - past.gold[rows],
            np.append(past.usd_idr[ends], np.log(usd_idr)) - past.usd_idr[rows],
            _premium_gaps(past)[rows],
        ]
    )
    changes = past.price[ends] - past.price[starts]
    coefficients = _fit_each_prefix(features[:-1], changes, steps)
    # Each row uses only the pairs that had ended by its own start.
    expected = np.vecdot(features, coefficients[np.searchsorted(ends, rows, "right")])

    kept = max(_ERROR_POSTINGS, _ERROR_HORIZONS * steps)
    errors = np.abs(changes - expected[:-1])[-kept:]
    moves = np.hypot(features[:, 0], features[:, 1])[-kept - 1 :]
    scales = np.hypot(errors.mean() + 1e-9, _MOVE_SHARE * moves)
    half80, half95 = np.quantile(errors / scales[:-1], [0.8, 0.95]) * scales[-1]
    offsets = {"value": 0, "lo80": -half80, "hi80": half80, "lo95": -half95, "hi95": half95}
    middle = past.price[-1] + expected[-1]
    prices = {name: float(np.exp(middle + offset)) for name, offset in offsets.items()}
    return Estimate(prices, float(coefficients[-1, 0]), float(coefficients[-1, 1]), len(errors))


def _fit_each_prefix(features: Floats, changes: Floats, steps: int) -> Floats:
    """Row n holds the coefficients from the first n pairs, with less weight on older ones."""
    weights = 2 ** (np.arange(len(changes)) / _HALF_LIFE_POSTINGS)[:, None, None]
    columns = np.column_stack([features, changes - features @ _FULL_PASS_THROUGH])
    sums = np.cumsum(weights * features[:, :, None] * columns[:, None, :], axis=0) / weights
    penalty = _RIDGE * steps**_RIDGE_POWER * np.eye(features.shape[1])
    departures = np.linalg.solve(sums[..., :-1] + penalty, sums[..., -1:])[..., 0]
    return np.vstack([_FULL_PASS_THROUGH, _FULL_PASS_THROUGH + departures])


def _premium_gaps(past: Mornings) -> Floats:
    """The premium over world gold, less its trailing mean."""
    premium = past.price - past.gold - past.usd_idr
    window = np.ones(_PREMIUM_POSTINGS)
    counts = np.minimum(np.arange(1, len(premium) + 1), _PREMIUM_POSTINGS)
    return np.asarray(premium - np.convolve(premium, window)[: len(premium)] / counts)


def _as_arrays(postings: Sequence[Posting]) -> tuple[Days, Floats]:
    days = np.array([of.date.toordinal() for of in postings]) - date(1970, 1, 1).toordinal()
    return days.astype("datetime64[D]"), np.log([of.value for of in postings])
