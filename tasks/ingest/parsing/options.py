"""What the user may say about a file, and the refusal that asks them to."""

from dataclasses import dataclass
from typing import Literal

DateOrder = Literal["day-first", "month-first", "year-first"]
DecimalMark = Literal[".", ","]


class UnreadableError(ValueError):
    """The message says what is unclear, and which flag settles it."""


@dataclass(frozen=True)
class ImportOptions:
    series: str | None = None
    column: str | None = None
    sheet: str | None = None
    dates: DateOrder | None = None
    decimal: DecimalMark | None = None
    unit: str | None = None
