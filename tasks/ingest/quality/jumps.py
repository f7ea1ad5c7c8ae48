"""The guard against impossible jumps."""

from bisect import bisect_left, bisect_right
from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from statistics import median
from typing import Any

from schemas.readings import Reading
from schemas.series import SeriesSpec

_NEIGHBOURS = 5
# Across a time t, the allowed log change is sqrt(1 + t / gap) times the usual one.
_DAILY_GAP = timedelta(days=30)
_QUOTE_GAP = timedelta(days=1)
# A quote's jump is believed once this many quotes before it have shown the same level,
# unless it is so large that the unit or the currency must have changed.
_QUOTES_TO_CONFIRM = 2
_MAX_LASTING_RATIO = 1.25
# By the gram, other weights, brands and buybacks stay within a third of the 1 g bar's price.
_MAX_RATIO_TO_ONE_GRAM = 1.6
_Point = tuple[date, float]


def find_jumps(
    spec: SeriesSpec, readings: Sequence[Reading], standing: Mapping[Any, float]
) -> dict[int, str]:
    """The reason for each reading that is too far from its neighbours, by position.

    A value is judged by the values before it, so later prices never decide what a backtest sees.
    Only a value with none before it is judged by later ones.
    `standing` is by date, or for quotes by minute.
    """
    if spec.max_jump_ratio is None:
        return {}
    ratio, gap = spec.max_jump_ratio, _QUOTE_GAP if spec.is_intraday else _DAILY_GAP
    offered = [((spec.is_intraday and r.stamp) or r.date, r.value) for r in readings]
    days = sorted(standing)
    values = [standing[day] for day in days]
    opening = sorted({**dict(offered), **standing}.items())[:_NEIGHBOURS]
    reasons, held_in_a_row = {}, list[_Point]()
    for position, point in sorted(enumerate(offered), key=lambda pair: pair[1][0]):
        day, value = point
        at = bisect_left(days, day)
        start = max(at - _NEIGHBOURS, 0)
        neighbours = list(zip(days[start:at], values[start:at], strict=True)) or opening
        reason = _judge_jump(point, neighbours, ratio, gap)
        if reason and not (
            spec.is_intraday and _has_lasted(point, held_in_a_row, neighbours, ratio)
        ):
            reasons[position] = reason
            held_in_a_row.append(point)
            continue
        held_in_a_row.clear()
        if days[at : at + 1] == [day]:
            values[at] = value
        else:
            days.insert(at, day)
            values.insert(at, value)
    return reasons


def find_unlike_one_gram(
    readings: Sequence[Reading], grams: float, one_gram_prices: Mapping[date, float]
) -> dict[int, str]:
    """The reason for each price of so many grams that is far from Antam's 1 g price, by position.

    A series' own neighbours cannot show which rows are wrong if it opens with the wrong ones.
    """
    days, reasons = sorted(one_gram_prices), {}
    for position, reading in enumerate(readings if days else ()):
        day = days[max(bisect_right(days, reading.date) - 1, 0)]
        expected = grams * one_gram_prices[day]
        if not _is_near(
            (reading.date, reading.value), (day, expected), _MAX_RATIO_TO_ONE_GRAM, _DAILY_GAP
        ):
            reasons[position] = (
                f"{reading.value / expected:.3g} times what {grams:g} g cost at Antam's 1 g price "
                f"of {one_gram_prices[day]:,.0f} on {day}"
            )
    return reasons


def _judge_jump(
    point: _Point, neighbours: Sequence[_Point], max_ratio: float, gap: timedelta
) -> str | None:
    usual = median(value for _, value in neighbours)
    references = [(neighbours[len(neighbours) // 2][0], usual)]
    # Agreeing with the last accepted value is enough: it may be a released change of level.
    if neighbours[-1][0] < point[0]:
        references.append(neighbours[-1])
    if any(_is_near(point, reference, max_ratio, gap) for reference in references):
        return None
    return f"{point[1] / usual:.3g} times its neighbours, which are near {usual:,.2f}"


def _has_lasted(
    quote: _Point, held: Sequence[_Point], accepted: Sequence[_Point], max_ratio: float
) -> bool:
    """Whether the quotes held just before it show the same level, as after a real crash."""
    peers = [point for point in held[-_QUOTES_TO_CONFIRM:] if point[0] > accepted[-1][0]]
    return (
        len(peers) == _QUOTES_TO_CONFIRM
        and all(_is_near(quote, peer, max_ratio, _QUOTE_GAP) for peer in peers)
        and _is_near(quote, accepted[-1], _MAX_LASTING_RATIO, _DAILY_GAP)
    )


def _is_near(point: _Point, other: _Point, max_ratio: float, gap: timedelta) -> bool:
    allowed = max_ratio ** ((1 + abs(point[0] - other[0]) / gap) ** 0.5)
    return bool(1 / allowed <= point[1] / other[1] <= allowed)
