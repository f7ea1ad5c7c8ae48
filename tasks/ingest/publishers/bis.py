"""The policy rate and inflation as the Bank for International Settlements lists them."""

from collections.abc import Iterator, Mapping
from datetime import date, datetime, timedelta
from itertools import pairwise

from schemas.readings import Reading, Row, split_rows
from schemas.series import SEVEN_DAY_RATE_BECAME_POLICY
from tasks.ingest.fetching.contract import RequestContext, Source
from tasks.ingest.fetching.windows import Backlog
from tasks.ingest.parsing.replies import SourceError, parser, read_each_csv_row, read_number
from tasks.ingest.publishers.bi_indicators import FIRST_INFLATION

_SITE = "bis"
_INFLATION = "inflation_yoy"
_YEAR_ON_YEAR_PCT = "771"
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


def _has_value(row: Mapping[str, str]) -> bool:
    if row.get("REF_AREA", "ID") != "ID":
        raise SourceError(f"The reply is for {row['REF_AREA']!r}, not Indonesia.")
    return row["OBS_VALUE"] not in ("", "NaN")


def _read_row(row: Mapping[str, str]) -> Iterator[Reading]:
    if _has_value(row):
        day = date.fromisoformat(row["TIME_PERIOD"])
        yield Reading("bi_rate", day, read_number(row["OBS_VALUE"]), _SITE)


@parser
def parse_inflation(content: bytes, received_at: datetime) -> list[Row]:
    columns = ("TIME_PERIOD", "OBS_VALUE", "UNIT_MEASURE")
    return read_each_csv_row(content, columns, _read_month, _INFLATION, _SITE)


def _read_month(row: Mapping[str, str]) -> Iterator[Reading]:
    if row["UNIT_MEASURE"] != _YEAR_ON_YEAR_PCT:
        raise SourceError(f"Its unit is {row['UNIT_MEASURE']!r}, not percent a year.")
    if _has_value(row):
        month = date.fromisoformat(f"{row['TIME_PERIOD']}-01")
        yield Reading(_INFLATION, month, round(read_number(row["OBS_VALUE"]), 2), _SITE)


def _fetch_inflation(context: RequestContext) -> None:
    """The whole history is one small reply."""
    start = max(context.collection.settings.history_start, FIRST_INFLATION)
    query = {"format": "csv", "startPeriod": f"{start:%Y-%m}"}
    context.read(f"/api/v1/data/WS_LONG_CPI/M.ID.{_YEAR_ON_YEAR_PCT}/all", query)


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
INFLATION = Source("bis_inflation", _SITE, (_INFLATION,), _fetch_inflation, parse_inflation)
