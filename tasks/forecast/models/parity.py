"""Antam's next price from the night's world price and the exchange rate.

Antam posts some hours after New York closes, so the first step is partly known. The later steps
are not, and repeat the first.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import Field

from schemas.arrays import Flags, Floats, Ints
from schemas.series import EXCHANGE_RATES, WORLD_PRICES, SeriesSpec
from tasks.forecast.engines.contract import Model, Params, Span
from tasks.forecast.panel.panel import Panel

FEATURES = (
    "constant",
    "world_change",
    "world_rise",
    "previous_world_change",
    "rate_change",
    "previous_rate_change",
    "own_change",
    "premium_gap",
    "short_premium_gap",
)
_SHORT_POSTINGS = 5
_MIN_TRAINING_POSTINGS = 40
_ROBUST_ROUNDS = 15
# A series that was only carried forward on this many mornings in a row has stopped.
_STOPPED_AFTER_MORNINGS = 6


class ParityParams(Params):
    half_life_postings: int = Field(500, ge=20)
    premium_postings: int = Field(60, ge=10, le=500)
    is_robust: bool = True


@dataclass(frozen=True)
class _Windows:
    """One row for each forecast: the last postings, and drivers on their mornings and the next."""

    log_prices: Floats
    log_drivers: Mapping[str, Floats]
    is_carried: Mapping[str, Flags]

    def is_alive(self, id: str) -> Flags:
        has_started = ~np.isnan(self.log_drivers[id][:, -_SHORT_POSTINGS - 1])
        # This morning is left out: one value after a stop has nothing recent to be compared with.
        has_stopped = self.is_carried[id][:, -_STOPPED_AFTER_MORNINGS - 1 : -1].all(axis=1)
        return np.asarray(has_started & ~has_stopped)

    def features(self, world_id: str) -> Floats:
        rate = self._best_rate()
        world = self._bridge_gaps(world_id, self.log_prices - rate[:, :-1])
        world_changes, rate_changes = np.nan_to_num(np.diff(world[:, -3:])), np.diff(rate[:, -3:])
        premiums = self.log_prices - (world + rate)[:, :-1]
        # Before a driver started there was no premium; calling it no gap is the neutral choice.
        gaps = np.nan_to_num(premiums[:, -1:] - premiums)
        return np.column_stack(
            [
                np.ones(len(world)),
                world_changes[:, 1],
                np.maximum(world_changes[:, 1], 0),
                world_changes[:, 0],
                rate_changes[:, 1],
                rate_changes[:, 0],
                self.log_prices[:, -1] - self.log_prices[:, -2],
                np.median(gaps, axis=1),
                gaps[:, -_SHORT_POSTINGS:].mean(axis=1),
            ]
        )

    def _bridge_gaps(self, world_id: str, log_dollar_prices: Floats) -> Floats:
        """Where the world price was missed, take it to have moved as Antam's did.

        Otherwise its return would count again the moves that Antam has already followed.
        """
        world, is_carried = self.log_drivers[world_id], self.is_carried[world_id]
        mornings = np.arange(log_dollar_prices.shape[1])
        last_seen = np.maximum.accumulate(np.where(is_carried[:, :-1], 0, mornings), axis=1)
        premiums = np.where(is_carried[:, :-1], np.nan, log_dollar_prices - world[:, :-1])
        past = log_dollar_prices - np.take_along_axis(premiums, last_seen, axis=1)
        return np.column_stack([past, np.where(is_carried[:, -1], past[:, -1], world[:, -1])])

    def _best_rate(self) -> Floats:
        best = np.zeros((len(self.log_prices), self.log_prices.shape[1] + 1))
        for id in reversed([id for id in EXCHANGE_RATES if id in self.log_drivers]):
            best = np.where(self.is_alive(id)[:, None], self.log_drivers[id], best)
        return best


def _cut_windows(cuts: Iterable[tuple[Panel, Ints, Ints]]) -> _Windows:
    """Each cut is a panel, rows of past postings, and the row of each forecast's own morning."""
    ids = (*WORLD_PRICES, *EXCHANGE_RATES)
    prices = []
    values: dict[str, list[Floats]] = {id: [] for id in ids}
    flags: dict[str, list[Flags]] = {id: [] for id in ids}
    for panel, postings, last_mornings in cuts:
        prices.append(panel.values[postings])
        # The row before a posting holds what was known on its morning.
        mornings = np.column_stack([np.maximum(postings - 1, 0), last_mornings])
        for id in ids:
            driver = panel.drivers.get(id)
            values[id].append(driver.values[mornings] if driver else mornings * np.nan)
            flags[id].append(driver.is_imputed[mornings] if driver else mornings >= 0)
    return _Windows(
        np.log(np.concatenate(prices)),
        {id: np.log(np.concatenate(values[id])) for id in ids},
        {id: np.concatenate(flags[id]) for id in ids},
    )


def _postings_ending_at(postings: Ints, ends: Ints, length: int) -> Ints:
    return np.asarray(postings[np.maximum(ends[:, None] + np.arange(1 - length, 1), 0)])


@dataclass(frozen=True)
class Parity:
    # A regression for each world price, since an earlier price tells less.
    coefficients: Mapping[str, Floats]
    premium_postings: int

    def forecast(self, panels: Sequence[Panel], horizon: int) -> Floats:
        windows = _cut_windows(self._cut(panel) for panel in panels)
        changes = {
            id: (windows.features(id) * weights).sum(axis=1)
            for id, weights in self.coefficients.items()
        }
        alive = [windows.is_alive(id) for id in changes]
        fresh = [
            is_alive & ~windows.is_carried[id][:, -1]
            for id, is_alive in zip(changes, alive, strict=True)
        ]
        # The best price that is new this morning, else the best that has not stopped.
        # With no world price at all there is no news, and so no change.
        change = np.select([*fresh, *alive], 2 * list(changes.values()), default=0.0)
        prices = np.exp(windows.log_prices[:, -1] + change)
        if tick := panels[0].target.tick:
            prices = np.round(prices / tick) * tick
        return np.repeat(prices[:, None], horizon, axis=1)

    def describe(self) -> dict[str, Any]:
        return {
            id: dict(zip(FEATURES, weights.round(5).tolist(), strict=True))
            for id, weights in self.coefficients.items()
        }

    def _cut(self, panel: Panel) -> tuple[Panel, Ints, Ints]:
        postings = np.flatnonzero(~panel.is_imputed)
        rows = _postings_ending_at(postings, np.array([len(postings) - 1]), self.premium_postings)
        return panel, rows, np.array([len(panel) - 1])


def fit(panel: Panel, params: ParityParams) -> Parity:
    postings = np.flatnonzero(~panel.is_imputed)
    ends = np.arange(_SHORT_POSTINGS, len(postings) - 1)
    past, following = (
        _postings_ending_at(postings, ends, params.premium_postings),
        postings[ends + 1],
    )
    windows = _cut_windows([(panel, past, following - 1)])
    changes = np.log(panel.values[following]) - windows.log_prices[:, -1]
    recency = 0.5 ** ((len(postings) - ends) / params.half_life_postings)
    coefficients = {
        id: _regress(windows.features(id)[rows], changes[rows], recency[rows], params.is_robust)
        for id in WORLD_PRICES
        if (rows := windows.is_alive(id)).sum() >= _MIN_TRAINING_POSTINGS
    }
    if not coefficients:
        raise ValueError(
            f"parity needs a world gold price beside {_MIN_TRAINING_POSTINGS} postings; "
            f"collect or import one of {', '.join(WORLD_PRICES)}"
        )
    return Parity(coefficients, params.premium_postings)


def _regress(features: Floats, changes: Floats, recency: Floats, is_robust: bool) -> Floats:
    """Weighted least squares, reweighted towards least absolute error, which SMAPE measures."""
    # Just enough ridge to settle a feature that never moves, such as a missing exchange rate.
    ridge = 1e-5 * np.eye(features.shape[1])
    weights = recency = recency / recency.max()
    for _ in range(_ROBUST_ROUNDS if is_robust else 1):
        weighted = features.T * weights
        coefficients = np.linalg.solve(weighted @ features + ridge, weighted @ changes)
        misses = np.abs(changes - features @ coefficients)
        weights = recency / np.maximum(2 * misses / (np.median(misses) + 1e-5), 1)
    return np.asarray(coefficients, float)


def _is_priced_in_rupiah_per_gram(target: SeriesSpec) -> bool:
    return target.unit == "IDR/g"


PARITY = Model(
    "parity",
    ParityParams,
    fit,
    search_space={
        "half_life_postings": Span(100, 2000, is_log=True),
        "premium_postings": Span(20, 120),
    },
    serves=_is_priced_in_rupiah_per_gram,
)
