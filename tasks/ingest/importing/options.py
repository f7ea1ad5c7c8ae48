"""What the user may say about a file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import tzinfo
from typing import Literal

from schemas.errors import InputRefusedError
from schemas.series import Catalogue
from tasks.ingest.parsing.unreadable import DateOrder, DecimalMark
from tasks.ingest.parsing.zones import parse_zone

BarEnd = Literal["open", "close"]


@dataclass(frozen=True)
class ImportOptions:
    series: str | None = None
    column: str | None = None
    sheet: str | None = None
    dates: DateOrder | None = None
    decimal: DecimalMark | None = None
    unit: str | None = None
    column_by_series: Mapping[str, str] = field(default_factory=dict)
    # For times that carry no zone of their own.
    zone: tzinfo | None = None
    stamped: BarEnd = "open"
    # Zero says that the dates are right as they stand; None says nothing.
    shift_days: int | None = None
    is_forced: bool = False

    @property
    def names_columns(self) -> bool:
        return bool(self.column or self.column_by_series)


def split_columns(flags: Sequence[str], catalogue: Catalogue) -> tuple[str | None, dict[str, str]]:
    """The last plain `--column NAME`, and every `--column SERIES=NAME`."""
    plain, by_series = None, {}
    for flag in flags:
        series, _, name = (part.strip() for part in flag.partition("="))
        # A header may hold the sign too, as GC=F does.
        if not name or series not in catalogue:
            plain = flag
        elif series in by_series:
            raise InputRefusedError(f"--column names {series} twice. Give it one column.")
        else:
            by_series[series] = name
    if plain and by_series:
        raise InputRefusedError(
            f"--column {plain} names no known series. Write each as SERIES=NAME, with one of "
            f"{', '.join(catalogue)}."
        )
    return plain, by_series


def read_zone_flag(text: str) -> tzinfo:
    try:
        return parse_zone(text)
    except ValueError as error:
        raise InputRefusedError(
            f"--zone {text!r} is not a time zone ({error}). Write it as Europe/Athens or UTC+2."
        ) from None
