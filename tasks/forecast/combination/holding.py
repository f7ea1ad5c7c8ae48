"""Whether a seller is following world gold, or holding its price while gold moves.

A two-state hidden Markov filter (Hamilton, 1989) reads each posting. A following seller posts near
parity's forecast of that morning, and a holding one mostly near its last price. Only the morning's
forecasts are evidence, whatever the hour of asking: earlier ones know too little of gold's move to
tell the states apart. The constants were chosen on Antam's two prices from 2017 to 2019.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from schemas.common.arrays import Floats
from schemas.distribution import BOUND_CHANCES
from tasks.forecast.combination.origins import Origins, is_quiet_between
from tasks.forecast.combination.past_errors import PastErrors, recent_sums
from tasks.forecast.panel.history import History
from tasks.forecast.panel.information_set import Origin

# The chances that a spell of holding starts, and that it ends, at any one posting.
_START_CHANCE, _END_CHANCE = 0.03, 0.1
# The chances of a posting near the last price, from a seller that follows and one that holds.
_STAY_CHANCE_FOLLOWING, _STAY_CHANCE_HOLDING = 0.01, 0.85
_NOISE_HALF_LIFE_POSTINGS = 40
# The noise of a posting, in logs: what is assumed before any is seen, and the least it can be.
_FIRST_NOISE, _LEAST_NOISE = 0.003, 0.0001
# Student's t, on a scale of so many mean errors around the last price and around the forecast.
_NOISE_SCALES, _NOISE_DEGREES_OF_FREEDOM = (0.7, 1.4), 8
# The median of a mixture lies near its likelier part, so the forecast uses the odds to this power.
_ODDS_POWER = 3
# A chance of holding up to this is everyday, and the past errors already allow for it.
_EVERYDAY_CHANCE = 0.1
_BISECTIONS = 30

_Numbers = TypeVar("_Numbers", float, Floats)


@dataclass(frozen=True)
class MorningForecasts:
    """Parity's step 1 from past mornings; NaN where it had none."""

    origins: Sequence[Origin]
    values: Floats


def filter_holding(history: History, origins: Origins, mornings: MorningForecasts) -> Floats:
    """For each origin, the chance that the seller is holding its price at step 1."""
    dates = history.step_ones(mornings.origins)
    panels = history.without_drivers().panels(mornings.origins)
    # [morning, holding or following]
    expected = np.column_stack([[panel.values[-1] for panel in panels], mornings.values])
    actuals, known_at = history.first_actuals(dates)
    # After a weekend the price tends to stay put in either state.
    last_dates = np.array([panel.dates[-1 - panel.age_steps] for panel in panels], dates.dtype)
    is_evidence = ~is_quiet_between(last_dates, dates) & ~np.isnan(mornings.values)
    actuals = np.where(is_evidence, actuals, np.nan)
    past = PastErrors.collect(expected, actuals, known_at, origins.prices_known_until)
    if not len(past.errors):
        return np.full(len(origins), _START_CHANCE)

    noise = _noise(past, origins.target.tick, expected[past.from_origin, 0])
    chances = [_START_CHANCE]
    for stayed, followed in _likelihoods(past.errors, noise).tolist():
        chances.append(_update(chances[-1], stayed, followed))
    known = np.array(chances)[past.n_known]

    # A posting counts as known from the next morning, but a forecast made later that day has it.
    at = np.minimum(past.n_known, len(past.errors) - 1)
    morning = past.from_origin[at]
    is_just_posted = (at == past.n_known) & (dates[morning] == origins.last_dates)
    errors = np.abs(np.log(expected[morning] / origins.last_values[:, None]))
    stayed, followed = _likelihoods(errors, noise[at]).T
    return np.where(is_just_posted, _update(known, stayed, followed), known)


def share_withheld(p_held: Floats) -> Floats:
    """How much of the move that the models forecast for step 1 is left out of `recommended`."""
    odds = (p_held / (1 - p_held)) ** _ODDS_POWER
    return np.where(p_held > _EVERYDAY_CHANCE, odds / (1 + odds), 0)


def chance_of_staying(p_held: Floats) -> Floats:
    """The weight of the last price in step 1's distribution. The rest is on following gold."""
    return _STAY_CHANCE_HOLDING * np.maximum(p_held - _EVERYDAY_CHANCE, 0) / (1 - _EVERYDAY_CHANCE)


def mixture_bounds(centres: Floats, weights: Floats, half_widths: Floats) -> Floats:
    """[bound, origin], lowest first: the quantiles of a mixture of logistic distributions.

    `centres` and `weights` are [state, origin], and `half_widths` is [level, origin], in logs. A
    state with all the weight gives its centre, less and plus the half-widths.
    """
    chances = np.array(BOUND_CHANCES)[:, None]
    reaches = half_widths[[1, 0, 0, 1]]
    scales = reaches / np.abs(np.log(chances / (1 - chances)))
    low, high = centres.min(axis=0) - reaches, centres.max(axis=0) + reaches
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        below = 0.5 + 0.5 * np.tanh((middle - centres[:, None]) / scales / 2)
        is_too_low = (weights[:, None] * below).sum(axis=0) < chances
        low, high = np.where(is_too_low, middle, low), np.where(is_too_low, high, middle)
    return np.asarray((low + high) / 2)


def _noise(past: PastErrors, tick: float | None, last_values: Floats) -> Floats:
    """Before each posting, the recent error of whichever state was nearer.

    Parity's own error would grow during a spell, and so blur the evidence of it.
    """
    nearer = np.column_stack([past.errors.min(axis=1), np.ones(len(past.errors))])
    total, count = recent_sums(nearer, _NOISE_HALF_LIFE_POSTINGS)[:-1].T
    rounding = np.maximum((tick or 0) / 4 / last_values, _LEAST_NOISE)
    return np.asarray((total + _FIRST_NOISE) / (count + 1) + rounding)


def _likelihoods(errors: Floats, noise: Floats) -> Floats:
    """Student's t, up to a constant, so that a posting far from both states says little."""
    freedom, scales = _NOISE_DEGREES_OF_FREEDOM, np.outer(noise, _NOISE_SCALES)
    return np.asarray((1 + (errors / scales) ** 2 / freedom) ** (-(freedom + 1) / 2) / scales)


def _update(chance: _Numbers, stayed: _Numbers, followed: _Numbers) -> _Numbers:
    """From the chance of holding at one posting, and its likelihoods, to that at the next."""
    holding = chance * (followed + _STAY_CHANCE_HOLDING * (stayed - followed))
    following = (1 - chance) * (followed + _STAY_CHANCE_FOLLOWING * (stayed - followed))
    return (holding * (1 - _END_CHANCE) + following * _START_CHANCE) / (holding + following)
