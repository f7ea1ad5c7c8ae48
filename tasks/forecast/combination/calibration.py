"""From the models' bare forecasts to `recommended` and every interval, origin by origin."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from schemas.common.arrays import Floats, Ints
from tasks.forecast.combination.direction import learn_directions
from tasks.forecast.combination.intervals import Widths, calibrate
from tasks.forecast.combination.origins import Origins
from tasks.forecast.combination.outlook import Outlook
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
    # [origin, grid step, member]; None if `recommended` was not asked for.
    weights: Floats | None
    widths: Widths
    # [up or down, origin]: the chances at step 1 of `recommended`, if it was asked for.
    directions: Floats | None

    @classmethod
    def learn(
        cls,
        history: History,
        origins: Origins,
        grid: Ints,
        members: list[str],
        values: Floats,
        has_recommended: bool,
    ) -> "Calibration":
        """`values` is [origin, grid step, member], with naive first."""
        actuals, known_at = history.first_actuals(origins.target_dates(grid))

        def past_errors(forecasts: Floats) -> list[PastErrors]:
            return [
                PastErrors.collect(
                    forecasts[:, at], actuals[:, at], known_at[:, at], origins.prices_known_until
                )
                for at in range(len(grid))
            ]

        weights = None
        if has_recommended:
            has_forecast = ~np.isnan(values[:, 0])
            by_step = zip(past_errors(values), grid, strict=True)
            weights = np.stack(
                [
                    learn_weights_by_kind(past, step, members, has_forecast, origins.is_quiet)
                    for past, step in by_step
                ],
                axis=1,
            )
            values = _with_recommended(values, weights, origins.target.tick)
        past = past_errors(values)
        widths, directions = calibrate(origins, grid, past, values), None
        if has_recommended:
            directions = learn_directions(
                origins, past[0], actuals[:, 0], values[:, 0, -1], widths.halves[:, :, 0, -1]
            )
        return cls(origins, grid, members, weights, widths, directions)

    def outlook(self, rows: slice, steps: Ints, values: Floats) -> Outlook:
        """`values` holds the members' forecasts from these origins at these steps."""
        models = list(self.members)
        if self.weights is not None:
            weights = interpolate(self.weights[rows], self.grid, steps)
            values = _with_recommended(values, weights, self.origins.target.tick)
            models.append(RECOMMENDED)
        log_halves = np.log(np.maximum(self.widths.halves[:, rows], 1e-12))
        halves = np.exp([interpolate(level, self.grid, steps) for level in log_halves])
        # A step between two others is only as well founded as the later one.
        methods = self.widths.methods[rows][:, np.searchsorted(self.grid, steps)]
        directions = None if self.directions is None else self.directions[:, rows]
        return Outlook(self.origins.rows(rows), steps, models, values, halves, methods, directions)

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


def _with_recommended(values: Floats, weights: Floats, tick: float | None) -> Floats:
    recommended = combine(values, weights)
    if tick:
        recommended = np.round(recommended / tick) * tick
    return np.concatenate([values, recommended[..., None]], axis=-1)
