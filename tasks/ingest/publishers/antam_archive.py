"""A volunteer's archive of Antam's own price list, from 2010. It is off unless switched on."""

from collections.abc import Iterator, Mapping
from datetime import date, datetime

from schemas.common.clock import to_jakarta
from schemas.readings import Reading, Row
from tasks.ingest.fetching.contract import Source, fetch_page
from tasks.ingest.parsing.replies import parser, read_each_csv_row, read_number
from tasks.ingest.publishers.logam_mulia import ANTAM_SERIES, SERIES_BY_GRAMS

_SITE = "antam_archive"
_COLUMNS = ("date", "brand", "variant", "weight_g", "sell_price", "buyback_price")
_NOTICE = (
    "The prices are Antam's, archived by hafidznrg/gold-price-tracker, which gets past Antam's "
    "bot check with a disguised browser."
)


@parser
def parse(content: bytes, received_at: datetime) -> list[Row]:
    return read_each_csv_row(content, _COLUMNS, _read_row, "antam_sell", _SITE)


def _read_row(row: Mapping[str, str]) -> Iterator[Reading]:
    if (row["brand"], row["variant"], row.get("product", "gold_bar")) != ("antam", "", "gold_bar"):
        return
    day, grams = date.fromisoformat(row["date"]), read_number(row["weight_g"])
    posted = row.get("source_updated_at")
    stamp = to_jakarta(datetime.fromisoformat(posted)) if posted else None
    prices = {SERIES_BY_GRAMS.get(grams): row["sell_price"]}
    if grams == 1:
        prices["antam_buyback"] = row["buyback_price"]
    for series, price in prices.items():
        if series and price:
            yield Reading(series, day, read_number(price), _SITE, stamp)


SOURCE = Source(
    _SITE,
    _SITE,
    ANTAM_SERIES,
    fetch_page("/data/csv/logammulia-antam.csv"),
    parse,
    # The first reply brings the years that no other route has.
    is_wanted=lambda context: context.awaits_value() or not context.own_dates(),
    notice=_NOTICE,
)
