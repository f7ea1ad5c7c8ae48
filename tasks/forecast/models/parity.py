"""Antam's next price from the world price and the exchange rate.

Antam posts each morning from the world price, so the first step is known as far as that has moved.
The later steps are not, and repeat the first.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import Field

from schemas.common.arrays import Flags, Floats, Ints
from schemas.series import WORLD_PRICES, SeriesSpec
from tasks.forecast.engines.contract import Model, Params, Span
from tasks.forecast.engines.parity_examples import FEATURES, Examples, lay_out_examples
from tasks.forecast.panel.panel import Panel

_MIN_TRAINING_POSTINGS = 40
_MEMORY_HALF_LIVES = 4
_ROBUST_ROUNDS = 5
# A miss of more than this share of the mean miss counts by its size, not by its square.
_ROBUST_FROM = 0.37
# Regressions solved at once; more would leave the processor's cache.
_BATCH = 64
# Of the features and the change: the sums of their products are all that a regression needs.
_PAIRS = np.triu_indices(len(FEATURES) + 1)


class ParityParams(Params):
    half_life_postings: int = Field(120, ge=20)
    premium_postings: int = Field(60, ge=10, le=500)
    is_robust: bool = True


@dataclass(frozen=True)
class Parity:
    # A regression for each world price, since an earlier price tells less.
    coefficients: Mapping[str, Floats]
    premium_postings: int

    def forecast(self, panels: Sequence[Panel], horizon: int) -> Floats:
        examples = lay_out_examples(panels, self.premium_postings, n_past=0)
        is_fitted = np.array([[id in self.coefficients] for id in WORLD_PRICES])
        changes = np.zeros(len(panels))
        for id, uses in _choose_world_prices(examples, is_fitted).items():
            features = examples.windows.features(id)[examples.present[uses]]
            changes[uses] = (features * self.coefficients[id]).sum(axis=1)
        return _paths(panels, changes, horizon)

    def describe(self) -> dict[str, Any]:
        return {
            id: dict(zip(FEATURES, weights.round(5).tolist(), strict=True))
            for id, weights in self.coefficients.items()
        }


def fit(panel: Panel, params: ParityParams) -> Parity:
    examples = _lay_out([panel], params, None)
    coefficients = {
        id: _regress(examples, id, examples.windows.features(id), examples.past, params)[0]
        for id, (has_enough,) in zip(WORLD_PRICES, _can_be_fitted(examples), strict=True)
        if has_enough
    }
    if not coefficients:
        raise ValueError(
            f"parity needs a world gold price beside {_MIN_TRAINING_POSTINGS} recent postings; "
            f"collect or import one of {', '.join(WORLD_PRICES)}"
        )
    return Parity(coefficients, params.premium_postings)


def refit_each(
    panels: Sequence[Panel], params: ParityParams, window_rows: int | None, horizon: int
) -> Floats:
    examples = _lay_out(panels, params, window_rows)
    is_fitted = _can_be_fitted(examples)
    changes = np.where(is_fitted.any(axis=0), 0, np.nan)
    for id, uses in _choose_world_prices(examples, is_fitted).items():
        features = examples.windows.features(id)
        coefficients = _regress(examples, id, features, examples.past[uses], params)
        changes[uses] = (features[examples.present[uses]] * coefficients).sum(axis=1)
    return _paths(panels, changes, horizon)


def _lay_out(panels: Sequence[Panel], params: ParityParams, window_rows: int | None) -> Examples:
    n_past = _MEMORY_HALF_LIVES * params.half_life_postings
    return lay_out_examples(panels, params.premium_postings, n_past, window_rows)


def _can_be_fitted(examples: Examples) -> Flags:
    """[world price, panel]."""
    alive = (np.append(examples.windows.is_alive(id), False) for id in WORLD_PRICES)
    counts = [np.count_nonzero(of.take(examples.past), axis=1) for of in alive]
    return np.array(counts) >= _MIN_TRAINING_POSTINGS


def _choose_world_prices(examples: Examples, is_fitted: Flags) -> dict[str, Flags]:
    """The panels that use each: the best that is new, else the best that has not stopped.

    With no world price at all there is no news, and so no change.
    """
    windows, present = examples.windows, examples.present
    alive = np.array([windows.is_alive(id)[present] for id in WORLD_PRICES]) & is_fitted
    fresh = [
        is_alive & ~windows.is_carried[id][present, -1] if is_alive.any() else is_alive
        for id, is_alive in zip(WORLD_PRICES, alive, strict=True)
    ]
    chosen = np.select([*fresh, *alive], 2 * list(range(len(WORLD_PRICES))), default=-1)
    return {id: chosen == at for at, id in enumerate(WORLD_PRICES) if at in chosen}


def _regress(
    examples: Examples, world_id: str, features: Floats, past: Ints, params: ParityParams
) -> Floats:
    """[panel, feature]. Least squares, reweighted towards the absolute error that SMAPE counts."""
    is_alive = examples.windows.is_alive(world_id)
    table = np.column_stack([features, examples.windows.log_changes])
    table[~is_alive] = 0
    recency = 0.5 ** (np.arange(past.shape[1]) / params.half_life_postings)
    usable = np.append(is_alive, False)
    solved = []
    for rows in np.split(past, range(_BATCH, len(past), _BATCH)):
        # Neighbouring origins share most examples. One that is not an origin's own weighs nothing.
        by_age = recency * usable[rows]
        first, end = rows.min(where=rows >= 0, initial=len(table)), rows.max() + 1
        # The spare column takes the -1 of a missing example.
        weights = np.zeros((len(rows), end + 1))
        np.put_along_axis(weights, rows, by_age / by_age.max(axis=1, keepdims=True), axis=1)
        solved.append(_solve(table[first:end], weights[:, first:end].copy(), params))
    return np.concatenate(solved)


def _solve(table: Floats, usual: Floats, params: ParityParams) -> Floats:
    """A regression of the last column on the others, for each row of weights."""
    columns = np.ascontiguousarray(table.T)
    inputs, changes = columns[:-1], columns[-1]
    products = (columns[_PAIRS[0]] * columns[_PAIRS[1]]).T
    weights, shares = usual, usual / usual.sum(axis=1, keepdims=True)
    sums = np.empty((len(usual), len(columns), len(columns)))
    # Just enough ridge to settle a feature that never moves, such as a missing exchange rate.
    ridge = 1e-5 * np.eye(len(inputs))
    for rounds_left in reversed(range(_ROBUST_ROUNDS if params.is_robust else 1)):
        sums[:, *_PAIRS] = sums.mT[:, *_PAIRS] = weights @ products
        coefficients = np.linalg.solve(sums[:, :-1, :-1] + ridge, sums[:, :-1, -1:])[..., 0]
        if rounds_left:
            misses = np.abs(changes - coefficients @ inputs)
            limit = _ROBUST_FROM * np.vecdot(misses, shares)[:, None] + 1e-5
            weights = usual * limit / np.maximum(misses, limit)
    return np.asarray(coefficients)


def _paths(panels: Sequence[Panel], log_changes: Floats, horizon: int) -> Floats:
    # Rounded, since the last digits depend on which origins are solved together.
    prices = np.array([panel.values[-1] for panel in panels]) * np.exp(log_changes.round(10))
    if tick := panels[0].target.tick:
        prices = np.round(prices / tick) * tick
    return np.repeat(prices[:, None], horizon, axis=1)


def _is_priced_in_rupiah_per_gram(target: SeriesSpec) -> bool:
    return target.unit == "IDR/g"


PARITY = Model(
    "parity",
    ParityParams,
    fit,
    search_space={
        "half_life_postings": Span(60, 1000, is_log=True),
        "premium_postings": Span(20, 120),
    },
    serves=_is_priced_in_rupiah_per_gram,
    reads_quotes=True,
    refit_each=refit_each,
)
