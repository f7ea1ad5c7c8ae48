"""Reading a reply row by row, so that one bad row is set aside and the rest are kept."""

import csv
import io
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TypeVar

from schemas.readings import BadRow, Reading
from tasks.ingest.parsing.reply_errors import SourceError, make_showable

T = TypeVar("T")
V = TypeVar("V")


def read_each(
    rows: Iterable[T],
    read: Callable[[T], Iterable[V]],
    series: str | Callable[[T], str],
    source: str,
) -> list[V | BadRow]:
    """`series` is where a bad row is filed. If no row gives a value, the layout has changed."""
    found: list[V | BadRow] = []
    errors = []
    for row in rows:
        try:
            found += list(read(row))
        # A cell can be missing, or of any type.
        except Exception as error:
            errors.append(error)
            cause = error if isinstance(error, SourceError) else f"{type(error).__name__}: {error}"
            reason = make_showable(f"the row cannot be read ({str(cause).rstrip('.')})")
            id = series if isinstance(series, str) else series(row)
            found.append(BadRow(id, source, make_showable(_write_out(row)), reason))
    if errors and len(errors) == len(found):
        raise errors[0]
    return found


def read_each_csv_row(
    content: bytes,
    columns: Sequence[str],
    read: Callable[[Mapping[str, str]], Iterable[V]],
    series: str,
    source: str,
) -> list[V | BadRow]:
    def read_if_whole(row: Mapping[str, str]) -> Iterable[V]:
        if None in row or None in row.values():
            raise SourceError("It has too few or too many cells.")
        return read(row)

    rows = csv.DictReader(io.StringIO(content.decode("utf-8-sig"), newline=""), strict=True)
    if not set(columns) <= set(rows.fieldnames or ()):
        raise SourceError(f"The reply is not a table with the columns {', '.join(columns)}.")
    return read_each(rows, read_if_whole, series, source)


def hold_back(reading: Reading, reason: str) -> BadRow:
    raw = reading.raw or f"{reading.date} {reading.value}"
    return BadRow(reading.series, reading.source, raw, reason, reading)


def _write_out(row: object) -> str:
    if isinstance(row, Mapping):
        row = list(row.values())
    return " | ".join(map(str, row)) if isinstance(row, list | tuple) else str(row)
