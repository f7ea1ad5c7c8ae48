"""harga-emas.net's copy of Antam's list. It gives no date, and is sometimes a day late."""

import re
from collections.abc import Iterator, Sequence
from datetime import datetime, time

from bs4 import BeautifulSoup

from schemas.common.numbers import parse_grams
from schemas.readings import Reading, Row
from tasks.ingest.fetching.contract import RequestContext, Source, fetch_page
from tasks.ingest.parsing.pages import read_cells, read_html, text_of
from tasks.ingest.parsing.replies import RUPIAH, SourceError, parser, read_each, read_rupiah
from tasks.ingest.publishers.logam_mulia import ANTAM_SERIES, SERIES_BY_GRAMS, WEIGHT

_SITE = "harga_emas_net"
_HEADING = "harga emas lm batangan antam"
_BUYBACK = re.compile(rf"Harga buyback ?: ?({RUPIAH})(?![.,]?\d)", re.IGNORECASE)
_DESCRIBED = re.compile(rf"Antam 1 gr ?: ?({RUPIAH})(?![.,]?\d)")
# Antam has posted by now on nearly every day.
_COPIED_BY = time(10)


@parser
def parse(content: bytes, received_at: datetime) -> list[Row]:
    """Dated by its arrival. `quality/undated.py` drops what only repeats the day before."""
    page, day = read_html(content), received_at.date()
    if not (shown := list(_find_in_table(page)) or list(_find_in_description(page))):
        raise SourceError("The page has no table of Antam's bars.")

    def read(row: Sequence[str]) -> list[Reading]:
        _, series, written = row
        return [Reading(series, day, read_rupiah(written), _SITE, raw=f"{day} {written}")]

    rows = read_each([(str(day), *row) for row in shown], read, lambda row: row[1], _SITE)
    return rows if received_at.time() >= _COPIED_BY else []


def _find_in_table(page: BeautifulSoup) -> Iterator[tuple[str, str]]:
    heading = next((h for h in page.find_all("h2") if _HEADING in text_of(h).lower()), None)
    if heading is None or (table := heading.find_next("table", class_="table-striped")) is None:
        return
    for weight, *cells in read_cells(table):
        grams = re.fullmatch(WEIGHT, weight)
        if grams and (series := SERIES_BY_GRAMS.get(parse_grams(grams[1]))):
            # The day's change may follow the price.
            price = re.match(rf"{RUPIAH}(?![.,]?\d)", written := "".join(cells[:1]))
            yield series, price[0] if price else written
    if buyback := _BUYBACK.search(text_of(table)):
        yield "antam_buyback", buyback[1]


def _find_in_description(page: BeautifulSoup) -> Iterator[tuple[str, str]]:
    for meta in page.select('meta[name="description"]', limit=1):
        if price := _DESCRIBED.search(str(meta.get("content"))):
            yield "antam_sell", price[1]


SOURCE = Source(
    _SITE,
    _SITE,
    ANTAM_SERIES,
    fetch_page("/"),
    parse,
    is_wanted=RequestContext.awaits_value,
    opens_at=_COPIED_BY,
)
