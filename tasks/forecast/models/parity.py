"""The next price of Indonesian gold, from the price that it is set from.

Antam posts each morning from the world price, and Pegadaian and Galeri24 then follow Antam. So the
first step is known as far as that reference has moved. Later steps are not, and repeat the first.

1. Each past posting gives an example: the features known on its morning, and its log change.
2. An origin regresses on the examples that it knew, with less weight on older ones.
3. The coefficients are applied to the features known at the origin.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import Field

from schemas.common.arrays import Days, Floats
from schemas.series import WORLD_PRICES, is_priced_in_rupiah_per_gram
from tasks.forecast.engines.contract import Model, Params, Span
from tasks.forecast.engines.parity_features import (
    FEATURES,
    LEADER,
    REFERENCES,
    SHORT_POSTINGS,
    past_windows,
    present_windows,
)
from tasks.forecast.panel.history import History
from tasks.forecast.panel.information_set import Origin, moments_of
from tasks.forecast.panel.panel import LEADER_CUTOFF, QUOTE_CUTOFF, Panel
from tasks.forecast.panel.series_spans import same_day_at

_MIN_EXAMPLES = 40
_MEMORY_HALF_LIVES = 4
_ROBUST_ROUNDS = 5
# An error of more than this share of the mean error counts by its size, not by its square.
_ROBUST_FROM = 0.37
# Just enough to settle a feature that never moves, such as a missing exchange rate.
_RIDGE = 1e-5
# The part of `emas explain` to which each feature's term is counted.
_PART_OF = {
    **dict.fromkeys(("world_change", "world_rise", "previous_world_change"), "world_gold"),
    **dict.fromkeys(("rate_change", "previous_rate_change"), "rupiah"),
    **dict.fromkeys(("premium_gap", "short_premium_gap"), "premium"),
    **dict.fromkeys(("own_change", "constant"), "trend"),
}
_PARTS = (*dict.fromkeys(_PART_OF.values()), LEADER)


class ParityParams(Params):
    half_life_postings: int = Field(120, ge=20)
    premium_postings: int = Field(60, ge=10, le=500)
    is_robust: bool = True


@dataclass(frozen=True)
class Parity:
    # A regression for each reference, since an earlier price tells less. Each is [origin, feature],
    # with NaN for an origin that had too few examples. A single row serves any origin.
    coefficients: Mapping[str, Floats]
    premium_postings: int

    def forecast(self, panels: Sequence[Panel], horizon: int) -> Floats:
        log_changes = self.list_terms(panels).sum(axis=1)
        # Rounded, since the last digits depend on which origins are solved together.
        prices = np.array([panel.values[-1] for panel in panels]) * np.exp(log_changes.round(10))
        if tick := panels[0].target.tick:
            prices = np.round(prices / tick) * tick
        return np.repeat(prices[:, None], horizon, axis=1)

    def list_terms(self, panels: Sequence[Panel]) -> Floats:
        """[origin, part], which sum to the next log change. NaN for an origin with no fit.

        Use the best reference that is new, or else the best that has not stopped.
        """
        windows = present_windows(panels, self.premium_postings)
        is_fitted = {id: ~np.isnan(of[:, 0]) for id, of in self.coefficients.items()}
        terms = np.full((len(panels), len(_PARTS)), np.nan)
        for is_usable in (windows.is_new, windows.is_active):
            for id, coefficients in self.coefficients.items():
                if (uses := np.isnan(terms[:, 0]) & is_fitted[id] & is_usable(id)).any():
                    terms[uses] = ((windows.features(id) * coefficients) @ _grouping(id))[uses]
        # If every reference has stopped there is no news, and so no change.
        terms[np.isnan(terms[:, 0]) & np.any(list(is_fitted.values()), axis=0)] = 0
        return terms

    def describe(self) -> dict[str, Any]:
        return {
            id: dict(zip(FEATURES, coefficients[-1].round(5).tolist(), strict=True))
            for id, coefficients in self.coefficients.items()
        }


def _grouping(reference_id: str) -> Floats:
    """[feature, part], with a 1 where the feature belongs to the part."""
    renamed = {"world_gold": LEADER} if reference_id == LEADER else {}
    parts = [renamed.get(_PART_OF[name], _PART_OF[name]) for name in FEATURES]
    return np.array([[part == other for other in _PARTS] for part in parts], float)


def split_next_change(fitted: Parity, panel: Panel) -> dict[str, float]:
    terms = dict(zip(_PARTS, fitted.list_terms([panel])[0].round(7).tolist(), strict=True))
    if not panel.target.leader:
        del terms[LEADER]
    return terms


def fit(panel: Panel, params: ParityParams) -> Parity:
    fitted = _fit_at_origins(panel, [panel], params, None)
    if not fitted.coefficients:
        raise ValueError(
            f"parity needs a world gold price beside {_MIN_EXAMPLES} recent postings; "
            f"collect or import one of {', '.join(WORLD_PRICES)}"
        )
    return fitted


def refit_each(
    history: History,
    panels: Sequence[Panel],
    params: ParityParams,
    window_rows: int | None,
    horizon: int,
) -> Floats:
    """Refit at every panel's origin. Between two revisions of the past, they share the examples."""
    paths = np.empty((len(panels), horizon))
    for group in history.group_unrevised([Origin(panel.origin) for panel in panels]):
        members = [panels[at] for at in group]
        latest = history.panel(max(panel.origin for panel in members))
        fitted = _fit_at_origins(latest, members, params, window_rows)
        paths[group] = fitted.forecast(members, horizon)
    return paths


def _fit_at_origins(
    latest: Panel, panels: Sequence[Panel], params: ParityParams, window_rows: int | None
) -> Parity:
    """Take the examples from `latest`, and regress for each panel on those before its origin."""
    rows = np.flatnonzero(~latest.is_imputed)
    memory = _MEMORY_HALF_LIVES * params.half_life_postings
    # Postings are numbered from 0. An example is a posting with a few before it.
    newest = np.searchsorted(latest.dates[rows], _last_example_dates(panels), "right") - 1
    examples = np.arange(max(newest.min() - memory, SHORT_POSTINGS) + 1, newest.max() + 1)
    windows = past_windows(latest, examples, params.premium_postings)
    log_changes = np.log(latest.values[rows[examples]] / latest.values[rows[examples - 1]])

    # [origin, example]. An example that was still to come has a negative age, and no weight.
    ages = newest[:, None] - examples
    is_known = (ages >= 0) & (ages < memory)
    if window_rows:
        is_known &= rows[newest, None] - rows[examples - 1] < window_rows
    recency = is_known * 0.5 ** (np.abs(ages) / params.half_life_postings)

    coefficients = {}
    for id in REFERENCES:
        weights = recency * windows.is_active(id)
        if (can_fit := np.count_nonzero(weights, axis=1) >= _MIN_EXAMPLES).any():
            coefficients[id] = np.full((len(panels), len(FEATURES)), np.nan)
            coefficients[id][can_fit] = regress(
                windows.features(id), log_changes, weights[can_fit], params.is_robust
            )
    return Parity(coefficients, params.premium_postings)


def _last_example_dates(panels: Sequence[Panel]) -> Days:
    """The date of each panel's last posting, leaving out today until its cutoff has passed."""
    cutoff = LEADER_CUTOFF if panels[0].target.leader else QUOTE_CUTOFF
    moments = moments_of([Origin(panel.origin) for panel in panels])
    closed_days = moments.astype("datetime64[D]") - (moments < same_day_at(moments, cutoff))
    return np.asarray(np.minimum([of.dates[-1 - of.age_steps] for of in panels], closed_days))


def regress(features: Floats, outcomes: Floats, weights: Floats, is_robust: bool) -> Floats:
    """Weighted least squares, once for each row of `weights`. Returns [row, feature].

    If robust, it is reweighted as in Huber's method, towards the absolute error that SMAPE counts.
    """
    n = features.shape[1]
    outer_products = (features[:, :, None] * features[:, None, :]).reshape(-1, n * n)

    def solve(weights: Floats) -> Floats:
        xtwx = (weights @ outer_products).reshape(-1, n, n) + _RIDGE * np.eye(n)
        xtwy = weights @ (features * outcomes[:, None])
        return np.asarray(np.linalg.solve(xtwx, xtwy[..., None])[..., 0])

    weights = weights / weights.max(axis=1, keepdims=True)
    coefficients = solve(weights)
    for _ in range(_ROBUST_ROUNDS - 1 if is_robust else 0):
        errors = np.abs(outcomes - coefficients @ features.T)
        mean_errors = np.vecdot(errors, weights) / weights.sum(axis=1)
        limits = _ROBUST_FROM * mean_errors[:, None] + 1e-5
        coefficients = solve(weights * limits / np.maximum(errors, limits))
    return coefficients


PARITY = Model(
    "parity",
    ParityParams,
    fit,
    search_space={
        "half_life_postings": Span(60, 1000, is_log=True),
        "premium_postings": Span(20, 120),
    },
    serves=is_priced_in_rupiah_per_gram,
    reads_quotes=True,
    refit_each=refit_each,
    split_next_change=split_next_change,
)
