"""The policy rate as the Bank for International Settlements lists it, back to 2005."""

from collections.abc import Iterator, Mapping
from datetime import date, datetime, timedelta
from itertools import pairwise

from schemas.readings import Reading, Row, split_rows
from schemas.series import SEVEN_DAY_RATE_BECAME_POLICY
from tasks.ingest.fetching.contract import RequestContext, Source
from tasks.ingest.fetching.windows import Backlog
from tasks.ingest.parsing.replies import SourceError, parser, read_each_csv_row, read_number

_SITE = "bis"
# A change on a window's first day shows only against the days before it.
_LEAD_IN = timedelta(days=14)


@parser
def parse(content: bytes, received_at: datetime) -> list[Row]:
    """BIS repeats the rate daily. Each change is kept, and the first value of each month."""
    rows = read_each_csv_row(content, ("TIME_PERIOD", "OBS_VALUE"), _read_row, "bi_rate", _SITE)
    daily, bad_rows = split_rows(rows)
    kept = (
        rate
        for before, rate in pairwise(sorted(daily, key=lambda rate: rate.date))
        if rate.value != before.value or rate.date.month != before.date.month
    )
    return [*kept, *bad_rows]


def _read_row(row: Mapping[str, str]) -> Iterator[Reading]:
    if row.get("REF_AREA", "ID") != "ID":
        raise SourceError(f"The reply is for {row['REF_AREA']!r}, not Indonesia.")
    if row["OBS_VALUE"] not in ("", "NaN"):
        day = date.fromisoformat(row["TIME_PERIOD"])
        yield Reading("bi_rate", day, read_number(row["OBS_VALUE"]), _SITE)


def _fetch(context: RequestContext) -> None:
    context.read_windows(
        lambda window: context.read(
            "/api/v1/data/WS_CBPOL/D.ID/all",
            {
                "format": "csv",
                "startPeriod": str(window.first - _LEAD_IN),
                "endPeriod": str(window.last),
            },
        )
    )


def _lacks_older_rate(context: RequestContext) -> bool:
    return any(window.first < SEVEN_DAY_RATE_BECAME_POLICY for window in context.windows())


SOURCE = Source(
    _SITE,
    _SITE,
    ("bi_rate",),
    _fetch,
    parse,
    Backlog(date(2005, 7, 5), window_days=8 * 365, overlap_days=45, max_gap_days=45),
    is_wanted=_lacks_older_rate,
)
