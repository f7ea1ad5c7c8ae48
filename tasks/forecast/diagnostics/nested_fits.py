"""Least squares on the first so many columns, for every such number at once."""

import numpy as np

from schemas.common.arrays import Floats


def nested_residual_products(regressors: Floats, outcomes: Floats) -> Floats:
    """[k, outcome, outcome]: the residuals' cross products, given a constant and k regressors.

    One QR decomposition holds them all, where a search for a lag would fit each one afresh.
    """
    table = np.column_stack([regressors, outcomes])
    triangle = np.asarray(np.linalg.qr(table - table.mean(axis=0), mode="r"))
    left = triangle[:, regressors.shape[1] :]
    return np.array([left[k:].T @ left[k:] for k in range(regressors.shape[1] + 1)])
