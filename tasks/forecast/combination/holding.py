"""Whether a seller is following world gold, or holding its price while gold moves.

A two-state hidden Markov filter (Hamilton, 1989) reads each posting. A following seller posts near
parity's forecast of that morning, and a holding one near its last price. Only the morning's
forecasts are evidence, whatever the hour of asking: earlier ones know too little of gold's move to
tell the states apart.
"""

from typing import TypeVar

import numpy as np

from schemas.common.arrays import Floats
from tasks.forecast.combination import constants
from tasks.forecast.combination.market_state import MarketStates
from tasks.forecast.combination.past_errors import faded_means
from tasks.forecast.panel.history import History

_Numbers = TypeVar("_Numbers", float, Floats)


def filter_holding(
    history: History, states: MarketStates, mornings: MarketStates, parity: Floats
) -> Floats:
    """For each origin, the chance that the seller holds its price at step 1.

    The everyday chance of that is taken off, since past errors already allow for it.
    `parity` is that model's step 1 on each of the past `mornings`.
    """
    actuals, known_at = history.first_actuals(mornings.step_ones)
    # After a weekend the price tends to stay put in either state.
    evidence = np.flatnonzero(~np.isnan(actuals * parity) & ~mornings.is_quiet)
    evidence = evidence[np.argsort(known_at[evidence], kind="stable")]
    if not len(evidence):
        return np.zeros(len(states))
    # [posting, holding or following]
    expected = np.column_stack([mornings.last_values, parity])[evidence]
    errors = np.abs(np.log(expected / actuals[evidence, None]))

    # The noise is the recent error of whichever state was nearer. Parity's own error would grow
    # during a spell, and so blur the evidence of it.
    nearer = np.append(constants.ASSUMED_MOVE, errors.min(axis=1))[:-1]
    rounding = (states.target.tick or 0) / 4 / expected[:, 0]
    noise = faded_means(nearer, constants.RECENT_HALF_LIFE_POSTINGS) + rounding
    chances = [constants.START_CHANCE]
    for stayed, followed in _likelihoods(errors, noise).tolist():
        chances.append(_update(chances[-1], stayed, followed))
    n_known = np.searchsorted(known_at[evidence], states.prices_known_until, side="right")
    known = np.array(chances)[n_known]

    # A posting counts as known from the next morning, but a forecast made later that day has it.
    at = np.minimum(n_known, len(evidence) - 1)
    is_just_posted = (at == n_known) & (mornings.step_ones[evidence[at]] == states.last_dates)
    errors = np.abs(np.log(expected[at] / states.last_values[:, None]))
    stayed, followed = _likelihoods(errors, noise[at]).T
    held = np.where(is_just_posted, _update(known, stayed, followed), known)
    everyday = constants.EVERYDAY_CHANCE
    return np.asarray(np.maximum(held - everyday, 0) / (1 - everyday))


def _likelihoods(errors: Floats, noise: Floats) -> Floats:
    """Student's t, up to a constant, so that a posting far from both states says little."""
    freedom = constants.NOISE_DEGREES_OF_FREEDOM
    scales = np.outer(noise, (constants.HOLDING_NOISE, constants.FOLLOWING_NOISE))
    return np.asarray((1 + (errors / scales) ** 2 / freedom) ** (-(freedom + 1) / 2) / scales)


def _update(chance: _Numbers, stayed: _Numbers, followed: _Numbers) -> _Numbers:
    """From the chance of holding at one posting, and its likelihoods, to that at the next."""
    holding, following = chance * stayed, (1 - chance) * followed
    held_next = holding * (1 - constants.END_CHANCE) + following * constants.START_CHANCE
    return held_next / (holding + following)
