"""Stored values as they stood at a time, for the answers that need no pandas."""

from collections.abc import Iterable
from datetime import date, datetime
from typing import NamedTuple

from schemas.series import SIMULATED_SOURCE
from warehouse.connection import Warehouse


class Posting(NamedTuple):
    date: date
    value: float
    is_simulated: bool = False


def read_postings(
    warehouse: Warehouse, series: Iterable[str], as_of: datetime
) -> dict[str, list[Posting]]:
    """For each series, oldest first. Of a day's quotes, the last."""
    postings: dict[str, list[Posting]] = {id: [] for id in series}
    for id, *posting in warehouse.rows(
        """
        SELECT series, date, value, source = $simulated
        FROM (FROM observations_as_of($as_of) UNION ALL BY NAME FROM quotes)
        WHERE series IN $series AND available_at <= $as_of
        QUALIFY row_number() OVER (PARTITION BY series, date ORDER BY available_at DESC) = 1
        ORDER BY date
        """,
        {"series": list(postings), "as_of": as_of, "simulated": SIMULATED_SOURCE},
    ):
        postings[id].append(Posting(*posting))
    return postings
