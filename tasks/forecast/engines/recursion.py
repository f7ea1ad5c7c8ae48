"""What the recursive models share: the prices that they read, and how their signal fades."""

from collections.abc import Sequence

import numpy as np

from schemas.common.arrays import Floats
from tasks.forecast.panel.panel import Panel


def carried_prices(panel: Panel, last_rows: int = 0) -> Floats:
    """The last rows (0 for all), with gaps filled by the price before them.

    An interpolated price holds part of the next one, so a model would learn that moves continue.
    A gap that was estimated from the drivers, as the user may ask, is taken as it is.
    """
    if panel.imputation != "linear":
        return panel.values[-last_rows:]
    return np.asarray(panel.values[panel.last_real_rows[-last_rows:]])


def padded_tail(values: Floats, rows: int) -> Floats:
    """Exactly `rows` values. A short series is taken to have stood still before it began."""
    return np.asarray(values[np.maximum(np.arange(len(values) - rows, len(values)), 0)])


def price_tails(panels: Sequence[Panel], rows: int) -> Floats:
    return np.array([padded_tail(carried_prices(panel, rows), rows) for panel in panels])


def require_rows(rows: int, needed: int) -> None:
    if rows < needed:
        raise ValueError(
            f"it needs {needed} training rows and has {rows}; import more history or shorten "
            "its windows"
        )


def fade_weights(fade_steps: int, horizon: int) -> Floats:
    """The weight of a learned signal at each step that has any. With 0 it never fades.

    A model fed its own forecasts sees windows calmer than any it was trained on, and settles on
    an arbitrary rate of growth. Hundreds of steps would compound that.
    """
    if not fade_steps:
        return np.ones(horizon)
    return 1 - np.arange(min(fade_steps, horizon), dtype=float) / fade_steps


def pad_steps(signal: Floats, horizon: int) -> Floats:
    """Zeros for the steps after a signal has faded."""
    return np.pad(signal, ((0, 0), (0, horizon - signal.shape[1])))


def compound(last_prices: Floats, log_changes: Floats) -> Floats:
    return np.asarray(last_prices[:, None] * np.exp(np.cumsum(log_changes, axis=1)))
