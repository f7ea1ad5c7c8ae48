"""The distribution of step 1, from which its forecast, bounds and chances are all read.

It is the forecast plus or minus one of the recent errors of like days, each rescaled to this day,
and rounded to the tick. One error is infinite, which makes its intervals conformal. With some
chance the seller holds its price instead, and that is a mass at the last price.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from schemas.common.arrays import Flags, Floats, Ints
from tasks.forecast.combination import constants
from tasks.forecast.combination.market_state import MarketStates
from tasks.forecast.combination.past_errors import PastErrors

# The fewest errors that give a finite 95% interval.
_MIN_ERRORS = 19


@dataclass(frozen=True)
class NextPrice:
    """Each array has an element, or a row, for each origin."""

    states: MarketStates
    # The median if the seller does not hold its price, and the chance that it does.
    forecasts: Floats
    p_held: Floats
    # Absolute log errors from the smallest, and how many of them there are. Infinity follows.
    errors: Floats
    n_errors: Ints
    # False where too few errors were known, so that a logistic distribution stands in for them.
    is_conformal: Flags

    @classmethod
    def learn(
        cls, states: MarketStates, past: PastErrors, forecasts: Floats, p_held: Floats
    ) -> "NextPrice":
        errors, moves = past.of(forecasts), np.nan_to_num(np.log(forecasts / states.last_values))
        usual = _usual_errors(states, past, errors)
        scales = np.hypot(usual, constants.SHARE_OF_MOVE * moves)
        sample = scales[:, None] * _recent_like_errors(states, past, errors / scales)

        is_conformal = np.isfinite(sample[:, _MIN_ERRORS - 1])
        # With no record, a model's whole move may be wrong.
        sample[~is_conformal] = np.outer(np.hypot(usual, moves)[~is_conformal], _logistic_errors())
        n_errors = np.isfinite(sample).sum(axis=1)
        return cls(states, forecasts, p_held, sample, n_errors, is_conformal)

    def quantile(self, chance: float) -> Floats:
        """The price below which this share of the distribution lies."""
        moving = 1 - self.p_held
        # The two are its quantiles if the mass at the last price lies wholly below, and above.
        lowest = self._quantile_if_moving((chance - self.p_held) / moving)
        highest = self._quantile_if_moving(chance / moving)
        return np.asarray(np.clip(self.states.last_values, lowest, highest))

    def direction_chances(self) -> tuple[Floats, Floats]:
        """The chances of a price above the last, and of one below it."""
        is_in_sample = np.arange(self.errors.shape[1]) <= self.n_errors[:, None]
        last = self.states.last_values[:, None]
        sides = [self._prices(self.forecasts[:, None], side * self.errors) for side in (-1, 1)]
        each = (1 - self.p_held) / (2 * (self.n_errors + 1))
        n_above = sum(((prices > last) & is_in_sample).sum(axis=1) for prices in sides)
        n_below = sum(((prices < last) & is_in_sample).sum(axis=1) for prices in sides)
        return each * n_above, each * n_below

    def _quantile_if_moving(self, chances: Floats) -> Floats:
        coverage = np.abs(2 * chances - 1)
        ranks = conformal_rank(self.n_errors, coverage)
        errors = self.errors[np.arange(len(ranks)), np.clip(ranks - 1, 0, self.n_errors)]
        return self._prices(self.forecasts, np.copysign(np.where(ranks, errors, 0), chances - 0.5))

    def _prices(self, forecasts: Floats, log_errors: Floats) -> Floats:
        changes, tick = forecasts * np.expm1(log_errors), self.states.target.tick
        return np.asarray(forecasts + (tick * np.round(changes / tick) if tick else changes))


def conformal_rank(n_errors: Ints, coverage: Floats) -> Ints:
    """The finite-sample rank, from 1. Above `n_errors`, there is no such interval."""
    # Rounded first, since a product such as 20 * 0.95 is not exact in binary.
    return np.asarray(np.ceil(np.round((n_errors + 1) * coverage, 9)), int)


def _usual_errors(states: MarketStates, past: PastErrors, errors: Floats) -> Floats:
    """The size of a model's latest errors, with the market's moves on days that it cannot see.

    The market's volatility alone will not do: how closely Antam follows the world price changes
    from year to year.
    """
    half_life, prior = constants.ERROR_HALF_LIFE_ORIGINS, constants.PRIOR_WEIGHT_ERRORS
    unseen_steps = states.age_steps + states.holidays_ahead
    # A normal distribution's mean absolute value is the root of 2/π times its variance.
    day, unseen = (np.sqrt(2 / np.pi * states.variance(steps)) for steps in (1, unseen_steps))
    total, count = past.faded_sum(errors, half_life), past.faded_count(errors, half_life)
    return np.asarray(np.hypot((total + prior * day) / (count + prior), unseen))


def _recent_like_errors(states: MarketStates, past: PastErrors, errors: Floats) -> Floats:
    """[origin, error], sorted, with infinity for each that is unknown or of another kind of day."""

    def windows(values: Floats | Ints | Flags, before_the_first: float) -> Floats:
        padding = np.full(constants.WINDOW_ORIGINS, before_the_first)
        return sliding_window_view(np.append(padding, values), len(padding) + 1)

    is_known = windows(past.known_from, np.inf) <= np.arange(len(states))[:, None]
    is_like = windows(states.is_quiet, np.nan) == states.is_quiet[:, None]
    errors = np.where(np.isnan(errors), np.inf, errors)
    return np.sort(np.where(is_known & is_like, windows(errors, np.inf), np.inf), axis=1)


def _logistic_errors() -> Floats:
    """A full window of a logistic distribution's absolute values, whose mean is 1."""
    coverages = np.arange(1, constants.WINDOW_ORIGINS + 1) / (constants.WINDOW_ORIGINS + 1)
    return np.append(np.arctanh(coverages) / np.log(2), np.inf)
