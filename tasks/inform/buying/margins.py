"""What Antam charges beyond the gold itself, against its own history.

The spread is the share of the 1 g bar's price that is lost by selling it straight back. The premium
is how far that price stands above world gold in rupiah. Neither counts tax.
"""

from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from schemas.series import EXCHANGE_RATES, GRAMS_PER_TROY_OUNCE, MARGINS, PREMIUM, SPREAD
from tasks.inform.wording import Wording
from warehouse.connection import Record
from warehouse.prices import Posting

Postings = Mapping[str, Sequence[Posting]]

_SELL, _BUYBACK = "antam_sell", "antam_buyback"
# Futures come last, since they include the cost of carry.
_WORLD_PRICES = ("gold_spot_close", "gold_lbma_pm", "gold_futures_close")
MARGIN_SERIES = (_SELL, _BUYBACK, *_WORLD_PRICES, *EXCHANGE_RATES)
# London shuts for four days at Easter, and Bank Indonesia for up to eleven at Eid.
_OLDEST_WORLD_PRICE_DAYS, _OLDEST_EXCHANGE_RATE_DAYS = 5, 13
_LEAST_DAYS_TO_COMPARE = 60


@dataclass(frozen=True)
class Margin:
    """The spread or the premium on the day of Antam's newest price."""

    id: str
    value_pct: float
    # The shares of the earlier days, from `since`, that had less and that had more.
    # All three are None when there are too few days to compare with.
    above_pct_of_days: float | None = None
    below_pct_of_days: float | None = None
    since: date | None = None


def measure_margins(postings: Postings, today: date) -> list[Margin]:
    """Return the spread and the premium, leaving out one that the stored prices cannot give.

    `postings` holds `MARGIN_SERIES` as they were known at the time of asking.
    """
    newest = max((day for day, *_ in postings.get(_SELL, ()) if day <= today), default=None)
    histories = {id: list_margin_history(id, postings, today) for id in MARGINS}
    return [
        rank_margin(id, days) for id, days in histories.items() if days and days[-1].date == newest
    ]


def list_margin_history(id: str, postings: Postings, today: date) -> list[Posting]:
    """Return the margin in percent for each day that has the prices it needs, oldest first."""
    sells = [sell for sell in postings.get(_SELL, ()) if sell.date <= today]
    return list({SPREAD: _list_spreads, PREMIUM: _list_premiums}[id](sells, postings))


def rank_margin(id: str, history: Sequence[Posting]) -> Margin:
    """Compare the last value with all those before it."""
    *earlier, last = history
    if len(earlier) < _LEAST_DAYS_TO_COMPARE:
        return Margin(id, last.value)
    return Margin(
        id,
        last.value,
        above_pct_of_days=100 * sum(day.value < last.value for day in earlier) / len(earlier),
        below_pct_of_days=100 * sum(day.value > last.value for day in earlier) / len(earlier),
        since=earlier[0].date,
    )


def describe_margins(margins: Sequence[Margin]) -> Record:
    """Return the fields for JSON, which are None where they are not known."""
    found, record = {margin.id: margin for margin in margins}, dict[str, object]()
    for id in MARGINS:
        margin, name = found.get(id), id.removeprefix("antam_")
        share = margin.above_pct_of_days if margin else None
        record[f"{name}_pct"] = round(margin.value_pct, 2) if margin else None
        record[f"{name}_percentile"] = None if share is None else round(share, 1)
        record[f"{name}_history_since"] = margin.since if margin else None
    return record


def say_margin(margin: Margin, say: Wording) -> str:
    """For example, "Spread ...: 16.3%, wider than on 99% of days since 2010."."""
    rank = say_rank(margin, say)
    return f"{say(margin.id)}: {say.percent(margin.value_pct, 1)}{rank and f', {rank}'}."


def say_rank(margin: Margin, say: Wording) -> str:
    """Say how the margin compares with its history, or nothing if that is too short."""
    above, below = margin.above_pct_of_days, margin.below_pct_of_days
    if above is None or below is None or margin.since is None or not above + below:
        return ""
    return say(
        f"{margin.id}_{'above' if above >= below else 'below'}",
        # Rounded down, so that 100% is said only of a record.
        share=say.percent(int(max(above, below)), 0),
        since=f"{say('months').split()[margin.since.month - 1]} {margin.since.year}",
    )


def _list_spreads(sells: Sequence[Posting], postings: Postings) -> Iterator[Posting]:
    buybacks = {buyback.date: buyback.value for buyback in postings.get(_BUYBACK, ())}
    for sell in sells:
        if sell.date in buybacks:
            yield sell._replace(value=100 * (1 - buybacks[sell.date] / sell.value))


def _list_premiums(sells: Sequence[Posting], postings: Postings) -> Iterator[Posting]:
    """Antam posts in the morning, so each price is set against the closes of the day before."""
    world, rates = _merge(postings, _WORLD_PRICES), _merge(postings, EXCHANGE_RATES)
    for sell in sells:
        usd_per_ounce = _find_before(world, sell.date, _OLDEST_WORLD_PRICE_DAYS)
        idr_per_usd = _find_before(rates, sell.date, _OLDEST_EXCHANGE_RATE_DAYS)
        if usd_per_ounce and idr_per_usd:
            idr_per_gram = usd_per_ounce * idr_per_usd / GRAMS_PER_TROY_OUNCE
            yield sell._replace(value=100 * (sell.value / idr_per_gram - 1))


def _merge(postings: Postings, ids: Sequence[str]) -> list[tuple[date, float]]:
    """Each day's value comes from the first of the series that has one."""
    values = {day: value for id in reversed(ids) for day, value, _ in postings.get(id, ())}
    return sorted(values.items())


def _find_before(values: Sequence[tuple[date, float]], day: date, oldest_days: int) -> float | None:
    count = bisect_left(values, (day,))
    is_recent = count and (day - values[count - 1][0]).days <= oldest_days
    return values[count - 1][1] if is_recent else None
