"""What the user may say about a file, on the command line or in a custom source."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import tzinfo
from typing import Literal

from schemas.errors import InputRefusedError
from schemas.series import Catalogue
from tasks.ingest.importing.units import UNITS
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
    # Only the rows that hold each of these values in its column are read.
    where: Mapping[str, str] = field(default_factory=dict)
    # For times that carry no zone of their own.
    zone: tzinfo | None = None
    stamped: BarEnd = "open"
    # Zero says that the dates are right as they stand; None says nothing.
    shift_days: int | None = None
    is_forced: bool = False

    @property
    def names_columns(self) -> bool:
        return bool(self.column or self.column_by_series)


def check_options(options: ImportOptions, catalogue: Catalogue) -> None:
    """Refuses options that no file could satisfy."""
    for series in filter(None, [options.series, *options.column_by_series]):
        if series not in catalogue:
            raise InputRefusedError(
                f"Unknown series {series!r}. Choose from {', '.join(catalogue)}, or declare it as "
                f"[series.{series}] in emas.toml."
            )
    if options.column_by_series and options.series not in (None, *options.column_by_series):
        raise InputRefusedError(
            f"No --column names {options.series}. With --column SERIES=NAME, leave --series out."
        )
    of_units = [catalogue[options.series].unit] if options.series else list(UNITS)
    units = dict.fromkeys(unit for of in of_units for unit in UNITS.get(of, ()))
    if options.unit and options.unit not in units:
        raise InputRefusedError(
            f"--unit {options.unit} does not fit. Choose from: {', '.join(units) or 'none'}."
        )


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


def split_filters(flags: Sequence[str]) -> dict[str, str]:
    """The value by column of every `--where COLUMN=VALUE`. An empty value asks for blank cells."""
    where: dict[str, str] = {}
    for flag in flags:
        column, sign, value = (part.strip() for part in flag.partition("="))
        if not column or not sign:
            raise InputRefusedError(
                f"--where {flag!r} is not a filter. Write it as COLUMN=VALUE, such as merek=Antam."
            )
        if where.setdefault(column, value) != value:
            raise InputRefusedError(
                f"--where names {column} twice, and no row can hold both values. Import the file "
                "once for each."
            )
    return where


def read_zone_flag(text: str) -> tzinfo:
    try:
        return parse_zone(text)
    except ValueError as error:
        raise InputRefusedError(
            f"--zone {text!r} is not a time zone ({error}). Write it as Europe/Athens or UTC+2."
        ) from None
