"""Antam's own price pages, in the layouts from before and after 26 October 2026."""

import re
from datetime import date, datetime, time

from bs4 import BeautifulSoup

from schemas.readings import Reading
from tasks.ingest.fetching.contract import Source, Visit
from tasks.ingest.parsing.dates import parse_named_date
from tasks.ingest.parsing.pages import read_html, text_of
from tasks.ingest.parsing.reply_errors import SourceError, parser
from tasks.ingest.parsing.reply_values import RUPIAH, read_number, read_rupiah

_SITE = "logam_mulia"
_POSTED = re.compile(
    r"(?:Terakhir diperbarui|Perubahan Terakhir|Harga Emas Hari Ini|Gold Price Today) ?[:,] ?"
    r"(?:[a-z']+ ?, )?(\d{1,2} [a-z]+ \d{4})(?:[ |,]+(\d\d)[:.](\d\d))?",
    re.IGNORECASE,
)
# The rows must follow the plain heading directly: gift series and silver repeat the weights.
_PLAIN_BARS = re.compile(
    r"Emas Batangan (?:Daftar Harga )?(?:Berat Harga Dasar Harga \([^)]{0,40}\) )?"
    rf"(?:0[.,]5 gr {RUPIAH} {RUPIAH} )?1 gr ({RUPIAH}) ({RUPIAH})(?![\d.,])"
)
# The new site's labels take the customer's view, so "Jual" (sell) is Antam's buyback.
_BUYBACK = re.compile(rf"(?:Harga Jual Emas|Harga Buyback ?:) ({RUPIAH})(?![.,]?\d)")
_MAX_TAX_RATIO = 1.02


@parser
def parse_page(content: bytes) -> list[Reading]:
    """The plain 1 g price, the buyback price or both, under the date that the page gives."""
    page = read_html(content)
    text = text_of(page)
    prices = {"antam_sell": _find_selling(text), "antam_buyback": _find_buyback(page, text)}
    found = {series: price for series, price in prices.items() if price is not None}
    if not found:
        raise SourceError(
            "The page shows no 1 g or buyback price. It may be the shell that a browser fills "
            "in: save the complete page from a browser once the prices show."
        )
    day, stamp = _find_posting(text)
    return [
        Reading(series, day, price, _SITE, stamp, f"{day} Rp {price:,.0f}")
        for series, price in found.items()
    ]


def _find_selling(text: str) -> float | None:
    if not (row := _PLAIN_BARS.search(text)):
        return None
    base, taxed = read_rupiah(row[1]), read_rupiah(row[2])
    if not base <= taxed <= base * _MAX_TAX_RATIO:
        raise SourceError(f"{row[1]} and {row[2]} are not a base price and its taxed price.")
    return base


def _find_buyback(page: BeautifulSoup, text: str) -> float | None:
    if field := page.select_one("input#valBasePrice"):
        return read_number(field.get("value"))
    return read_rupiah(shown[1]) if (shown := _BUYBACK.search(text)) else None


def _find_posting(text: str) -> tuple[date, datetime | None]:
    if not (posted := _POSTED.search(text)):
        raise SourceError("The page does not say which day its prices are for.")
    day = parse_named_date(posted[1])
    return day, datetime.combine(day, time(int(posted[2]), int(posted[3]))) if posted[2] else None


def _fetch(visit: Visit) -> None:
    page = visit.read("/harga-emas")
    if any(reading.series == "antam_buyback" for reading in page.readings):
        return
    if b"table-bordered" in page.content:
        visit.read("/id/sell/gold")
    else:
        visit.read("/harga-hari-ini/emas", {"tab": "jual"})


SOURCE = Source(
    _SITE,
    _SITE,
    ("antam_sell", "antam_buyback"),
    _fetch,
    lambda content, received_at: parse_page(content),
    is_retried=False,
)
