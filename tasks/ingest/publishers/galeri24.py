"""Galeri24, a reseller: its prices for four makers' bars, and Antam's base price behind them."""

import json
import math
from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime, time
from functools import cache
from typing import Any, NamedTuple

from schemas.common.clock import to_jakarta
from schemas.readings import Reading, Row
from schemas.series import BUILT_IN_SERIES
from tasks.ingest.fetching.contract import Page, RequestContext, Source
from tasks.ingest.fetching.windows import Backlog
from tasks.ingest.parsing.replies import SourceError, parser, read_each, read_number
from tasks.ingest.publishers.logam_mulia import SERIES_BY_GRAMS

_SITE = "galeri24"
_ANTAM_VENDOR = "00005201808001"
# Other codes are other products, some with much the same names.
_BRANDS = {
    _ANTAM_VENDOR: "antam",
    "00005201808002": "ubs",
    "00005202003010": "own",
    "00005202001009": "lotus_archi",
}
_SIDES = {"sellingPrice": "sell", "buybackPrice": "buyback"}
_SERIES = tuple(f"galeri24_{b}_{side}" for b in _BRANDS.values() for side in _SIDES.values())
# An earlier batch still carries the day before's base price.
_BASE_IS_TODAYS_FROM = time(10)
_PAGE_ROWS = 10_000
_RECENT_ROWS = 1000
_MAX_PAGES = 200


class _Cell(NamedTuple):
    series: str
    price: Any
    day: Any
    grams: Any
    updated_at: Any


@parser
def parse(content: bytes, received_at: datetime) -> list[Row]:
    rows = _read_results(content)
    own_and_base = _read_cells([*_find_own_prices(rows), *_find_base_prices(rows)])
    return _drop_placeholders(own_and_base)


def is_placeholder(reading: Reading) -> bool:
    """Whether a reseller posted this price before Antam's own for that day.

    Galeri24 and Pegadaian post a price for tomorrow each evening, and replace it at about 10:20.
    """
    return (reading.stamp or datetime.max) < BUILT_IN_SERIES["antam_sell"].released_at(reading.date)


def _drop_placeholders(rows: Sequence[Row]) -> list[Row]:
    """A placeholder is kept only if a later day's rows show that no batch ever replaced it."""
    readings = [row for row in rows if isinstance(row, Reading)]
    replaced = {(r.series, r.date) for r in readings if not is_placeholder(r)}
    last_day = max((r.date for r in readings), default=date.min)
    return [
        row
        for row in rows
        if not (isinstance(row, Reading) and is_placeholder(row))
        or (row.date < last_day and (row.series, row.date) not in replaced)
    ]


@parser
def parse_base_prices(content: bytes, received_at: datetime) -> list[Row]:
    return _read_cells(list(_find_base_prices(_read_results(content))))


def _read_results(content: bytes) -> list[Mapping[str, Any]]:
    rows = json.loads(content)["results"]
    if not isinstance(rows, list):
        raise SourceError("The reply has no list of prices.")
    return [row for row in rows if isinstance(row, dict)]


def _cell(row: Mapping[str, Any], key: str, series: str) -> _Cell:
    return _Cell(series, *map(row.get, (key, "date", "denomination", "updatedAt")))


def _find_own_prices(rows: list[Mapping[str, Any]]) -> Iterator[_Cell]:
    for row in rows:
        if (brand := _BRANDS.get(str(row.get("vendorCode")))) and str(row.get("status")) == "1":
            for key, side in _SIDES.items():
                yield _cell(row, key, f"galeri24_{brand}_{side}")


def _find_base_prices(rows: list[Mapping[str, Any]]) -> Iterator[_Cell]:
    """Whatever their status: a batch that was withdrawn from sale still quoted Antam truly."""
    for row in rows:
        if row.get("vendorCode") == _ANTAM_VENDOR:
            yield _cell(row, "price", "antam_sell")


def _read_cells(cells: list[_Cell]) -> list[Row]:
    return read_each(cells, _read_cell, lambda cell: cell.series, _SITE)


def _read_cell(cell: _Cell) -> Iterator[Reading]:
    is_base, grams = cell.series == "antam_sell", read_number(cell.grams)
    # The base price of the half gram is rounded.
    is_kept = grams == 1 or (is_base and grams > 1 and grams in SERIES_BY_GRAMS)
    # Zero means that it was not on offer.
    if not is_kept or cell.price is None or not (price := read_number(cell.price)):
        return
    stamp = to_jakarta(datetime.fromisoformat(cell.updated_at))
    if not is_base:
        yield Reading(cell.series, date.fromisoformat(cell.day), price, _SITE, stamp)
    # An evening batch is dated tomorrow, but its base is Antam's price of today.
    elif stamp.time() >= _BASE_IS_TODAYS_FROM:
        yield Reading(SERIES_BY_GRAMS[grams], stamp.date(), price, _SITE, stamp)


@parser
def _read_extent(content: bytes) -> tuple[int, date]:
    """The number of pages, and the oldest date on this one."""
    reply = json.loads(content)
    rows = reply["results"]
    dated = read_each(rows, lambda row: [date.fromisoformat(row["date"])], "", _SITE)
    days = [day for day in dated if isinstance(day, date)]
    pages = math.ceil(reply["count"] / len(rows)) if rows else 0
    return min(pages, _MAX_PAGES), days[-1] if days else date.min


def _fetch(context: RequestContext) -> None:
    today = context.now.date()
    context.read("/api/gold-prices/page-data", {"take": _RECENT_ROWS, "date": str(today)})
    # The page of the day has been seen to keep the placeholder after the morning's batch came.
    _, covered_from = _read_extent(_read_recent_history(context).content)
    if context.collection.is_brief:
        return

    @cache
    def read_page(number: int) -> tuple[int, date]:
        # The reply's `next` names an internal host, so pages are counted here.
        query = {"take": _PAGE_ROWS, "page": number}
        return _read_extent(context.read("/api/gold-prices", query).content)

    # A home may have history for Antam's bars alone, so the other brands mark the backfill.
    marks = [id for id in _SERIES if "antam" not in id and context.known_dates(id)]
    windows = context.windows(*marks)
    if max(context.own_dates(*marks), default=date.min) >= covered_from:
        windows = [window for window in windows if window.last < today]
    for window in windows:
        pages, oldest = read_page(1)
        numbers = range(1, pages + 1)
        # A page is over 3 MB, so the place to resume is found by bisection.
        skipped = 0
        if oldest > window.last:
            skipped = bisect_left(numbers, True, key=lambda n: read_page(n)[1] <= window.last)
        for number in numbers[skipped:]:
            if read_page(number)[1] < window.first:
                break


def _awaits_needed_price(context: RequestContext) -> bool:
    """A brand that is sold out must not be asked for every hour, unless it is in use."""
    needed = context.collection.needed & set(context.series)
    return not all(context.collection.has_due_value(id, context.now) for id in needed)


def _read_recent_history(context: RequestContext) -> Page:
    """Every batch of about the last five days."""
    return context.read("/api/gold-prices", {"take": _RECENT_ROWS, "page": 1})


SOURCE = Source(
    _SITE,
    _SITE,
    _SERIES,
    _fetch,
    parse,
    Backlog(date(2024, 2, 1), window_days=100 * 365, overlap_days=7),
    has_every_series=False,
    is_due=_awaits_needed_price,
)
BASE_PRICE = Source(
    "galeri24_base",
    _SITE,
    ("antam_sell",),
    # The page of the day lacks the evening's batch until midnight.
    _read_recent_history,
    parse_base_prices,
    is_wanted=RequestContext.awaits_value,
    is_second_opinion=True,
)
