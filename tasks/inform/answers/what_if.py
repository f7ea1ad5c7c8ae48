"""What a local price would be, given the world gold price and the rupiah."""

from collections.abc import Mapping, Sequence
from datetime import date

from schemas.common.typed_prices import list_readings, read_price
from schemas.errors import EmasError, InputRefusedError
from schemas.series import BUILT_IN_SERIES, EXCHANGE_RATES, WEEKMASKS, WORLD_PRICES
from tasks.inform.answers.forecasts import describe_basis, read_local_forecast
from tasks.inform.answers.pass_through import MIN_ERRORS, Mornings, estimate
from tasks.inform.wording import Wording
from warehouse.connection import Record, Warehouse
from warehouse.issued import read_forecast_dates
from warehouse.prices import Posting, read_postings

# Further from the newest value than this, a scenario is a typing error or beyond all experience.
_MAX_RATIO = 3
# With this many values, a series is not passed over for a longer one.
_AMPLE_VALUES = 1500


def answer_what_if(
    warehouse: Warehouse,
    target: str,
    gold: str | float | None,
    usd_idr: str | float | None,
    by: date | None,
    say: Wording,
) -> Record:
    if gold is None and usd_idr is None:
        raise InputRefusedError("Give --gold, --usd-idr or both, as a level or as in --gold=-10%.")
    forecast = read_local_forecast(warehouse, target)
    first, dates = forecast["target_date"], read_forecast_dates(warehouse, target)
    last = max([first, *dates])
    if by and not first <= by <= last:
        raise InputRefusedError(
            f"--by {by} is outside the horizon of the forecast of {target}. Ask about a date from "
            f"{first} to {last}, or forecast further with `emas run --horizon N`."
        )
    day = max([first, *(of for of in dates if by and of <= by)])
    postings = read_postings(warehouse, [target, *WORLD_PRICES, *EXCHANGE_RATES], forecast["as_of"])
    scenario: Record = {}
    for name, typed, ids in (("gold", gold, WORLD_PRICES), ("usd_idr", usd_idr, EXCHANGE_RATES)):
        id = choose_series(postings, ids, forecast["last_date"])
        newest = postings[id][-1].value
        level = newest if typed is None else _read_level(name, typed, newest, id)
        scenario |= {name: level, f"last_{name}": newest, f"{name}_series": id}
    known = [posting for posting in postings[target] if posting.date < first]
    drivers = (postings[scenario[name]] for name in ("gold_series", "usd_idr_series"))
    past = Mornings.align(WEEKMASKS[forecast["calendar"]], known, *drivers)
    if not (found := estimate(past, day, scenario["gold"], scenario["usd_idr"])):
        raise EmasError(
            f"The history of {target} is too short to say how far off an answer for {day} may be: "
            f"that takes {MIN_ERRORS} past spans of that length, with world gold and the rupiah. "
            "Ask about an earlier date, or add history with `emas import`."
        )
    answer = {
        "target": target,
        "date": day,
        **{name: round(price) for name, price in found.prices.items()},
        **scenario,
        "gold_pass_through": round(found.gold_share, 3),
        "usd_idr_pass_through": round(found.usd_idr_share, 3),
        "n_errors": found.n_errors,
    }
    return answer | describe_basis(warehouse, forecast, _say(answer, forecast, say), say)


def choose_series(postings: Mapping[str, Sequence[Posting]], ids: Sequence[str], day: date) -> str:
    """Of the series that are up to date on `day`, the first with ample history, or the longest."""
    current = [
        id
        for id in ids
        if postings[id]
        and (day - postings[id][-1].date).days <= BUILT_IN_SERIES[id].stale_after_days
    ]
    if not current:
        raise EmasError(
            f"A what-if needs recent values of one of {', '.join(ids)}. "
            "Collect them with `emas run`, or load them with `emas import`."
        )
    return max(current, key=lambda id: min(len(postings[id]), _AMPLE_VALUES))


def _read_level(name: str, typed: str | float, newest: float, series: str) -> float:
    """A level such as `2400` or `17.500`, or a change from the newest value such as `-10%`."""
    text, unit = str(typed).strip(), BUILT_IN_SERIES[series].unit
    try:
        if text.endswith("%"):
            level = newest * (1 + min(list_readings(text), key=abs) / 100)
        else:
            level = read_price(typed, newest, unit)
    except (ValueError, InputRefusedError):
        level = 0
    if not newest / _MAX_RATIO <= level <= newest * _MAX_RATIO:
        flag = "--" + name.replace("_", "-")
        raise InputRefusedError(
            f"{flag} {text[:40]!r} is not plausible: {series} is at {newest:,.10g} {unit}. Give a "
            f"level from {newest / _MAX_RATIO:,.0f} to {newest * _MAX_RATIO:,.0f}, or a change "
            f"within that, as in {flag}=-10%."
        )
    return round(level, 4)


def _say(answer: Record, forecast: Record, say: Wording) -> str:
    def change(value: float, last: float) -> str:
        return say.change(100 * (value / last - 1))

    return say(
        "what_if",
        gold=say.price(answer["gold"], "USD"),
        gold_change=change(answer["gold"], answer["last_gold"]),
        rate=say.price(answer["usd_idr"], "IDR"),
        rate_change=change(answer["usd_idr"], answer["last_usd_idr"]),
        target=answer["target"],
        day=say.day(answer["date"]),
        value=say.price(answer["value"], "IDR", (answer["lo80"], answer["hi80"])),
        change=change(answer["value"], forecast["last_value"]),
        last=say.price(forecast["last_value"], "IDR"),
        range80=say.price_range(answer["lo80"], answer["hi80"], "IDR"),
        range95=say.price_range(answer["lo95"], answer["hi95"], "IDR"),
        gold_share=say.percent(100 * answer["gold_pass_through"], 0),
        rate_share=say.percent(100 * answer["usd_idr_pass_through"], 0),
    )
