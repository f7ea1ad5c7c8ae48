"""Showing a forecast to no more digits than are known: two of half its range."""

import math


def known_decimals(price: float, low: float, high: float) -> int:
    """As `round` takes them: -4 is to ten thousands. The price keeps at least two digits."""
    half = max((high - low) / 2, high * 1e-5)
    return 1 - math.floor(math.log10(min(half, price)))


def round_to_known(price: float, low: float, high: float) -> float:
    return round(price, known_decimals(price, low, high))


def format_known(price: float, low: float, high: float) -> str:
    decimals = known_decimals(price, low, high)
    return f"{round(price, decimals):,.{max(decimals, 0)}f}"
