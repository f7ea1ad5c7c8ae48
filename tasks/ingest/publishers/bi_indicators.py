"""Bank Indonesia's pages for JISDOR, inflation and the policy rate, which work alike.

A page shows the newest ten rows. Older ones come from its export, or else from its pager.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime

from schemas.common.numbers import parse_number
from schemas.readings import Reading, Row
from schemas.series import SEVEN_DAY_RATE_BECAME_POLICY
from tasks.ingest.fetching.contract import Page, RequestContext, Source
from tasks.ingest.fetching.windows import Backlog
from tasks.ingest.parsing.dates import parse_named_date, parse_named_month
from tasks.ingest.parsing.grids import is_workbook, read_grids
from tasks.ingest.parsing.pages import Form, read_cells, read_headers, read_html
from tasks.ingest.parsing.replies import SourceError, parser, read_each, read_number
from tasks.ingest.parsing.table import choose_table, words_of
from tasks.ingest.publishers import bi_service

_SITE = "bank_indonesia"
_MAX_PAGES = 400
# The row before this, "Desember 2002, 0.00 %", is filler.
FIRST_INFLATION = date(2003, 1, 1)
_HIDDEN_DATES = ("HiddenFieldDateFrom", "HiddenFieldDateTo")


@parser
def parse_jisdor(content: bytes, received_at: datetime) -> list[Row]:
    def read(row: Sequence[object]) -> Iterator[Reading]:
        yield Reading("usd_idr_jisdor", _read_day(row[0]), _read_value(row[1]), _SITE)

    return read_each(_read_rows(content, "Kurs"), read, "usd_idr_jisdor", _SITE)


@parser
def parse_inflation(content: bytes, received_at: datetime) -> list[Row]:
    def read(row: Sequence[object]) -> Iterator[Reading]:
        if (month := parse_named_month(str(row[0]))) >= FIRST_INFLATION:
            yield Reading("inflation_yoy", month, _read_percent(row[1]), _SITE)

    return read_each(_read_rows(content, "Data Inflasi"), read, "inflation_yoy", _SITE)


@parser
def parse_policy_rate(content: bytes, received_at: datetime) -> list[Row]:
    def read(row: Sequence[object]) -> Iterator[Reading]:
        day = _read_day(row[0])
        series = "bi_rate" if day >= SEVEN_DAY_RATE_BECAME_POLICY else "bi_7day_repo"
        yield Reading(series, day, _read_percent(row[1]), _SITE)

    return read_each(_read_rows(content, "BI-Rate", "BI-7Day-RR"), read, "bi_rate", _SITE)


def _read_rows(content: bytes, *headers: str) -> Sequence[Sequence[object]]:
    """Pairs of date and value, from a page or an export whose values have one of `headers`."""
    if is_workbook(content):
        _, export = choose_table(read_grids(content), None)
        for at in export.number_columns:
            if export.headers[at] in map(words_of, headers):
                return list(zip(export.dates, export.column(at), strict=True))
    else:
        for table in read_html(content).select("table.table-lg"):
            # The row number is a `th`, so the cells start with the date.
            named = [header for header in read_headers(table) if header.lower() != "no"]
            if named[1:2] and named[1] in headers and (cells := read_cells(table)):
                return [row[:2] for row in cells]
    raise SourceError(f"The reply has no table of {headers[0]}.")


def _read_day(cell: object) -> date:
    if isinstance(cell, date):
        return date(cell.year, cell.month, cell.day)
    # The export writes the month first.
    if parts := re.fullmatch(r"(\d\d?)/(\d\d?)/(\d{4}) 12:00:00 AM", str(cell)):
        return date(int(parts[3]), int(parts[1]), int(parts[2]))
    return parse_named_date(str(cell))


def _read_value(cell: object) -> float:
    if isinstance(cell, str):
        return parse_number(cell, "," if re.search(r",\d\d?\s*%?$", cell) else ".")
    return read_number(cell)


def _read_percent(cell: object) -> float:
    # A bare number in a workbook could be a fraction or a percentage.
    if not str(cell).strip().endswith("%"):
        raise SourceError(f"{cell!r} is not a percentage.")
    return _read_value(cell)


@dataclass(frozen=True)
class _Indicator:
    path: str
    series: tuple[str, ...]
    # Pairs of controls, for the first and the last date of an export.
    date_controls: Sequence[tuple[str, str]]
    date_format: str = "%d/%m/%Y"

    def fetch(self, context: RequestContext) -> None:
        page = context.read(self.path)
        first = min(window.first for window in context.windows(*self.series))
        if _reaches(page, first):
            return
        try:
            exported = self._export(context, page, first)
        except SourceError as error:
            if error.outcome == "blocked":
                raise
            exported = None
        # The export is known to answer with the page itself at times.
        if not (exported and exported.readings and is_workbook(exported.content)):
            self._page_back(context, page, first)

    def _export(self, context: RequestContext, page: Page, first: date) -> Page:
        fields = {"ButtonExport": "Unduh"}
        for start, end in self.date_controls:
            fields[start] = first.strftime(self.date_format)
            fields[end] = context.now.strftime(self.date_format)
        return context.read(self.path, form=Form(page.content).fill(fields))

    def _page_back(self, context: RequestContext, page: Page, first: date) -> None:
        seen = {reading.date for reading in page.readings}
        for _ in range(_MAX_PAGES):
            if _reaches(page, first) or not (fields := Form(page.content).turn_page()):
                return
            page = context.read(self.path, form=fields)
            days = {reading.date for reading in page.readings}
            if days and days <= seen:
                raise SourceError("The export failed, and the pager repeats a page.")
            seen |= days
        raise SourceError(f"The export failed, and the pager goes on past {_MAX_PAGES} pages.")


def _reaches(page: Page, first: date) -> bool:
    return any(reading.date <= first for reading in page.readings)


JISDOR = Source(
    "bi_jisdor_page",
    _SITE,
    ("usd_idr_jisdor",),
    _Indicator(
        "/id/statistik/informasi-kurs/jisdor/default.aspx",
        ("usd_idr_jisdor",),
        [("TextBoxFrom", "TextBoxDateTo"), _HIDDEN_DATES],
    ).fetch,
    parse_jisdor,
    bi_service.JISDOR_BACKLOG,
)
INFLATION = Source(
    "bi_inflation",
    _SITE,
    ("inflation_yoy",),
    _Indicator(
        "/id/statistik/indikator/data-inflasi.aspx",
        ("inflation_yoy",),
        [("TextBoxDateFrom", "TextBoxDateTo")],
        date_format="%m/%Y",
    ).fetch,
    parse_inflation,
    Backlog(FIRST_INFLATION, window_days=100 * 365, max_gap_days=31),
)
POLICY_RATE = Source(
    "bi_policy_rate",
    _SITE,
    ("bi_rate",),
    _Indicator(
        "/id/statistik/indikator/bi-rate.aspx",
        ("bi_rate", "bi_7day_repo"),
        [("TextBoxDateStart", "TextBoxDateEnd"), _HIDDEN_DATES],
    ).fetch,
    parse_policy_rate,
    Backlog(date(2016, 4, 21), window_days=100 * 365, max_gap_days=70),
)
