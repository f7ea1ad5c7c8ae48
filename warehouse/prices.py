"""Stored values as they stood at a time, for the answers that need no pandas."""

from collections.abc import Iterable
from datetime import date, datetime
from typing import NamedTuple

from schemas.series import SIMULATED_SOURCE
from warehouse.connection import Warehouse

# The values known at `$as_of`. A day of hourly quotes has its last one.
_KNOWN = """(
    FROM observations_as_of($as_of)
    UNION ALL BY NAME
    FROM quotes WHERE available_at <= $as_of
    QUALIFY available_at = max(available_at) OVER (PARTITION BY series, date)
)"""


class Posting(NamedTuple):
    date: date
    value: float
    is_simulated: bool = False


def read_postings(
    warehouse: Warehouse, series: Iterable[str], as_of: datetime, since: date = date.min
) -> dict[str, list[Posting]]:
    """The values of each series as known at `as_of`, oldest first. A day has its last quote."""
    postings: dict[str, list[Posting]] = {id: [] for id in series}
    for id, day, value, is_simulated in warehouse.rows(
        f"SELECT series, date, value, source = $simulated FROM {_KNOWN} "
        "WHERE series IN $series AND date >= $since ORDER BY date",
        {"series": list(postings), "as_of": as_of, "since": since, "simulated": SIMULATED_SOURCE},
    ):
        postings[id].append(Posting(day, value, is_simulated))
    return postings


def read_last_dates(
    warehouse: Warehouse, series: Iterable[str], as_of: datetime
) -> dict[str, date]:
    """The newest date of each series that had a value or a quote."""
    return dict(
        warehouse.rows(
            f"SELECT series, max(date) FROM {_KNOWN} WHERE series IN $series GROUP BY series",
            {"series": list(series), "as_of": as_of},
        )
    )
