"""Prices as people type them."""

import math
from contextlib import suppress

from schemas.common.numbers import parse_number
from schemas.errors import InputRefusedError

MULTIPLES = (
    dict.fromkeys(("rb", "ribu", "k"), 1e3)
    | dict.fromkeys(("jt", "juta", "m", "million"), 1e6)
    | dict.fromkeys(("miliar", "milyar", "billion"), 1e9)
)
# Further from the last price than this, a price is in another unit or has lost its thousands.
_MAX_RATIO_TO_LAST = 100


def read_price(typed: str | float, last_value: float, unit: str) -> float:
    """`1.600.000`, `1,600,000`, `Rp 1,6jt` or `1600rb`. `2.650` is read as is nearer the last."""
    readings = list_readings(typed) if isinstance(typed, str) else [float(typed)]
    if not (prices := [price for price in readings if 0 < price < math.inf]):
        raise InputRefusedError(
            f"{str(typed)[:40]!r} is not a price. Write it as 1600000, 1.600.000 or 1,6jt."
        )
    price = min(prices, key=lambda price: abs(math.log(price / last_value)))
    if not 1 / _MAX_RATIO_TO_LAST <= price / last_value <= _MAX_RATIO_TO_LAST:
        raise InputRefusedError(
            f"{typed!r} reads as {price:,.10g}, but the last price is {last_value:,.10g}. "
            f"Give the whole price, in {unit}."
        )
    return price


def list_readings(typed: str) -> list[float]:
    """With a point as the decimal mark and with a comma, where each makes a number."""
    text = typed.strip().lower()
    ending = next(filter(text.endswith, MULTIPLES), "")
    digits, multiple, readings = text.removesuffix(ending), MULTIPLES.get(ending, 1), []
    for decimal in (".", ","):
        with suppress(ValueError):
            # In binary, 1.1 times a million is not a whole number.
            readings.append(float(f"{parse_number(digits, decimal) * multiple:.14g}"))
    return readings
