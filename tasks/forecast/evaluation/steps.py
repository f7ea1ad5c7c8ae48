"""The grid of scored steps. Between them, weights and variances are interpolated."""

import numpy as np

from schemas.common.arrays import Floats, Ints
from schemas.steps import SCORED_STEPS

# For Antam, 6 steps are a week, 25 a month, 75 a quarter and 300 a year.
_GRID = np.array(SCORED_STEPS)
HEADLINE_STEPS = (1, 6, 25, 75)


def grid_through(horizon: int) -> Ints:
    """The scored steps up to the first at or past the horizon, so that all can be interpolated."""
    return _GRID[: np.searchsorted(_GRID, horizon) + 1]


def interpolate(on_grid: Floats, grid: Ints, steps: Ints) -> Floats:
    """From [origin, grid step] to [origin, step], linearly."""
    position = np.interp(steps, grid, np.arange(len(grid)))
    below, above = np.floor(position).astype(int), np.ceil(position).astype(int)
    return np.asarray(
        on_grid[:, below] + (on_grid[:, above] - on_grid[:, below]) * (position - below)
    )
