"""The periodogram of a target's returns, against what noise alone would show."""

import numpy as np
import pandas as pd

from tasks.forecast.diagnostics.granger import SIGNIFICANCE
from tasks.forecast.panel.panel import Panel

# Whole weeks, so that a weekly cycle falls on one frequency.
_SEGMENT_WEEKS, _MIN_WEEKS = 50, 4


def periodogram(panel: Panel) -> pd.DataFrame:
    """Bartlett's average over segments of about a year, scaled so that white noise has power 1.

    Noise stays inside the band at all frequencies together in 95% of histories. The frame is
    empty if the prices are too few or never vary.
    """
    from scipy import signal, stats

    # An interpolated gap would add slow cycles of its own.
    returns = np.diff(np.log(panel.values[panel.last_real_rows]))
    week = panel.target.weekmask.count("1")
    length = week * max(min(_SEGMENT_WEEKS, len(returns) // week), _MIN_WEEKS)
    segments = returns[len(returns) % length :].reshape(-1, length)
    segments = segments[segments.std(axis=1) > 1e-12]
    if not len(segments):
        return pd.DataFrame(columns=["period_steps", "power", "noise_low", "noise_high"])
    frequencies, powers = signal.periodogram(segments, axis=1)
    # The mean and the two-step cycle have other distributions.
    inner = slice(1, (length + 1) // 2)
    frequencies, powers = frequencies[inner], powers[:, inner]
    # Each segment counts alike, or one wild year would decide the whole.
    power = (powers / powers.mean(axis=1, keepdims=True)).mean(axis=0)
    noise = stats.gamma(len(segments), scale=1 / len(segments))
    low, high = noise.interval(1 - SIGNIFICANCE / len(frequencies))
    return pd.DataFrame(
        {"period_steps": 1 / frequencies, "power": power, "noise_low": low, "noise_high": high}
    )
