"""Brent's spot price from the US Energy Information Administration, through a CSV mirror."""

from collections.abc import Iterator, Mapping
from datetime import date, datetime

from schemas.readings import Reading, Row
from tasks.ingest.fetching.contract import Source, fetch_page
from tasks.ingest.parsing.replies import parser, read_each_csv_row, read_number, require_daily

_SITE = "eia"
_SERIES = "brent_oil"


@parser
def parse(content: bytes, received_at: datetime) -> list[Row]:
    rows = read_each_csv_row(content, ("Date", "Price"), _read, _SERIES, _SITE)
    require_daily([row.date for row in rows if isinstance(row, Reading)])
    return rows


def _read(row: Mapping[str, str]) -> Iterator[Reading]:
    if row["Price"] != "":
        yield Reading(_SERIES, date.fromisoformat(row["Date"]), read_number(row["Price"]), _SITE)


SOURCE = Source(
    _SITE, _SITE, (_SERIES,), fetch_page("/datasets/oil-prices/main/data/brent-daily.csv"), parse
)
