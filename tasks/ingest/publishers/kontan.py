"""Kontan's copy of Antam's prices, with history."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime

from schemas.readings import Reading, Row
from tasks.ingest.fetching.contract import RequestContext, Source
from tasks.ingest.fetching.windows import Backlog
from tasks.ingest.parsing.pages import read_html, text_of
from tasks.ingest.parsing.replies import SourceError, parser, read_each, read_rupiah

_SITE = "kontan"
_SERIES = {"GOLD": "antam_sell", "BUYBACK": "antam_buyback"}
_COLUMNS = ("kol-konten3-1", "kol-konten3-2", "kol-konten3-3")
# Earlier GOLD rows may be the price per gram of a 1 kg bar, about a tenth lower.
ONE_GRAM_PRICE_FROM = date(2022, 1, 3)


@parser
def parse_page(content: bytes) -> list[Row]:
    rows = read_html(content).find_all("div", class_="tabel-body")
    if not rows and content.strip():
        raise SourceError("The page has none of Kontan's price rows.")
    cells = (
        [text_of(cell) for name in _COLUMNS for cell in row.find_all(class_=name, limit=1)]
        for row in rows
    )
    return read_each(cells, _read_row, _series_of, _SITE)


def _series_of(cells: Sequence[str]) -> str:
    return _SERIES["BUYBACK" if "BUYBACK" in cells else "GOLD"]


def _read_row(cells: Sequence[str]) -> Iterator[Reading]:
    day, series = datetime.strptime(cells[0], "%d/%m/%Y").date(), _SERIES.get(cells[1])
    if series == "antam_buyback" or (series and day >= ONE_GRAM_PRICE_FROM):
        yield Reading(series, day, read_rupiah(cells[2]), _SITE, raw=" ".join(cells))


def _fetch(context: RequestContext) -> None:
    context.read_windows(
        lambda window: context.read(
            "/market/chart_logam_mulia/",
            {"startdate": str(window.first), "enddate": str(window.last), "logam": "gold"},
        )
    )


SOURCE = Source(
    _SITE,
    _SITE,
    tuple(_SERIES.values()),
    _fetch,
    lambda content, received_at: parse_page(content),
    Backlog(date(2015, 1, 2), window_days=3 * 365),
    # Antam's page has no past, and Kontan fills in both prices of a day that was missed.
    is_wanted=lambda context: True,
)
