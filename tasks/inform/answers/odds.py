"""The odds of a price on a date, and of reaching it by then."""

from datetime import date

from schemas.common.typed_prices import read_price
from schemas.errors import InputRefusedError
from tasks.inform.answers.distribution import Odds, PriceDistribution, read_distribution
from tasks.inform.answers.forecasts import describe_basis
from tasks.inform.wording import Wording
from warehouse.connection import Record, Warehouse


def answer_odds(
    warehouse: Warehouse,
    target: str,
    above: str | float | None,
    below: str | float | None,
    by: date,
    say: Wording,
) -> Record:
    typed = below if above is None else above
    if typed is None or (above is not None and below is not None):
        raise InputRefusedError("Give one price, as either --above or --below.")
    ahead, is_above = read_distribution(warehouse, target), above is not None
    price = read_price(typed, ahead.last_value, ahead.forecast["unit"])
    if by < ahead.dates[0]:
        raise InputRefusedError(
            f"{by} is before the first price that is forecast for {target}. "
            f"Ask about {ahead.dates[0]} or later."
        )
    odds = ahead.odds(price, by, is_above=is_above)
    answer = {
        "target": target,
        "side": "above" if is_above else "below",
        "price": price,
        "date": by,
        **(odds._asdict() if odds else dict.fromkeys(Odds._fields)),
        "is_already_reached": ahead.has_reached(price, is_above=is_above),
        "horizon_date": ahead.dates[-1],
    }
    return answer | describe_basis(warehouse, ahead.forecast, _say(answer, ahead, say), say)


def _say(answer: Record, ahead: PriceDistribution, say: Wording) -> str:
    def percent(chance: float | None) -> str:
        # The far tails cannot be checked, so they get no figure.
        if chance is None or not 0.01 <= chance <= 0.99:
            return say("odds_high" if chance and chance > 0.99 else "odds_low")
        return say.percent(100 * chance, 0)

    side = say(f"odds_{answer['side']}")
    words = answer | {
        "side": side,
        "reached": say("odds_at_or", side=side) if answer["price"] == ahead.last_value else side,
        "price": f"{say.exact(answer['price'])} {ahead.forecast['unit']}",
        "on_date": percent(answer["on_date"]),
        "by_date": percent(answer["by_date"]),
        "last_value": say.exact(ahead.last_value),
        "last_date": ahead.last_date,
        "as_of": f"{ahead.forecast['as_of']:%Y-%m-%d %H:%M}",
    }
    keys = ["odds_already"] if answer["is_already_reached"] else []
    if answer["on_date"] is None:
        keys.append("odds_too_far")
    else:
        keys.append("odds_still" if keys else "odds_both")
    return " ".join(say(key, **words) for key in (*keys, "odds_basis"))
