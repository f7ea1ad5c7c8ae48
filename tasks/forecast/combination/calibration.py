"""From the models' bare forecasts to `recommended` and every interval, origin by origin."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from schemas.common.arrays import Floats, Ints
from tasks.forecast.combination import holding
from tasks.forecast.combination.direction import learn_directions
from tasks.forecast.combination.intervals import Widths, calibrate
from tasks.forecast.combination.origins import Origins
from tasks.forecast.combination.outlook import FirstStep, Outlook
from tasks.forecast.combination.past_errors import PastErrors
from tasks.forecast.combination.weights import combine, learn_weights_by_kind
from tasks.forecast.evaluation.steps import interpolate
from tasks.forecast.models.registry import RECOMMENDED
from tasks.forecast.panel.history import History


@dataclass(frozen=True)
class Calibration:
    origins: Origins
    grid: Ints
    members: list[str]
    widths: Widths
    # [origin, grid step, member]. This and the next are None if `recommended` was not asked for.
    weights: Floats | None = None
    first_step: FirstStep | None = None

    @classmethod
    def learn(
        cls,
        history: History,
        origins: Origins,
        grid: Ints,
        members: list[str],
        values: Floats,
        has_recommended: bool,
        mornings: holding.MorningForecasts | None = None,
    ) -> "Calibration":
        """`values` is [origin, grid step, member], with naive first.

        With `mornings`, `recommended` stops following gold when the seller does.
        """
        actuals, known_at = history.first_actuals(origins.target_dates(grid))
        # Errors from a price that stood still say nothing of how far it goes when it moves.
        actuals = np.where(origins.is_flat[:, None], np.nan, actuals)

        def past_errors(forecasts: Floats) -> list[PastErrors]:
            return [
                PastErrors.collect(
                    forecasts[:, at], actuals[:, at], known_at[:, at], origins.prices_known_until
                )
                for at in range(len(grid))
            ]

        past = past_errors(values)
        if not has_recommended:
            return cls(origins, grid, members, calibrate(origins, grid, past, values))

        has_forecast = ~np.isnan(values[:, 0])
        weights = np.stack(
            [
                learn_weights_by_kind(errors, step, members, has_forecast, origins.is_quiet)
                for errors, step in zip(past, grid, strict=True)
            ],
            axis=1,
        )
        p_held = np.full(len(origins), np.nan)
        if mornings:
            p_held = holding.filter_holding(history, origins, mornings)
        tick = origins.target.tick
        following = _round_to_tick(combine(values[:, 0], weights[:, 0]), tick)
        values = _with_recommended(values, weights, p_held, tick)
        past = past_errors(values)
        widths = calibrate(origins, grid, past, values)
        first_step = _learn_first_step(
            origins,
            past[0],
            actuals[:, 0],
            np.stack([values[:, 0, -1], following]),
            widths.halves[:, :, 0, -1],
            p_held,
        )
        return cls(origins, grid, members, widths, weights, first_step)

    def outlook(self, rows: slice, steps: Ints, values: Floats) -> Outlook:
        """`values` holds the members' forecasts from these origins at these steps, from step 1."""
        models, first_step = list(self.members), None
        if self.weights is not None and self.first_step:
            first_step = self.first_step.rows(rows)
            weights = interpolate(self.weights[rows], self.grid, steps)
            values = _with_recommended(values, weights, first_step.p_held, self.origins.target.tick)
            models.append(RECOMMENDED)
        log_halves = np.log(np.maximum(self.widths.halves[:, rows], 1e-12))
        halves = np.exp([interpolate(level, self.grid, steps) for level in log_halves])
        # A step between two others is only as well founded as the later one.
        methods = self.widths.methods[rows][:, np.searchsorted(self.grid, steps)]
        return Outlook(self.origins.rows(rows), steps, models, values, halves, methods, first_step)

    def weights_frame(self, rows: slice) -> pd.DataFrame:
        if self.weights is None:
            return pd.DataFrame()
        weights = self.weights[rows].round(6)
        origin, step, member = np.nonzero(weights)
        return pd.DataFrame(
            {
                "target": self.origins.target.id,
                "as_of": self.origins.moments[rows][origin],
                "step": self.grid[step],
                "model": np.array(self.members)[member],
                "weight": weights[origin, step, member],
            }
        )


def _with_recommended(
    values: Floats, weights: Floats, p_held: Floats, tick: float | None
) -> Floats:
    """While the price is held, each member's first move is taken out of its whole path."""
    first_moves = values[:, :1] / values[:, :1, :1]
    withheld = first_moves ** holding.share_withheld(np.nan_to_num(p_held))[:, None, None]
    recommended = _round_to_tick(combine(values / withheld, weights), tick)
    return np.concatenate([values, recommended[..., None]], axis=-1)


def _learn_first_step(
    origins: Origins,
    past: PastErrors,
    actuals: Floats,
    forecasts: Floats,
    half_widths: Floats,
    p_held: Floats,
) -> FirstStep:
    """`forecasts` is [as issued or if the seller follows gold, origin]."""
    issued, following = np.log(forecasts / origins.last_values)
    staying = holding.chance_of_staying(np.nan_to_num(p_held))
    moves, weights = np.stack([0 * following, following]), np.stack([staying, 1 - staying])
    usual = half_widths[[1, 0, 0, 1]]
    sides = np.array([[-1], [-1], [1], [1]])
    to_mixture = sides * (holding.mixture_bounds(moves, weights, half_widths) - issued)
    reaches = np.where((staying > 0) & (following != 0), np.maximum(to_mixture, usual), usual)
    bounds = forecasts[0] * np.exp(sides * reaches)
    directions = learn_directions(origins, past, actuals, moves, weights, half_widths[0], bounds)
    return FirstStep(directions, p_held, reaches**2 - usual**2)


def _round_to_tick(prices: Floats, tick: float | None) -> Floats:
    return np.round(prices / tick) * tick if tick else prices
