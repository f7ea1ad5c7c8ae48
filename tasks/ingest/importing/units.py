"""The unit that a column is in, and what turns it into the unit of its series."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from statistics import median
from typing import Any

from schemas.series import (
    BUILT_IN_SERIES,
    GRAMS_PER_TROY_OUNCE,
    SAVINGS_BUYBACK,
    SAVINGS_SELL,
    SeriesSpec,
)
from tasks.ingest.parsing.unreadable import UnreadableError

# Savings accounts, such as Pegadaian's, are priced so.
PER_HUNDREDTH_GRAM = "IDR/0.01g"
# 0.01 g cost about Rp 5,000 when Pegadaian's savings began. Less is a price in thousands.
_MIN_HUNDREDTH_GRAM_IDR, _MAX_HUNDREDTH_GRAM_IDR = 4_500, 100_000
_SAVINGS = (SAVINGS_SELL, SAVINGS_BUYBACK)
# For a series' unit, the units that a file may be in, and what turns them into it.
UNITS: dict[str, dict[str, float]] = {
    "%": {"percent": 1, "fraction": 100},
    "IDR/g": {
        "IDR/g": 1,
        "thousands": 1000,
        "IDR/oz": 1 / GRAMS_PER_TROY_OUNCE,
        "IDR/kg": 0.001,
        PER_HUNDREDTH_GRAM: 100,
    },
    "USD/oz": {"USD/oz": 1, "USD/g": GRAMS_PER_TROY_OUNCE},
    "IDR/USD": {"IDR/USD": 1, "thousands": 1000},
}
_OTHER_WEIGHT = {"IDR/g": r"\b(oz|ounces?|ons|kg)\b", "USD/oz": r"\b(g|gr|grams?|kg)\b"}


def is_hundredth_gram_price(idr: float) -> bool:
    return _MIN_HUNDREDTH_GRAM_IDR <= idr < _MAX_HUNDREDTH_GRAM_IDR


def allow_hundredths(spec: SeriesSpec) -> SeriesSpec:
    """The series with the range that its numbers may have in a file, before they are converted."""
    return replace(spec, lowest=_MIN_HUNDREDTH_GRAM_IDR) if spec.id in _SAVINGS else spec


def find_stated_unit(
    spec: SeriesSpec, words: str, grams: float, values: Sequence[tuple[date, float]]
) -> str | None:
    """The unit that a header, a title or a column of weights states, if the values bear it out.

    Savings are usually priced by the 0.01 g, so their values alone are enough.
    """
    middle = median(value for _, value in values)
    is_usual = spec.id in _SAVINGS and is_hundredth_gram_price(middle)
    is_stated = grams == 0.01 or re.search(r"\b0 ?01 ?(g|gr|gram)\b", words)
    is_hundredth = is_usual or (is_stated and middle < _MAX_HUNDREDTH_GRAM_IDR)
    return PER_HUNDREDTH_GRAM if spec.unit == "IDR/g" and is_hundredth else None


def find_scale(
    spec: SeriesSpec,
    unit: str | None,
    header: str,
    cells: Sequence[Any],
    values: Sequence[tuple[date, float]],
) -> float:
    """What turns the column's numbers into the series' unit."""
    units = UNITS.get(spec.unit, {})
    scale = units.get(unit or "", 1)
    remedy = f"Give --unit with one of {', '.join(units)}, or check" if units else "Check"
    if unit not in units and (doubt := _doubt_unit(spec, header, cells, values)):
        raise UnreadableError(
            f"{doubt}, but {spec.id} is in {spec.unit}. {remedy} --series and --column."
        )
    middle = scale * median(value for _, value in values)
    if not spec.lowest <= middle <= spec.highest:
        raise UnreadableError(
            f"its values are near {middle:,.6g}, which {spec.id} in {spec.unit} cannot be. "
            f"{remedy} --series, --column and --decimal."
        )
    return scale


def _doubt_unit(
    spec: SeriesSpec, header: str, cells: Sequence[Any], values: Sequence[tuple[date, float]]
) -> str | None:
    if re.search(_OTHER_WEIGHT.get(spec.unit, "$^"), header or " "):
        return f"the column {header!r} names another weight"
    if BUILT_IN_SERIES.get(spec.id) != spec:
        return None
    has_percent_sign = any("%" in str(cell) for cell in cells)
    if spec.unit == "%" and not has_percent_sign and max(abs(value) for _, value in values) < 0.25:
        return "its values look like fractions"
    # The plausible range is wide enough for both weights, but the prices up to 2024 are known.
    past = [value for day, value in values if 1980 <= day.year <= 2024]
    if past and spec.unit == "USD/oz" and median(past) < 200:
        return "its values look like a price per gram"
    if past and spec.unit == "IDR/g" and median(past) > 8e6:
        return "its values look like a price per ounce"
    return None
