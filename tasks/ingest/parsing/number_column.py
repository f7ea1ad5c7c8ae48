"""A column of numbers. The decimal mark and the unit are decided once, for the whole column."""

import re
from collections.abc import Sequence
from datetime import date
from statistics import median
from typing import Any, get_args

from schemas.series import BUILT_IN_SERIES, GRAMS_PER_TROY_OUNCE, SeriesSpec
from tasks.ingest.parsing.numbers import parse_number
from tasks.ingest.parsing.options import DecimalMark, UnreadableError

_MARKS: tuple[DecimalMark, ...] = get_args(DecimalMark)
_BLANKS = {"", "-", "--", ".", "\u2013", "\u2014", "na", "n/a", "#n/a", "nan", "null", "none"}
# A few cells in the other style are typing slips; more mean that the column has no one style.
_MAX_SHARE_IN_OTHER_STYLE = 0.1
# For a series' unit, the units that a file may be in, and what turns them into it.
UNITS: dict[str, dict[str, float]] = {
    "%": {"percent": 1, "fraction": 100},
    "IDR/g": {"IDR/g": 1, "thousands": 1000, "IDR/oz": 1 / GRAMS_PER_TROY_OUNCE, "IDR/kg": 0.001},
    "USD/oz": {"USD/oz": 1, "USD/g": GRAMS_PER_TROY_OUNCE},
    "IDR/USD": {"IDR/USD": 1, "thousands": 1000},
}
_OTHER_WEIGHT = {"IDR/g": r"\b(oz|ounces?|ons|kg)\b", "USD/oz": r"\b(g|gr|grams?|kg)\b"}


def is_blank(cell: Any) -> bool:
    return cell is None or str(cell).strip().lower() in _BLANKS


def is_number(cell: Any) -> bool:
    return any(_read(cell, mark) is not None for mark in _MARKS)


def read_number_column(
    cells: Sequence[Any], mark: DecimalMark | None, spec: SeriesSpec
) -> list[float | None]:
    """None for a cell that is no number."""
    if mark:
        return [_read(cell, mark) for cell in cells]
    better, worse = sorted(
        ([_read(cell, mark) for cell in cells] for mark in _MARKS), key=lambda c: c.count(None)
    )
    only_worse = sum(b is None and w is not None for b, w in zip(better, worse, strict=True))
    only_better = only_worse + worse.count(None) - better.count(None)
    if better == worse or only_worse < _MAX_SHARE_IN_OTHER_STYLE * only_better:
        return better
    if not only_worse:
        # 1.234 is one or a thousand, but a series' range seldom allows both.
        plausible = [
            column for column in (better, worse) if spec.lowest <= _middle(column) <= spec.highest
        ]
        if len(plausible) == 1:
            return plausible[0]
    example = next(cell for cell, b, w in zip(cells, better, worse, strict=True) if b != w)
    raise UnreadableError(
        f'the decimal mark is unclear, as in {example!r}. Give --decimal "." or --decimal ",".'
    )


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
    if spec.id not in BUILT_IN_SERIES:
        return None
    has_percent_sign = any("%" in str(cell) for cell in cells)
    if spec.unit == "%" and not has_percent_sign and max(abs(value) for _, value in values) < 0.25:
        return "its values look like fractions"
    # The plausible ranges leave room for the future, so both weights fit them. The past does not.
    past = [value for day, value in values if 1980 <= day.year <= 2024]
    if past and spec.unit == "USD/oz" and median(past) < 200:
        return "its values look like a price per gram"
    if past and spec.unit == "IDR/g" and median(past) > 8e6:
        return "its values look like a price per ounce"
    return None


def _middle(column: Sequence[float | None]) -> float:
    return median(value for value in column if value is not None)


def _read(cell: Any, mark: DecimalMark) -> float | None:
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return float(cell) if abs(cell) < 1e30 else None
    try:
        return parse_number(cell.strip().lstrip("'"), mark) if isinstance(cell, str) else None
    except ValueError:
        return None
