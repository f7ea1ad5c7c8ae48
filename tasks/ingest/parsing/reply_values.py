"""Reading the values in a reply: amounts and chart points."""

import re
from collections.abc import Sequence
from datetime import date
from typing import Any

import numpy as np

from tasks.ingest.parsing.reply_errors import SourceError

RUPIAH = r"(?:Rp\.? ?)?\d{1,3}(?:[.,]\d{3})+"
# Holidays take about 4% of weekdays, and thinning takes half or more.
_MIN_SHARE_OF_WEEKDAYS = 0.75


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
    """Each point should be a time and a price. One that is not is left for its reader to judge."""
    prices = [p for p in points if not (isinstance(p, list | tuple) and [*p[1:]] == [None])]
    if points and not prices:
        raise SourceError("Every price in the reply is null.")
    return prices


def require_daily(days: Sequence[date]) -> None:
    """Chart services thin their points without saying so."""
    if days and len(set(days)) < _MIN_SHARE_OF_WEEKDAYS * (
        np.busday_count(min(days), max(days)) + 1
    ):
        raise SourceError(
            f"The reply is thinned to {len(days)} points from {min(days)} to {max(days)}."
        )
