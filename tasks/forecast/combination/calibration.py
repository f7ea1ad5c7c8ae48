"""From the models' bare forecasts to a predictive distribution for each, and for `recommended`.

A distribution starts from `NextPrice`. A later step's median is step 1's times the growth that is
forecast after it, and its quantiles add logistic noise to step 1's, as variances add.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from schemas.common.arrays import Flags, Floats, Ints
from schemas.distribution import BAND_CHANCES
from tasks.forecast.combination.market_state import MarketStates
from tasks.forecast.combination.next_price import NextPrice
from tasks.forecast.combination.past_errors import PastErrors
from tasks.forecast.combination.volatility import learn_variances
from tasks.forecast.combination.weights import ByModel, combine, learn_weights
from tasks.forecast.evaluation.steps import interpolate
from tasks.forecast.models.registry import RECOMMENDED
from tasks.forecast.panel.history import History


class Bands(NamedTuple):
    """The median and the bounds, each [origin, step]; NaN where there is no forecast."""

    value: Floats
    lo80: Floats
    hi80: Floats
    lo95: Floats
    hi95: Floats


@dataclass(frozen=True)
class Spread:
    """How one model's distribution lies around its median."""

    # Step 1's quantiles, [origin], by the name of their band.
    first: dict[str, Floats]
    is_conformal: Flags
    # [origin, grid step]: the variance of the log price that is gained after step 1.
    variances: Floats

    @classmethod
    def learn(cls, next_price: NextPrice, past: list[PastErrors], medians: Floats) -> "Spread":
        first = {band: next_price.quantile(chance) for band, chance in BAND_CHANCES.items()}
        deviation = np.log(first["hi95"] / first["lo95"]) / 2 / _logistic(BAND_CHANCES["hi95"])
        variances = learn_variances(next_price.states, past, medians, deviation**2)
        return cls(first, next_price.is_conformal, variances)


@dataclass(frozen=True)
class Calibration:
    """What each origin had learnt from the errors that it knew, at the steps of `grid`."""

    states: MarketStates
    grid: Ints
    spreads: dict[str, Spread]
    # [origin, grid step] for each member of `recommended`. This and the next are empty without it.
    weights: dict[str, Floats]
    # `p_up`, `p_down` and `p_held`, for each origin.
    chances: dict[str, Floats]

    @classmethod
    def learn(
        cls,
        history: History,
        states: MarketStates,
        grid: Ints,
        paths: ByModel,
        p_held: Floats | None,
    ) -> "Calibration":
        """`paths` holds each model's forecasts, [origin, grid step].

        `recommended` is added if there is a `p_held`, which is NaN where holding is not asked.
        """
        past = _collect_past(history, states, grid)
        never = np.zeros(len(states))
        spreads = {
            model: Spread.learn(NextPrice.learn(states, past[0], path[:, 0], never), past, path)
            for model, path in paths.items()
        }
        if p_held is None:
            return cls(states, grid, spreads, {}, {})

        first_weights, following = _combine_first_step(states, past[0], paths)
        next_price = NextPrice.learn(states, past[0], following, np.nan_to_num(p_held))
        start = next_price.quantile(0.5)
        weights = _weigh_growth(past, paths, start, first_weights)
        medians = _grow(start, paths, weights, states.target.tick)
        spreads[RECOMMENDED] = Spread.learn(next_price, past, medians)
        p_up, p_down = next_price.direction_chances()
        chances = {"p_up": p_up, "p_down": p_down, "p_held": p_held}
        return cls(states, grid, spreads, weights, chances)

    def recommend(self, rows: slice, steps: Ints, paths: ByModel) -> Floats:
        """The medians of `recommended`, from its members' `paths` at these origins and steps."""
        weights = {
            model: interpolate(weight[rows], self.grid, steps)
            for model, weight in self.weights.items()
        }
        start = self.spreads[RECOMMENDED].first["value"][rows]
        return _grow(start, paths, weights, self.states.target.tick)

    def bands(self, model: str, rows: slice, steps: Ints, medians: Floats) -> Bands:
        """The quantiles of a model's distribution at these origins and steps."""
        spread = self.spreads[model]
        deviations = np.sqrt(interpolate(spread.variances[rows], self.grid, steps))
        bands = {}
        for band, chance in BAND_CHANCES.items():
            first = np.log(spread.first[band] / spread.first["value"])[rows, None]
            distance = np.hypot(first, _logistic(chance) * deviations)
            bands[band] = medians * np.exp(np.sign(chance - 0.5) * distance)
        return Bands(**bands)


def _logistic(chance: float) -> float:
    """A quantile of the logistic distribution whose variance is 1."""
    return float(np.sqrt(3) / np.pi * np.log(chance / (1 - chance)))


def _collect_past(history: History, states: MarketStates, grid: Ints) -> list[PastErrors]:
    actuals, known_at = history.first_actuals(states.target_dates(grid))
    # Errors from a price that stood still say nothing of how far it goes when it moves.
    actuals = np.where(states.is_flat[:, None], np.nan, actuals)
    known_until = states.prices_known_until
    return [
        PastErrors.collect(step, states.age_steps, actuals[:, at], known_at[:, at], known_until)
        for at, step in enumerate(grid.tolist())
    ]


def _combine_first_step(
    states: MarketStates, past: PastErrors, paths: ByModel
) -> tuple[ByModel, Floats]:
    """The members' weights and their mean. Skill on days with news says nothing of quiet days."""
    forecasts, is_quiet = {model: path[:, 0] for model, path in paths.items()}, states.is_quiet
    has_forecast = {model: ~np.isnan(values) for model, values in forecasts.items()}
    quiet, other = (
        learn_weights(past, forecasts, has_forecast, of) for of in (is_quiet, ~is_quiet)
    )
    weights = {model: np.where(is_quiet, quiet[model], other[model]) for model in paths}
    last = states.last_values
    ratio = combine({model: values / last for model, values in forecasts.items()}, weights)
    return weights, _round_change(last, last * ratio, states.target.tick)


def _weigh_growth(
    past: list[PastErrors], paths: ByModel, start: Floats, first_weights: ByModel
) -> dict[str, Floats]:
    """After step 1, a member is judged on its growth alone, as if it too began at `start`."""
    by_step, every = [first_weights], np.ones(len(start), bool)
    has_forecast = {model: ~np.isnan(path[:, 0]) for model, path in paths.items()}
    for at, errors in enumerate(past[1:], start=1):
        grown = {model: start * path[:, at] / path[:, 0] for model, path in paths.items()}
        by_step.append(learn_weights(errors, grown, has_forecast, every))
    return {model: np.column_stack([weights[model] for weights in by_step]) for model in paths}


def _grow(start: Floats, paths: ByModel, weights: ByModel, tick: float | None) -> Floats:
    growth = combine({model: path / path[:, :1] for model, path in paths.items()}, weights)
    return _round_change(start[:, None], start[:, None] * growth, tick)


def _round_change(before: Floats, after: Floats, tick: float | None) -> Floats:
    return before + tick * np.round((after - before) / tick) if tick else after
