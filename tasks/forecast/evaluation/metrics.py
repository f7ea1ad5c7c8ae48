"""Error measures as pure functions. A missing forecast gives NaN, never a perfect score."""

from collections.abc import Sequence

import numpy as np

from schemas.common.arrays import Floats


def symmetric_errors_pct(actual: Floats, forecast: Floats) -> Floats:
    return np.asarray(200 * np.abs(forecast - actual) / (np.abs(actual) + np.abs(forecast)))


def smape_pct(actual: Floats, forecast: Floats) -> float:
    """From 0 to 200."""
    return float(np.mean(symmetric_errors_pct(actual, forecast)))


def mape_pct(actual: Floats, forecast: Floats) -> float:
    return float(100 * np.mean(np.abs((forecast - actual) / actual)))


def mae(actual: Floats, forecast: Floats) -> float:
    return float(np.mean(np.abs(forecast - actual)))


def rmse(actual: Floats, forecast: Floats) -> float:
    return float(np.sqrt(np.mean((forecast - actual) ** 2)))


def mase_scales(prices: Floats) -> Floats:
    """The mean absolute one-step change up to each price but the first; NaN until one changes."""
    means = np.cumsum(np.abs(np.diff(prices))) / np.arange(1, len(prices))
    return np.where(means > 0, means, np.nan)


def mase(actual: Floats, forecast: Floats, scale: Floats | float) -> float:
    return float(np.mean(np.abs(forecast - actual) / scale))


def coverage_pct(actual: Floats, low: Floats, high: Floats) -> float:
    return float(100 * np.mean((low <= actual) & (actual <= high)))


def interval_score(actual: Floats, low: Floats, high: Floats, level_pct: int) -> float:
    """Winkler's score: the width, plus a penalty for each miss. In the target's unit."""
    missed_by = np.maximum(low - actual, 0) + np.maximum(actual - high, 0)
    return float(np.mean(high - low + 200 / (100 - level_pct) * missed_by))


def pinball_loss(actual: Floats, quantiles: Floats, chances: Sequence[float]) -> float:
    """The mean quantile loss, in the target's unit. `quantiles` has a row for each chance."""
    misses, levels = actual - quantiles, np.array(chances)[:, None]
    return float(np.mean(np.maximum(levels * misses, (levels - 1) * misses)))


def share_below_pct(actual: Floats, level: Floats, tie_counts: float = 0) -> float:
    return float(100 * np.mean(np.heaviside(level - actual, tie_counts)))


def tracking_signal(actual: Floats, forecast: Floats) -> float:
    """The sum of the errors in mean absolute errors. Positive if the forecasts ran too low."""
    errors = actual - forecast
    return float(errors.sum() / np.abs(errors).mean()) if errors.any() else 0.0


def lewis_band(error_pct: float) -> str:
    """Lewis's reading of a MAPE. It says nothing about skill: naive often earns the best band."""
    if error_pct < 10:
        return "highly accurate"
    if error_pct <= 20:
        return "good"
    return "reasonable" if error_pct <= 50 else "inaccurate"
