"""The premium of a price in rupiah over world gold, for the buyer and the quality checks alike."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from datetime import date

from schemas.series import EXCHANGE_RATES, GRAMS_PER_TROY_OUNCE

# Futures come last, since they include the cost of carry.
_WORLD_PRICES = ("gold_spot_close", "gold_lbma_pm", "gold_futures_close")
PARITY_SERIES = (*_WORLD_PRICES, *EXCHANGE_RATES)
# London shuts for four days at Easter, and Bank Indonesia for up to eleven at Eid.
_OLDEST_WORLD_PRICE_DAYS, _OLDEST_EXCHANGE_RATE_DAYS = 5, 13

Prices = Mapping[date, float]


def measure_premiums_pct(idr_per_gram: Prices, history: Mapping[str, Prices]) -> dict[date, float]:
    """The premium on each day for which `history` has a recent world price and exchange rate.

    Sellers post in the morning, so each price is set against the closes of the day before.
    """
    world, rates = _merge(history, _WORLD_PRICES), _merge(history, EXCHANGE_RATES)
    return {
        day: 100 * (price * GRAMS_PER_TROY_OUNCE / (usd_per_ounce * idr_per_usd) - 1)
        for day, price in idr_per_gram.items()
        if (usd_per_ounce := _find_before(world, day, _OLDEST_WORLD_PRICE_DAYS))
        and (idr_per_usd := _find_before(rates, day, _OLDEST_EXCHANGE_RATE_DAYS))
    }


def _merge(history: Mapping[str, Prices], ids: Sequence[str]) -> list[tuple[date, float]]:
    """Each day's value comes from the first of the series that has one."""
    values = {day: value for id in reversed(ids) for day, value in history.get(id, {}).items()}
    return sorted(values.items())


def _find_before(values: Sequence[tuple[date, float]], day: date, oldest_days: int) -> float | None:
    count = bisect_left(values, (day,))
    is_recent = count and (day - values[count - 1][0]).days <= oldest_days
    return values[count - 1][1] if is_recent else None
