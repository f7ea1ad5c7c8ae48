"""Bank Indonesia's web service for Kurs Transaksi and JISDOR."""

from collections.abc import Iterator, Mapping
from datetime import date, datetime

from defusedxml.ElementTree import fromstring

from schemas.readings import Reading, Row
from tasks.ingest.fetching.contract import RequestContext, Source
from tasks.ingest.fetching.windows import Backlog
from tasks.ingest.parsing.replies import SourceError, parser, read_each, read_number

_SITE = "bank_indonesia"
_PATH = "/biwebservice/wskursbi.asmx/"
KURS_BACKLOG = Backlog(date(2001, 1, 24), window_days=365)
JISDOR_BACKLOG = Backlog(date(2013, 5, 20), window_days=5 * 365, overlap_days=7)


@parser
def parse_kurs(content: bytes, received_at: datetime, currency: str = "USD") -> list[Row]:
    series = {"jual": "usd_idr_sell", "beli": "usd_idr_buy"}
    return _read_rates(content, "subkurslokal", series, currency)


@parser
def parse_jisdor(content: bytes, received_at: datetime) -> list[Row]:
    return _read_rates(content, "subkursasing", {"jual": "usd_idr_jisdor"}, "USD")


def _read_rates(
    content: bytes, suffix: str, series_of: Mapping[str, str], currency: str
) -> list[Row]:
    root = fromstring(content)
    if root.tag != "{http://tempuri.org/}DataSet":
        raise SourceError("The reply is not the service's DataSet.")

    def read(row: Mapping[str, str]) -> Iterator[Reading]:
        if row["mts"] != currency:
            raise SourceError(f"The reply quotes {row['mts']!r}, not {currency}.")
        # The stamp is midnight in Jakarta; converting it to any other zone could lose a day.
        day = date.fromisoformat(row["tgl"][:10])
        for side, series in series_of.items():
            yield Reading(series, day, read_number(row[side]) / read_number(row["nil"]), _SITE)

    rows = (
        {cell.tag.removesuffix(f"_{suffix}"): (cell.text or "").strip() for cell in table}
        for table in root.iter("Table")
    )
    return read_each(rows, read, series_of["jual"], _SITE)


def _fetch(context: RequestContext, method: str, start_field: str, end_field: str) -> None:
    context.read_windows(
        lambda window: context.read(
            _PATH + method,
            {"mts": "USD", start_field: str(window.first), end_field: str(window.last)},
        )
    )


KURS = Source(
    "bi_kurs_service",
    _SITE,
    ("usd_idr_sell", "usd_idr_buy"),
    lambda context: _fetch(context, "getSubKursLokal3", "startdate", "enddate"),
    parse_kurs,
    KURS_BACKLOG,
)
JISDOR = Source(
    "bi_jisdor_service",
    _SITE,
    ("usd_idr_jisdor",),
    lambda context: _fetch(context, "getSubKursJisdor3", "startDate", "endDate"),
    parse_jisdor,
    JISDOR_BACKLOG,
)
