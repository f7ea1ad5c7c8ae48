"""A column of numbers. The decimal mark is decided once, for the whole column."""

from collections.abc import Sequence
from statistics import median
from typing import Any, Protocol, get_args

from schemas.common.numbers import parse_number
from tasks.ingest.parsing.unreadable import DecimalMark, UnreadableError

_MARKS: tuple[DecimalMark, ...] = get_args(DecimalMark)
_BLANKS = {"", "-", "--", ".", "\u2013", "\u2014", "na", "n/a", "#n/a", "nan", "null", "none"}
# A few cells in the other style are typing slips; more mean that the column has no one style.
_MAX_SHARE_IN_OTHER_STYLE = 0.1


class HasRange(Protocol):
    @property
    def lowest(self) -> float: ...
    @property
    def highest(self) -> float: ...


def is_blank(cell: Any) -> bool:
    return cell is None or str(cell).strip().lower() in _BLANKS


def is_number(cell: Any) -> bool:
    return any(_read(cell, mark) is not None for mark in _MARKS)


def read_number_column(
    cells: Sequence[Any], mark: DecimalMark | None, plausible: HasRange
) -> list[float | None]:
    """Each cell's number, or None for a cell that is no number."""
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
        # 1.234 is one or a thousand, but the range seldom allows both.
        fitting = [
            column
            for column in (better, worse)
            if plausible.lowest <= _middle(column) <= plausible.highest
        ]
        if len(fitting) == 1:
            return fitting[0]
    example = next(cell for cell, b, w in zip(cells, better, worse, strict=True) if b != w)
    raise UnreadableError(
        f'the decimal mark is unclear, as in {example!r}. Give --decimal "." or --decimal ",".'
    )


def _middle(column: Sequence[float | None]) -> float:
    return median(value for value in column if value is not None)


def _read(cell: Any, mark: DecimalMark) -> float | None:
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return float(cell) if abs(cell) < 1e30 else None
    try:
        return parse_number(cell.strip().lstrip("'"), mark) if isinstance(cell, str) else None
    except ValueError:
        return None
