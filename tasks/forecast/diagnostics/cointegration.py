"""A price in rupiah, world gold and the exchange rate as one system, and Johansen's test of it."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from schemas.common.arrays import Floats
from schemas.series import EXCHANGE_RATES, WORLD_PRICES
from tasks.forecast.panel.panel import Panel

DEFAULT_LAGS, DEFAULT_POSTINGS = 2, 1500
_MIN_POSTINGS = 50
# A series that was only carried forward on this many rows has stopped. Eid closes the bank for ten.
_STOPPED_AFTER_ROWS = 12


@dataclass(frozen=True)
class System:
    # The target, the world price and the rate.
    ids: tuple[str, ...]
    # [posting, series]
    log_levels: Floats


@dataclass(frozen=True)
class JohansenTest:
    """Of the hypothesis that no more than `max_rank` relations hold the system together."""

    world_series: str
    rate_series: str
    lag: int
    n: int
    max_rank: int
    trace_statistic: float
    critical_value: float
    is_rejected: bool


def is_running(panel: Panel, id: str, postings: int) -> bool:
    """Known on the mornings of the last so many postings, and not stopped since."""
    if (driver := panel.drivers.get(id)) is None:
        return False
    first_row = np.flatnonzero(~panel.is_imputed)[-postings:][0]
    has_stopped = driver.is_imputed[-_STOPPED_AFTER_ROWS:].all()
    return not (has_stopped or np.isnan(driver.values[first_row]))


def read_log_levels(panel: Panel, driver_ids: Sequence[str], last_postings: int) -> Floats:
    """Each real price, beside its drivers as known on the morning of the next."""
    postings = np.flatnonzero(~panel.is_imputed)[-last_postings:]
    mornings = np.append(postings[1:], len(panel)) - 1
    drivers = [panel.drivers[id].values[mornings] for id in driver_ids]
    return np.asarray(np.log(np.column_stack([panel.values[postings], *drivers])))


def find_system(panel: Panel, last_postings: int = DEFAULT_POSTINGS) -> System:
    """With the freshest world price and rate that are running. Raises ValueError without them."""
    ids = []
    for choices in (WORLD_PRICES, EXCHANGE_RATES):
        running = [id for id in choices if is_running(panel, id, _MIN_POSTINGS)]
        if not running or (~panel.is_imputed).sum() < _MIN_POSTINGS:
            raise ValueError(
                f"it needs one of {', '.join(choices)} beside the last {_MIN_POSTINGS} postings; "
                "collect or import one, and name it in `drivers`"
            )
        ids.append(running[0])
    levels = read_log_levels(panel, ids, last_postings)
    levels = levels[~np.isnan(levels).any(axis=1)]
    if np.linalg.eigvalsh(np.cov(np.diff(levels, axis=0).T))[0] < 1e-14:
        raise ValueError(
            f"one of {panel.target.id}, {' and '.join(ids)} is constant or an exact function of "
            "the others; check what was imported"
        )
    return System((panel.target.id, *ids), levels)


def run_johansen(system: System, lags: int = DEFAULT_LAGS) -> list[JohansenTest]:
    """The trace test at 5%, with a constant that lets the levels drift."""
    from statsmodels.tsa.vector_ar.vecm import coint_johansen

    # NumPy 2.5 gives these real eigenvalues a complex type, which statsmodels casts back.
    with warnings.catch_warnings(action="ignore", category=np.exceptions.ComplexWarning):
        found = coint_johansen(system.log_levels, det_order=0, k_ar_diff=lags)
    _, world, rate = system.ids
    n = len(system.log_levels)
    pairs = zip(found.trace_stat.tolist(), found.trace_stat_crit_vals[:, 1].tolist(), strict=True)
    return [
        JohansenTest(world, rate, lags, n, rank, trace, critical, trace > critical)
        for rank, (trace, critical) in enumerate(pairs)
    ]


def choose_rank(tests: Sequence[JohansenTest]) -> int:
    """The first rank that is not rejected. Never full rank, which would mean stationary prices."""
    return next((test.max_rank for test in tests if not test.is_rejected), len(tests) - 1)
