"""The buyback price at which bars fetch what was paid, and the chance of seeing it."""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import datetime

from dateutil.relativedelta import relativedelta

from schemas.errors import EmasError
from tasks.inform.answers.distribution import PriceDistribution, read_distribution
from tasks.inform.buying.bars import BUYBACK, PriceBook
from tasks.inform.buying.terms import PRODUCTS, Taxes, whole_rupiah
from warehouse.connection import Record, Warehouse
from warehouse.prices import Posting

_MONTHS_AHEAD = (3, 6, 12)
CHANCE_NAMES = tuple(f"p_break_even_{months}m" for months in _MONTHS_AHEAD)
_TICK_IDR = 1000


def find_break_even_price(weights: Sequence[float], paid: int, taxes: Taxes, today: int) -> int:
    """The first price a gram, from today's up, at which the bars, each sold alone, fetch `paid`."""
    counts = Counter(weights)

    def is_enough(price: int) -> bool:
        return sum(n * taxes.sell(grams, price).to_receive for grams, n in counts.items()) >= paid

    # Worth falls where a bar passes a threshold, so each stretch is searched by itself.
    thresholds = (taxes.threshold, taxes.stamp_duty_threshold)
    untaxed_up_to = sorted({int(threshold / grams) for grams in counts for threshold in thresholds})
    # A whole rupiah for each bar allows for the rounding of one that weighs next to nothing.
    most = paid + len(weights) * (taxes.stamp_duty + 1)
    prices, start = range(today, today + 2 * _TICK_IDR + int(3 * most / sum(weights)), _TICK_IDR), 0
    for end in (bisect_right(prices, price) for price in untaxed_up_to):
        if end > start and is_enough(prices[end - 1]):
            return prices[bisect_left(prices, True, start, end, key=is_enough)]
        start = end
    return prices[bisect_left(prices, True, start, key=is_enough)]


def read_buyback_outlooks(warehouse: Warehouse, book: PriceBook) -> dict[str, PriceDistribution]:
    """Return the forecast of each product's buyback price that has a recent one, by series."""
    return {
        series: outlook
        for series in (product.buyback for product in PRODUCTS)
        if (buyback := book.find(series))
        and (outlook := _read_ahead(warehouse, series, buyback, book.as_of))
    }


def _read_ahead(
    warehouse: Warehouse, series: str, buyback: Posting, as_of: datetime
) -> PriceDistribution | None:
    """The forecast's steps after the newest price, which may have been posted since it was made."""
    try:
        return read_distribution(warehouse, series, as_of).after(buyback)
    except EmasError:
        # The bars have a worth without one, and the answer says that the chances are missing.
        return None


def compare_break_evens(book: PriceBook, outlooks: Mapping[str, PriceDistribution]) -> list[Record]:
    """Quote 1 g of each stored product, with the chances that it comes to fetch what it costs."""
    quotes = {quote["product"]: quote for quote in book.compare_products(1)}
    for product in (product for product in PRODUCTS if product.id in quotes):
        quote = quotes[product.id]
        quote |= dict.fromkeys(("break_even_price", "forecast_series", *CHANCE_NAMES))
        if buyback := book.find(product.buyback):
            today = whole_rupiah(buyback.value)
            price = find_break_even_price([1], quote["to_pay"], book.taxes(product), today)
            quote["break_even_price"] = price
            if outlook := choose_outlook(outlooks, product.buyback):
                quote["forecast_series"] = outlook.target
                quote |= zip(CHANCE_NAMES, chances_of_rising(outlook, today, price), strict=True)
    return list(quotes.values())


def choose_outlook(
    outlooks: Mapping[str, PriceDistribution], series: str
) -> PriceDistribution | None:
    """A buyback price with no forecast of its own follows Antam's."""
    return outlooks.get(series) or outlooks.get(BUYBACK)


def chances_of_rising(outlook: PriceDistribution, today: int, price: int) -> list[float | None]:
    """The chance that a price that moves as the outlook does gets from `today` up to `price`.

    There is one for each span of months, which is None past the forecast's end.
    """
    level = price * (outlook.last_value / today)
    days = [outlook.last_date + relativedelta(months=months) for months in _MONTHS_AHEAD]
    return [odds.by_date if (odds := outlook.odds(level, d, is_above=True)) else None for d in days]
