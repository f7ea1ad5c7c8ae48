"""Estimating the prices in a gap from how the drivers moved during it.

An imputer learns how the target's daily change goes with the drivers' changes. It estimates the
changes inside each gap, and what they leave of the move between the gap's ends is spread evenly.
It is given one panel, so it knows only what was known at that origin.
"""

import warnings
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from schemas.common.arrays import Floats
from tasks.forecast.panel.panel import Panel

# A fit ends on a multiple of one of these rows, so that about a year of origins share it.
_REFIT_ROWS = (300, 30)
_TRAINING_ROWS = 1500
_MAX_HELPERS, _MIN_SHARED_ROWS = 5, 20
_ROUNDS, _TREES, _MIN_LEAF_ROWS = 3, 20, 5


def estimate_gaps(panel: Panel, method: str) -> Panel:
    """`panel` comes filled linearly. After its last real price, that price still stands."""
    if method == "linear":
        return panel
    closed = len(panel) - panel.age_steps
    real, gaps = np.flatnonzero(~panel.is_imputed), np.flatnonzero(panel.is_imputed[:closed])
    values = panel.values.copy()
    if len(gaps):
        changes = _tabulate_changes(panel)[:closed]
        # The last row is left out: its drivers may move on before the next morning.
        end = next((n for rows in _REFIT_ROWS if (n := (closed - 1) // rows * rows)), closed)
        training = changes[:end][-_TRAINING_ROWS:]
        imputer = _fit(method, training.tobytes(), training.shape[1])
        moves, is_unknown = changes[:, 0].copy(), np.isnan(changes[:, 0])
        moves[is_unknown] = imputer.estimate(changes[is_unknown])
        path = np.cumsum(moves) / 100
        misses = np.log(values[real]) - path[real]
        values[gaps] = np.exp(path[gaps] + np.interp(gaps, real, misses))
    return replace(panel, values=values, imputation=method)


def _tabulate_changes(panel: Panel) -> Floats:
    """In percent: the target, then each price driver on the same row and on the row before.

    A change is NaN unless both its ends are real.
    """

    def changes_of(values: Floats, is_imputed: Any) -> Floats:
        return 100 * np.diff(np.log(np.where(is_imputed, np.nan, values)), prepend=np.nan)

    columns = [changes_of(panel.values, panel.is_imputed)]
    for driver in panel.drivers.values():
        if driver.spec.is_price:
            same_row = changes_of(driver.values, driver.is_imputed)
            columns += [same_row, np.append(np.nan, same_row[:-1])]
    return np.column_stack(columns)


class _Imputer:
    def __init__(self, method: str, training: Floats) -> None:
        from sklearn.ensemble import RandomForestRegressor
        from sklearn.exceptions import ConvergenceWarning
        from sklearn.experimental import enable_iterative_imputer  # noqa: F401
        from sklearn.impute import IterativeImputer
        from sklearn.linear_model import BayesianRidge

        forest = RandomForestRegressor(_TREES, min_samples_leaf=_MIN_LEAF_ROWS, random_state=0)
        self._columns = [0, *_choose_helpers(training)]
        self._chain = IterativeImputer(
            forest if method == "forest" else BayesianRidge(),
            max_iter=_ROUNDS,
            keep_empty_features=True,
        )
        # A forest's rounds never settle exactly.
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            self._chain.fit(training[:, self._columns])
        # Each origin asks again about nearly all the gaps of the one before.
        self._estimates: dict[bytes, float] = {}

    def estimate(self, changes: Floats) -> list[float]:
        rows = changes[:, self._columns]
        keys = [row.tobytes() for row in rows]
        if new := [at for at, key in enumerate(keys) if key not in self._estimates]:
            # Rounded, since the last digits depend on which rows are asked about together.
            found = self._chain.transform(rows[new])[:, 0].round(6)
            self._estimates.update(zip((keys[at] for at in new), found, strict=True))
        return [self._estimates[key] for key in keys]


@lru_cache(maxsize=24)
def _fit(method: str, training: bytes, columns: int) -> _Imputer:
    return _Imputer(method, np.frombuffer(training).reshape(-1, columns))


def _choose_helpers(training: Floats) -> list[int]:
    """The few columns closest to the target's, since each costs a regression in every round."""
    import pandas as pd

    correlations = pd.DataFrame(training).corr(min_periods=_MIN_SHARED_ROWS)[0]
    return list(correlations.iloc[1:].abs().dropna().nlargest(_MAX_HELPERS).index)
