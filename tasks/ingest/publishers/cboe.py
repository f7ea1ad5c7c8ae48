"""Cboe's own history of the VIX, for when Yahoo refuses. It may be a day behind."""

from collections.abc import Iterator, Mapping
from datetime import datetime

from schemas.common.new_york import has_closed
from schemas.readings import Reading, Row
from tasks.ingest.fetching.contract import Source, fetch_page
from tasks.ingest.parsing.replies import parser, read_each_csv_row, read_number, require_daily

_SITE = "cboe"
_SERIES = "vix"


@parser
def parse(content: bytes, received_at: datetime) -> list[Row]:
    def read(row: Mapping[str, str]) -> Iterator[Reading]:
        day = datetime.strptime(row["DATE"], "%m/%d/%Y").date()
        if has_closed(day, received_at):
            yield Reading(_SERIES, day, read_number(row["CLOSE"]), _SITE)

    rows = read_each_csv_row(content, ("DATE", "CLOSE"), read, _SERIES, _SITE)
    require_daily([row.date for row in rows if isinstance(row, Reading)])
    return rows


SOURCE = Source(
    _SITE,
    _SITE,
    (_SERIES,),
    fetch_page("/api/global/us_indices/daily_prices/VIX_History.csv"),
    parse,
)
