"""Values on their way from a source or a file to the warehouse."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime

# A value within its series, whatever its stamp or spelling: date, source and number.
ValueKey = tuple[date, str, float]


@dataclass(frozen=True, slots=True)
class Reading:
    series: str
    date: date
    value: float
    source: str
    # When the publisher says it was posted, in Jakarta time. Most do not say.
    stamp: datetime | None = None
    # The row as it was written, shown if the value is quarantined.
    raw: str = ""

    @property
    def key(self) -> ValueKey:
        return self.date, self.source, self.value


@dataclass(frozen=True, slots=True)
class BadRow:
    """A row bound for quarantine. It can be released only if `reading` was understood."""

    series: str
    source: str
    raw: str
    reason: str
    reading: Reading | None = None


Row = Reading | BadRow


def split_rows(rows: Sequence[Row]) -> tuple[list[Reading], list[BadRow]]:
    return (
        [row for row in rows if isinstance(row, Reading)],
        [row for row in rows if isinstance(row, BadRow)],
    )
