"""Allowing for the number of tests made."""

import numpy as np

from schemas.common.arrays import Floats


def adjust_by_holm(p_values: Floats) -> Floats:
    """Holm's adjusted p-values.

    statsmodels' `multipletests` gives the same, but runs the garbage collector in every call. That
    takes a tenth of a second, and a daily run makes over a hundred calls.
    """
    order = np.argsort(p_values)
    stepped = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.asarray(np.minimum(stepped, 1)[np.argsort(order)])
