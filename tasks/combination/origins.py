"""The state of the market at each origin, which decides how wide its intervals are."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from datetime import datetime

import numpy as np

from schemas.arrays import Days, Floats, Ints, Moments
from schemas.series import NIGHT_CLOSES, SeriesSpec
from tasks.evaluation.metrics import mase_scale
from tasks.panel.history import History
from tasks.panel.panel import Panel

_VOLATILITY_POSTINGS = 500
_RECENT_HALF_LIFE_POSTINGS = 20
_RECENCY = 0.5 ** (np.arange(_VOLATILITY_POSTINGS)[::-1] / _RECENT_HALF_LIFE_POSTINGS)
_LEAST_VOLATILITY = 1e-6
# A close that came on any of this many mornings is one that the models have come to rely on.
_RELIED_ON_MORNINGS = 60
# The share of parity's edge over naive, in variance, that is lost with futures in place of spot.
_EDGE_LOST_TO_FUTURES = 0.2


@dataclass(frozen=True)
class Origins:
    """One element for each origin."""

    target: SeriesSpec
    moments: Moments
    # The date before step 1.
    eves: Days
    last_dates: Days
    last_values: Floats
    age_steps: Ints
    # Mean absolute log changes between postings.
    recent_volatility: Floats
    usual_volatility: Floats
    mase_scales: Floats
    # From 0, with the night's close in hand, to 1, with none.
    edge_lost: Floats

    @classmethod
    def read(cls, history: History, moments: Sequence[datetime]) -> "Origins":
        states = [_read_state(history.panel(moment)) for moment in moments]
        columns = [np.array(column) for column in zip(*states, strict=True)]
        return cls(history.target, np.array(moments, "datetime64[us]"), *columns)

    def __len__(self) -> int:
        return len(self.moments)

    def rows(self, rows: slice) -> "Origins":
        return replace(self, **{f.name: getattr(self, f.name)[rows] for f in fields(self)[1:]})

    def target_dates(self, steps: Ints) -> Days:
        """[origin, step]."""
        return np.busday_offset(self.eves[:, None], steps, weekmask=self.target.weekmask)


def _read_state(panel: Panel) -> tuple[object, ...]:
    age, prices = panel.age_steps, panel.values[~panel.is_imputed]
    moves = np.abs(np.diff(np.log(prices[-_VOLATILITY_POSTINGS - 1 :])))
    recency = _RECENCY[-len(moves) :]
    return (
        panel.dates[-1],
        panel.dates[-1 - age],
        prices[-1],
        age,
        max(moves @ recency / recency.sum(), _LEAST_VOLATILITY),
        max(moves.mean(), _LEAST_VOLATILITY),
        mase_scale(prices),
        _edge_lost(panel),
    )


def _edge_lost(panel: Panel) -> float:
    closes = [panel.drivers[id].is_imputed for id in NIGHT_CLOSES if id in panel.drivers]
    is_missing = [flags[-1] for flags in closes if not flags[-_RELIED_ON_MORNINGS:].all()]
    if not is_missing or not is_missing[0]:
        return 0.0
    return 1.0 if all(is_missing) else _EDGE_LOST_TO_FUTURES
