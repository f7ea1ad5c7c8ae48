"""The chances that the next price is above or below the last, with room for no change.

A list price is sticky: it stays put unless the move that it would make is large enough. How large,
and how sharply a forecast move tells the direction, are learnt from the outcomes known at each
origin, by weighing a grid of candidates by their recent likelihood.
"""

import numpy as np

from schemas.common.arrays import Flags, Floats
from schemas.distribution import BOUND_CHANCES, LEAST_CHANCE
from tasks.forecast.combination.origins import Origins
from tasks.forecast.combination.past_errors import PastErrors, recent_sums

_HALF_LIFE_ERRORS = 120
# Each candidate: how much narrower its middle is than the 80% interval implies, and the least move
# that changes the price, in ticks.
_SHARPNESS, _LEAST_MOVE_TICKS = (
    axis.ravel()
    for axis in np.meshgrid(
        np.geomspace(0.45, 4.5, 9), [0, 0.15, 0.3, 0.45, 0.6, 0.8, 1.1, 1.5, 2.2, 3.5]
    )
)
# For a series with no tick, in halves of its 80% interval.
_ASSUMED_TICK = 0.3
# The 90th percentile of Student's t with two degrees of freedom.
_T2_90TH = 1.886
# So that one surprise does not rule a candidate out.
_LEAST_LIKELIHOOD = 0.003
# Each outcome's surprise moves later chances of about the same size, as one among the recent
# outcomes of that size and this many more. So a size that is seldom given is corrected sooner.
_CORRECTION_PRIOR_ERRORS = 25
_CORRECTION_HALF_LIFE_ERRORS = 140
_CORRECTION_PARTS = 5


def learn_directions(
    origins: Origins,
    past: PastErrors,
    actuals: Floats,
    moves: Floats,
    state_chances: Floats,
    half_width80: Floats,
    bounds: Floats,
) -> Floats:
    """[up or down, origin], the chances at step 1.

    `moves` and `state_chances` are [state, origin]: the log move expected of a seller that holds
    its price and of one that follows gold, and the chance of each. `bounds` is [bound, origin].
    """
    last, tick = origins.last_values, origins.target.tick
    width = np.maximum(half_width80, 1e-9)
    move = np.nan_to_num(moves / width)[..., None]
    ticks = tick / last / width if tick else np.full(len(last), _ASSUMED_TICK)
    least_move = ticks[:, None] * _LEAST_MOVE_TICKS
    by_state = _t2_below(_T2_90TH * _SHARPNESS * (np.stack([move, -move]) - least_move))
    candidates = (by_state * state_chances[..., None]).sum(axis=1)

    came = np.stack([actuals > last, actuals < last])
    weights = _weigh_candidates(origins, past, candidates, came)
    chances = (candidates * weights).sum(axis=-1)
    return _correct(chances, direction_limits(last, bounds), past, came)


def direction_limits(last: Floats, bounds: Floats) -> Floats:
    """[least or most, up or down, origin]: what the four bounds, lowest first, leave possible."""
    chances = np.array([LEAST_CHANCE, *BOUND_CHANCES, 1 - LEAST_CHANCE])
    least_down, most_down = chances[(bounds < last).sum(0)], chances[(bounds <= last).sum(0) + 1]
    return np.array([[1 - most_down, least_down], [1 - least_down, most_down]])


def clip_chances(chances: Floats, limits: Floats) -> Floats:
    """Inside the limits, and together at most 1."""
    clipped = np.clip(chances, *limits)
    spare = clipped - limits[0]
    excess = np.maximum(clipped.sum(axis=0) - 1, 0)
    return np.asarray(clipped - excess * spare / np.maximum(spare.sum(axis=0), 1e-12))


def agree_with_forecast(chances: Floats, moves: Floats) -> Floats:
    """Where the likelier direction is not that of the forecast move, neither is likelier.

    The correction for bias can tip a near-even pair of chances against a small move. And the
    forecast is the median, so if it is the last price, neither chance can be over a half.
    """
    up, down = chances
    agreed = np.where((up - down) * moves < 0, (up + down) / 2, chances)
    return np.where(moves == 0, np.minimum(agreed, 0.5), agreed)


def _t2_below(x: Floats) -> Floats:
    return np.asarray(0.5 + 0.5 * x / np.sqrt(2 + x * x))


def _weigh_candidates(
    origins: Origins, past: PastErrors, candidates: Floats, came: Flags
) -> Floats:
    """[origin, candidate]. Quiet origins learn apart, since the price then stays put more often."""
    ups, downs = candidates[:, past.from_origin]
    rose, fell = came[:, past.from_origin, None]
    likelihood = np.where(rose, ups, np.where(fell, downs, 1 - ups - downs))
    evidence = np.log(likelihood + _LEAST_LIKELIHOOD)
    is_quiet = origins.is_quiet[:, None]
    when_quiet, otherwise = (
        recent_sums(evidence * is_alike[past.from_origin], _HALF_LIFE_ERRORS)[past.n_known]
        for is_alike in (is_quiet, ~is_quiet)
    )
    # Before any outcome: the interval's own shape, and no more stickiness than rounding gives.
    from_rounding = _LEAST_MOVE_TICKS - 0.5 if origins.target.tick else 10 * _LEAST_MOVE_TICKS
    prior = -(np.log(_SHARPNESS) ** 2) - np.abs(from_rounding)
    log_weights = prior + np.where(is_quiet, when_quiet, otherwise)
    weights = np.exp(log_weights - log_weights.max(axis=1, keepdims=True))
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def _correct(chances: Floats, limits: Floats, past: PastErrors, came: Flags) -> Floats:
    """Take out what bias is left, by how earlier chances of the same size turned out."""
    corrected = [
        _correct_side(chances[side], limits[:, side], past, came[side]) for side in range(2)
    ]
    return clip_chances(np.array(corrected), limits)


def _correct_side(chances: Floats, limits: Floats, past: PastErrors, came: Flags) -> list[float]:
    """Offsets are kept at even points from 0 to 1. A chance takes from the two that it lies by."""
    positions = np.minimum(chances, 1 - LEAST_CHANCE) * _CORRECTION_PARTS
    nearness = np.maximum(1 - np.abs(positions[:, None] - np.arange(_CORRECTION_PARTS + 1)), 0)
    learnt = nearness[past.from_origin]
    seen = recent_sums(learnt, _CORRECTION_HALF_LIFE_ERRORS)[1:]
    rates = learnt / (seen + _CORRECTION_PRIOR_ERRORS)

    offsets, n_learnt = np.zeros(_CORRECTION_PARTS + 1), 0
    issued: list[float] = []
    rows = zip(chances.tolist(), nearness, *limits.tolist(), past.n_known.tolist(), strict=True)
    for chance, near, least, most, n_known in rows:
        for at in range(n_learnt, n_known):
            earlier = past.from_origin[at]
            offsets += rates[at] * (bool(came[earlier]) - issued[earlier])
        n_learnt = n_known
        issued.append(min(max(chance + float(near @ offsets), least), most))
    return issued
