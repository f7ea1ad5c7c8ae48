"""Pegadaian's gold savings (Tabungan Emas): the last 360 days, from its chart service."""

import json
from collections.abc import Iterator, Sequence
from datetime import date, datetime, timedelta
from typing import Any

from schemas.common.clock import from_timestamp
from schemas.readings import Reading, Row, split_rows
from schemas.series import BUILT_IN_SERIES, SAVINGS_BUYBACK, SAVINGS_SELL
from tasks.ingest.fetching.contract import Source, fetch_page
from tasks.ingest.parsing.replies import SourceError, parser, read_each, read_number
from tasks.ingest.publishers.galeri24 import is_placeholder

_SITE = "pegadaian"
_SERIES = {"jual": SAVINGS_SELL, "beli": SAVINGS_BUYBACK}


@parser
def parse(content: bytes, received_at: datetime) -> list[Row]:
    """Both prices in rupiah a gram, leaving out a price that the morning may still replace."""
    charts = json.loads(content)["data"]["allGrafik"]
    # The charts overlap. Read in this order, the shortest chart's newest entry for a day is last.
    entries = [
        (_SERIES[chart["tipe"]], entry)
        for chart in sorted(charts, key=lambda chart: -int(chart["timeInterval"]))
        if chart["tipe"] in _SERIES
        for entry in reversed(chart["jsonFluktuasi"]["priceList"])
    ]
    readings, bad_rows = split_rows(read_each(entries, _read_entry, lambda row: row[0], _SITE))
    settled = {(r.series, r.date): r for r in readings if _is_settled(r, received_at)}
    _require_buyback_below_selling(list(settled.values()))
    return [*settled.values(), *bad_rows]


def _read_entry(row: tuple[str, Any]) -> Iterator[Reading]:
    series, entry = row
    day = date.fromisoformat(entry["lastUpdate"][:10])
    idr_per_gram = round(read_number(entry["harga"]) / read_number(entry["unit"]), 2)
    yield Reading(series, day, idr_per_gram, _SITE, _read_posting_time(entry.get("id"), day))


def _read_posting_time(id: object, day: date) -> datetime | None:
    """An id seems to be the posting's epoch milliseconds. It is believed if it fits the day."""
    if not (str(id).isdecimal() and len(str(id)) == 13):
        return None
    posted_at = from_timestamp(int(str(id)) // 1000)
    return posted_at if timedelta(0) <= day - posted_at.date() <= timedelta(days=1) else None


def _is_settled(reading: Reading, received_at: datetime) -> bool:
    """A day's price counts from 10:30, and a placeholder only if it has lasted its whole day."""
    if is_placeholder(reading):
        return reading.date < received_at.date()
    return BUILT_IN_SERIES[reading.series].released_at(reading.date) <= received_at


def _require_buyback_below_selling(readings: Sequence[Reading]) -> None:
    """Another of Pegadaian's services uses the same two labels the other way round."""
    selling = {r.date: r.value for r in readings if r.series == SAVINGS_SELL}
    are_above = [
        r.value > selling[r.date]
        for r in readings
        if r.series == SAVINGS_BUYBACK and r.date in selling
    ]
    if 2 * sum(are_above) > len(are_above):
        raise SourceError("Its `beli` price is above its `jual` price: the labels have swapped.")


SOURCE = Source(_SITE, _SITE, tuple(_SERIES.values()), fetch_page("/gold/prices/chart"), parse)
