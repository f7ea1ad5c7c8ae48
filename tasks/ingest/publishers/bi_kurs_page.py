"""Bank Indonesia's Kurs Transaksi page, for when its web service fails."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from functools import cache, partial

from bs4 import BeautifulSoup

from schemas.common.numbers import parse_number
from schemas.readings import Reading, Row
from tasks.ingest.fetching.contract import Page, RequestContext, Source
from tasks.ingest.fetching.windows import Window
from tasks.ingest.parsing.dates import parse_named_date
from tasks.ingest.parsing.pages import Form, read_cells, read_headers, read_html, text_of
from tasks.ingest.parsing.replies import SourceError, parser, read_each
from tasks.ingest.publishers.bi_service import KURS, KURS_BACKLOG

_PATH = "/en/statistik/informasi-kurs/transaksi-bi/default.aspx"
# strftime would follow the machine's language.
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


@parser
def parse(content: bytes, received_at: datetime, currency: str = "USD") -> list[Row]:
    """The day's table of all currencies, or the result of a search for one."""
    page = read_html(content)
    if page.select_one('input[name$="$txtFrom"]') is None:
        raise SourceError("The page is not the one for Kurs Transaksi.")
    # Each is a search of the whole page, and only one kind of page has it.
    searched_currency = cache(lambda: _searched_currency(page))
    last_update = cache(lambda: _last_update(page))

    def read(headers: Sequence[str], cells: Sequence[str]) -> Iterator[Reading]:
        row = dict(zip(headers, cells, strict=True))
        if (row.get("Currencies") or searched_currency()) == currency:
            day = parse_named_date(row.get("Date") or last_update())
            units = parse_number(row["Value"], ".")
            for side, series in (("Sell", "usd_idr_sell"), ("Buy", "usd_idr_buy")):
                yield Reading(series, day, parse_number(row[side], ".") / units, KURS.site)

    rows: list[Row] = []
    for table in page.select("table.table-lg"):
        read_row = partial(read, read_headers(table))
        rows += read_each(read_cells(table), read_row, "usd_idr_sell", KURS.site)
    return rows


def _searched_currency(page: BeautifulSoup) -> str:
    return text_of(page.select('span[id$="lblKursTransaksiKTBI2"]')[0]).split()[-1]


def _last_update(page: BeautifulSoup) -> str:
    return next(
        text_of(span)
        for span in page.select("span")
        if str(span.previous_sibling).strip().endswith("Last Update")
    )


def _write_date(day: date) -> str:
    return f"{day.day:02}-{_MONTHS[day.month - 1]}-{day.year}"


def _fetch(context: RequestContext) -> None:
    def search(window: Window) -> Page:
        # A result page has no list of currencies, so each search starts from the front page.
        form = Form(context.read(_PATH).content)
        fields = {
            "ddlmatauang1": "USD  ",
            "txtFrom": _write_date(window.first),
            "txtTo": _write_date(window.last),
            "txtTanggal": "",
            "btnSearch1": "Search",
            "hidSourceID": str(form.control("btnSearch1").get("id", "")),
        }
        return context.read(_PATH, form=form.fill(fields))

    context.read_windows(search)


SOURCE = Source("bi_kurs_page", KURS.site, KURS.series, _fetch, parse, KURS_BACKLOG)
