"""The refusal of a file that cannot be read, and the answers that settle an unclear column."""

from typing import Literal

DateOrder = Literal["day-first", "month-first", "year-first"]
DecimalMark = Literal[".", ","]


class UnreadableError(ValueError):
    """The message says what is unclear, and which flag settles it."""
