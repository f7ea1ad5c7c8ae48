"""Reading a source's reply: the one error that a parser may raise, and its rows and values.

Rows are read one by one, so that a bad row is set aside and the rest are kept.
"""

import csv
import io
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date
from functools import wraps
from typing import Any, Concatenate, ParamSpec, TypeVar

import numpy as np

from schemas.errors import EmasError
from schemas.readings import BadRow, Reading
from tasks.ingest.parsing.files import MAX_CELLS, has_too_many_cells
from warehouse.checks import Outcome

P = ParamSpec("P")
T = TypeVar("T")
V = TypeVar("V")

_MAX_MESSAGE_CHARACTERS = 400
_REFUSAL = re.compile(
    rb"access denied|just a moment|request rejected|attention required|cf-chl|"
    rb"verify (?:that )?you are (?:a )?human|checking your browser",
    re.IGNORECASE,
)
_MAINTENANCE = re.compile(rb"<title>\s*maintenance", re.IGNORECASE)
RUPIAH = r"(?:Rp\.? ?)?\d{1,3}(?:[.,]\d{3})+"
# Holidays take about 4% of weekdays, and thinning takes half or more.
_MIN_SHARE_OF_WEEKDAYS = 0.75


def make_showable(text: str) -> str:
    """Shorten a message and blank its control codes, since it may quote a reply."""
    shown = text[:_MAX_MESSAGE_CHARACTERS]
    return "".join(letter if letter.isprintable() else " " for letter in shown)


class SourceError(EmasError):
    def __init__(self, message: str, outcome: Outcome = "changed_layout") -> None:
        super().__init__(make_showable(message))
        self.outcome = outcome


def parser(
    parse: Callable[Concatenate[bytes, P], T],
) -> Callable[Concatenate[bytes, P], T]:
    """Make a function of a reply raise SourceError alone, whatever the bytes."""

    @wraps(parse)
    def guarded(content: bytes, /, *args: P.args, **kwargs: P.kwargs) -> T:
        if has_too_many_cells(content):
            raise SourceError(f"The reply has more than {MAX_CELLS:,} cells.")
        try:
            return parse(content, *args, **kwargs)
        # The HTML, XML, JSON and workbook libraries share no narrower class.
        except Exception as error:
            if _REFUSAL.search(content):
                raise SourceError("The reply is a refusal or a challenge.", "blocked") from error
            if _MAINTENANCE.search(content):
                raise SourceError("The reply is a maintenance page.", "down") from error
            if isinstance(error, SourceError):
                raise
            raise SourceError(
                f"The reply is not in the expected layout ({type(error).__name__}: {error})."
            ) from error

    return guarded


def read_each(
    rows: Iterable[T],
    read: Callable[[T], Iterable[V]],
    series: str | Callable[[T], str],
    source: str,
) -> list[V | BadRow]:
    """Read each row, and file one that fails as a bad row of `series`.

    If every row fails, the layout has changed, and the first error is raised.
    """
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


def read_rupiah(text: str) -> float:
    """Whole rupiah in groups of three, which reads the same under either separator."""
    # A zero is read, so that it goes to quarantine with its date.
    if not re.fullmatch(rf"{RUPIAH}|(?:Rp\.? ?)?0", text):
        raise SourceError(f"{text!r} is not an amount in rupiah.")
    return read_number(re.sub(r"\D", "", text))


def read_number(value: object) -> float:
    """A number from JSON, XML or CSV, written as machines write them."""
    is_numeric = isinstance(value, int | float | str) and not isinstance(value, bool)
    # Within these sizes, products and quotients stay finite too.
    if not is_numeric or ((number := float(str(value))) and not 1e-30 < abs(number) < 1e30):
        raise SourceError(f"{value!r} is not a number.")
    return number


def drop_nulls(points: Sequence[Any]) -> list[Any]:
    """Drop the chart points whose price is null. A malformed point is kept for its reader."""
    prices = [p for p in points if not (isinstance(p, list | tuple) and [*p[1:]] == [None])]
    if points and not prices:
        raise SourceError("Every price in the reply is null.")
    return prices


def require_daily(days: Sequence[date]) -> None:
    """Refuse a reply that lacks many weekdays: chart services drop points without saying so."""
    if days and len(set(days)) < _MIN_SHARE_OF_WEEKDAYS * (
        np.busday_count(min(days), max(days)) + 1
    ):
        raise SourceError(
            f"The reply is thinned to {len(days)} points from {min(days)} to {max(days)}."
        )
