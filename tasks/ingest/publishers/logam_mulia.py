"""Antam's own price pages, in the layouts from before and after 26 October 2026."""

import re
from collections.abc import Iterator
from datetime import date, datetime, time

from bs4 import BeautifulSoup

from schemas.common.numbers import parse_grams
from schemas.readings import Reading, Row
from schemas.series import ANTAM_BARS
from tasks.ingest.fetching.contract import RequestContext, Source
from tasks.ingest.parsing.dates import parse_named_date
from tasks.ingest.parsing.pages import read_html, text_of
from tasks.ingest.parsing.replies import (
    RUPIAH,
    SourceError,
    parser,
    read_each,
    read_number,
    read_rupiah,
)

# The other copies of Antam's price list use these three too.
SERIES_BY_GRAMS = {1: "antam_sell", **ANTAM_BARS}
ANTAM_SERIES = ("antam_sell", "antam_buyback")
WEIGHT = r"(\d{1,4}(?:[.,]\d+)?) ?gr(?:am)?\b"
_SITE = "logam_mulia"
_POSTED = re.compile(
    r"(?:Terakhir diperbarui|Perubahan Terakhir|Harga Emas Hari Ini|Gold Price Today) ?[:,]? ?"
    r"(?:[a-z']+ ?, )?(\d{1,2} [a-z]+ \d{4})(?:[ |,]+(\d\d)[:.](\d\d))?",
    re.IGNORECASE,
)
# The rows must follow the plain heading directly: gift series and silver repeat the weights.
_PLAIN_BARS = re.compile(
    r"Emas Batangan (?:Daftar Harga )?(?:Berat Harga Dasar Harga \([^)]{0,40}\) )?"
    rf"(?={WEIGHT})"
)
_NEXT_HEADING = re.compile(r"\b(?:Emas|Perak|Gift|Seri|Produk)\b")
_AMOUNTS = re.compile(rf"({RUPIAH}|(?:Rp )?0) ({RUPIAH}|(?:Rp )?0)(?![\d.,])")
# The new site's labels take the customer's view, so "Jual" (sell) is Antam's buyback.
_BUYBACK = re.compile(rf"(?:Harga Jual Emas|Harga Buyback ?:) ({RUPIAH})(?![.,]?\d)")
# The page of the day has this one label on both of its tabs, `beli` (selling) and `jual` (buyback).
_PRICE_ON_TAB = re.compile(rf"Emas Fisik ({RUPIAH})(?![.,]?\d) ?/ ?gr")
# Browsers note a saved page's address in a comment.
_SAVED_TAB = re.compile(rb"<!--[^>]{0,300}?/harga-hari-ini/emas\?[^\s>]{0,200}?tab=(beli|jual)")
_OPEN_TAB = '[aria-selected="true"], [aria-pressed="true"], [data-state="active"]'
_MAX_TAX_RATIO = 1.02


@parser
def parse_page(content: bytes, *, is_buyback_expected: bool = False) -> list[Row]:
    """The plain bars' prices, the buyback price or both, under the date that the page gives.

    `is_buyback_expected` settles a page of the day that does not show which tab was open.
    """
    page = read_html(content)
    text = text_of(page)
    shown = [*_find_bars(text), *_find_buyback(page, text)]
    if not shown and (price := _PRICE_ON_TAB.search(text)):
        _require_buyback_tab(content, page, is_buyback_expected)
        shown = [("antam_buyback", price[1])]
    if not shown:
        raise SourceError(
            "The page shows no 1 g or buyback price. It may be the shell that a browser fills "
            "in: save the complete page from a browser once the prices show."
        )
    day, stamp = _find_posting(text)

    def read(row: tuple[date, str, str]) -> list[Reading]:
        _, series, written = row
        price = (_read_buyback if series == "antam_buyback" else _read_base_price)(written)
        return [Reading(series, day, price, _SITE, stamp, f"{day} Rp {price:,.0f}")]

    return read_each([(day, *row) for row in shown], read, lambda row: row[1], _SITE)


def _find_bars(text: str) -> Iterator[tuple[str, str]]:
    """Each bar's series, and what is written beside its weight."""
    if not (heading := _PLAIN_BARS.search(text)):
        return
    section = _NEXT_HEADING.split(text[heading.end() :], maxsplit=1)[0]
    parts, heaviest = re.split(rf"(?<!\S){WEIGHT}", section)[1:], 0.0
    for grams, written in zip(map(parse_grams, parts[::2]), parts[1::2], strict=True):
        # A lighter bar begins another product's list.
        if grams <= heaviest:
            return
        heaviest = grams
        if grams in SERIES_BY_GRAMS:
            yield SERIES_BY_GRAMS[grams], written.strip()


def _read_base_price(written: str) -> float:
    if not (row := _AMOUNTS.match(written)):
        raise SourceError(f"{written[:60]!r} is not two amounts in rupiah.")
    base, taxed = read_rupiah(row[1]), read_rupiah(row[2])
    if not base <= taxed <= base * _MAX_TAX_RATIO:
        raise SourceError(f"{row[1]} and {row[2]} are not a base price and its taxed price.")
    return base


def _find_buyback(page: BeautifulSoup, text: str) -> Iterator[tuple[str, str]]:
    if field := page.select_one("input#valBasePrice"):
        yield "antam_buyback", str(field.get("value"))
    elif shown := _BUYBACK.search(text):
        yield "antam_buyback", shown[1]


def _require_buyback_tab(content: bytes, page: BeautifulSoup, is_expected: bool) -> None:
    labels = " ".join(text_of(tab) for tab in page.select(_OPEN_TAB) if len(text_of(tab)) < 20)
    tabs = {*re.findall(r"\b(?:beli|jual)\b", labels.lower())}
    tabs |= {tab.decode() for tab in _SAVED_TAB.findall(content)}
    if "beli" in tabs:
        raise SourceError(
            "The tab Beli was open. For the buyback price, save the page with the tab Jual open; "
            "for the selling prices, save the page /harga-emas."
        )
    if not tabs and not is_expected:
        raise SourceError(
            "It does not show whether its price is the selling or the buyback price. If you saved "
            "it with the tab Jual open, give --series antam_buyback."
        )


def _read_buyback(written: str) -> float:
    return read_rupiah(written) if re.fullmatch(RUPIAH, written) else read_number(written)


def _find_posting(text: str) -> tuple[date, datetime | None]:
    if not (posted := _POSTED.search(text)):
        raise SourceError("The page does not say which day its prices are for.")
    day = parse_named_date(posted[1])
    return day, datetime.combine(day, time(int(posted[2]), int(posted[3]))) if posted[2] else None


def _fetch(context: RequestContext) -> None:
    page = context.read("/harga-emas")
    if any(reading.series == "antam_buyback" for reading in page.readings):
        return
    if b"table-bordered" in page.content:
        context.read("/id/sell/gold")
    else:
        context.read("/harga-hari-ini/emas", {"tab": "jual"})


SOURCE = Source(
    _SITE,
    _SITE,
    ANTAM_SERIES,
    _fetch,
    # The only tab that is ever asked for is the buyback's.
    lambda content, received_at: parse_page(content, is_buyback_expected=True),
    is_retried=False,
)
