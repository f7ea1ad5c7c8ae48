"""The odds of a price, from the newest stored forecast of `recommended`. It needs no pandas."""

from bisect import bisect_right
from dataclasses import dataclass, replace
from datetime import date, datetime
from typing import NamedTuple

from schemas.common.typed_prices import read_price
from schemas.distribution import Direction, StepDistribution, chance_of_reaching
from schemas.errors import EmasError, InputRefusedError
from tasks.inform.answers.caution import Caution, add_cautions
from warehouse.connection import Record, Warehouse
from warehouse.issued import read_current_paths, read_points
from warehouse.queries import require_series

_CHANCE_DECIMALS = 4
_DESCRIPTION = ("target", "unit", "as_of", "is_simulated", "last_date", "last_value")


class Odds(NamedTuple):
    # Of being beyond the price at the last posting up to the date.
    on_date: float
    # Of being beyond it at any posting up to the date; 1 if the last price is there already.
    by_date: float


@dataclass(frozen=True)
class PriceDistribution:
    target: str
    unit: str
    as_of: datetime
    is_simulated: bool
    last_date: date
    last_value: float
    dates: list[date]
    steps: list[StepDistribution]
    caution: Caution | None = None

    def odds(self, price: float, by: date, *, is_above: bool) -> Odds | None:
        """None for a date that the forecast does not cover."""
        if not self.dates[0] <= by <= self.dates[-1]:
            return None
        steps = self.steps[: bisect_right(self.dates, by)]
        on_date = steps[-1].chance_beyond(price, is_above=is_above)
        if self.has_reached(price, is_above=is_above):
            by_date = 1.0
        else:
            by_date = chance_of_reaching(steps, price, is_above=is_above)
        return Odds(round(on_date, _CHANCE_DECIMALS), round(by_date, _CHANCE_DECIMALS))

    def has_reached(self, price: float, *, is_above: bool) -> bool:
        return self.last_value >= price if is_above else self.last_value <= price


def read_outlook(
    warehouse: Warehouse, target: str, as_of: datetime | None = None
) -> PriceDistribution:
    """The newest daily forecast. A later refresh replaces the steps up to its own."""
    paths = read_current_paths(warehouse, target, as_of)
    if not paths:
        raise _explain_no_forecast(warehouse, target)
    newest = paths[0]
    if newest["p_up"] is None:
        raise EmasError(
            f"The forecast of {target} was stored by an earlier emas, which kept no odds. "
            "Make a new one with `emas run`."
        )
    points = read_points(warehouse, newest["path_id"])
    for daily in paths[1:]:
        if daily["kind"] == "live" and daily["p_up"] is not None:
            later = read_points(warehouse, daily["path_id"])
            points += [row for row in later if row["target_date"] > points[-1]["target_date"]]
    dates = [row.pop("target_date") for row in points]
    direction = Direction(newest["last_value"], newest["p_up"], newest["p_down"])
    steps = [StepDistribution(**row) for row in points]
    return PriceDistribution(
        **{name: newest[name] for name in _DESCRIPTION},
        dates=dates,
        steps=[replace(steps[0], direction=direction), *steps[1:]],
        caution=add_cautions(warehouse, [newest], as_of)[0]["caution"],
    )


def answer_odds(
    warehouse: Warehouse,
    target: str,
    above: str | float | None,
    below: str | float | None,
    by: date,
    language: str = "en",
) -> Record:
    """What `emas odds` and `Emas.odds` give. Only the caution is in `language`."""
    typed = below if above is None else above
    if typed is None or (above is not None and below is not None):
        raise InputRefusedError("Give one price, as either --above or --below.")
    outlook, is_above = read_outlook(warehouse, target), above is not None
    price = read_price(typed, outlook.last_value, outlook.unit)
    if by < outlook.dates[0]:
        raise InputRefusedError(
            f"{by} is before the first price that is forecast for {target}. "
            f"Ask about {outlook.dates[0]} or later."
        )
    odds = outlook.odds(price, by, is_above=is_above)
    caution = outlook.caution.say(language) if outlook.caution else None
    return {
        "target": target,
        "side": "above" if is_above else "below",
        "price": price,
        "date": by,
        **(odds._asdict() if odds else dict.fromkeys(Odds._fields)),
        "is_already_reached": outlook.has_reached(price, is_above=is_above),
        "last_date": outlook.last_date,
        "last_value": outlook.last_value,
        "as_of": outlook.as_of,
        "horizon_date": outlook.dates[-1],
        "is_simulated": outlook.is_simulated,
        "answer": " ".join(filter(None, (caution, _say(outlook, price, by, odds, is_above)))),
        "caution": caution,
    }


def _explain_no_forecast(warehouse: Warehouse, target: str) -> EmasError:
    require_series(warehouse, [target])
    return EmasError(
        f"No recommended forecast of {target} is stored, and the odds come from one. "
        f"Make it with `emas run --targets {target} --models recommended`."
    )


def _say(
    outlook: PriceDistribution, price: float, by: date, odds: Odds | None, is_above: bool
) -> str:
    target, side = outlook.target, "above" if is_above else "below"
    beyond = f"{side} {price:,.10g} {outlook.unit}"
    sentences = []
    if has_reached := outlook.has_reached(price, is_above=is_above):
        sentences.append(f"{target} is already {'at or ' * (price == outlook.last_value)}{beyond}.")
    if odds is None:
        sentences.append(
            f"There are no odds for {by}: it is past the horizon of the forecast, which ends on "
            f"{outlook.dates[-1]}. Ask about an earlier date, or use `emas run --horizon N`."
        )
    elif has_reached:
        sentences.append(f"The chance that it is {side} that on {by} is {_percent(odds.on_date)}.")
    else:
        sentences.append(
            f"The chance that {target} is {beyond} on {by} is {_percent(odds.on_date)}, "
            f"and that it gets there at any posting up to then, {_percent(odds.by_date)}."
        )
    sentences.append(
        f"The last price is {outlook.last_value:,.10g}, on {outlook.last_date}; "
        f"the forecast is as of {outlook.as_of:%Y-%m-%d %H:%M}."
    )
    return " ".join(sentences)


def _percent(chance: float) -> str:
    """The far tails cannot be checked, so they get no figure."""
    return "under 1%" if chance < 0.01 else "over 99%" if chance > 0.99 else f"{chance:.0%}"
