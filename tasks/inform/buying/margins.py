"""What Antam charges beyond the gold itself, against its own history.

The spread is the share of the 1 g bar's price that is lost by selling it straight back. The premium
is how far that price stands above world gold in rupiah. Neither counts tax.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from schemas.premium import PARITY_SERIES, measure_premiums_pct
from schemas.series import MARGINS, PREMIUM
from tasks.inform.wording import Wording
from warehouse.connection import Record
from warehouse.prices import Posting

Postings = Mapping[str, Sequence[Posting]]

_SELL, _BUYBACK = "antam_sell", "antam_buyback"
MARGIN_SERIES = (_SELL, _BUYBACK, *PARITY_SERIES)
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
    prices = {of: {day: value for day, value, _ in postings.get(of, ())} for of in MARGIN_SERIES}
    if id == PREMIUM:
        margins = measure_premiums_pct(prices[_SELL], prices)
    else:
        both = prices[_SELL].keys() & prices[_BUYBACK].keys()
        margins = {day: 100 * (1 - prices[_BUYBACK][day] / prices[_SELL][day]) for day in both}
    return [sell._replace(value=margins[sell.date]) for sell in sells if sell.date in margins]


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
        since=f"{say.month(margin.since)} {margin.since.year}",
    )
