"""A model's search space, as Optuna's distributions or as the points of a grid."""

from itertools import product
from typing import Any

import numpy as np

from tasks.forecast.engines.contract import SearchSpace, Span

_GRID_POINTS_IN_A_SPAN = 3


def to_distributions(space: SearchSpace) -> dict[str, Any]:
    from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution

    distributions: dict[str, Any] = {}
    for name, span in space.items():
        if not isinstance(span, Span):
            distributions[name] = CategoricalDistribution(span)
        elif _is_whole(span):
            distributions[name] = IntDistribution(int(span.low), int(span.high), log=span.is_log)
        else:
            distributions[name] = FloatDistribution(span.low, span.high, log=span.is_log)
    return distributions


def grid_points(space: SearchSpace) -> list[dict[str, Any]]:
    axes = [_points(span) if isinstance(span, Span) else span for span in space.values()]
    return [dict(zip(space, point, strict=True)) for point in product(*axes)]


def _points(span: Span) -> list[float]:
    spread = np.geomspace if span.is_log else np.linspace
    points = spread(span.low, span.high, _GRID_POINTS_IN_A_SPAN).tolist()
    return sorted({round(point) for point in points}) if _is_whole(span) else list(points)


def _is_whole(span: Span) -> bool:
    return isinstance(span.low, int) and isinstance(span.high, int)
