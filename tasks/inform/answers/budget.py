"""A period's mean price, and what a stock of gold may lose, from the forecast's distribution."""

import re
from bisect import bisect_left
from collections.abc import Sequence
from contextlib import suppress
from datetime import date

import numpy as np

from schemas.common.arrays import Floats
from schemas.common.clock import now
from schemas.common.numbers import parse_grams
from schemas.distribution import BAND_CHANCES
from schemas.errors import EmasError, InputRefusedError
from schemas.series import WEEKMASKS
from tasks.inform.answers.distribution import N_PATHS, PriceDistribution, read_distribution
from tasks.inform.answers.forecasts import describe_basis
from tasks.inform.answers.paths import StepDistribution
from tasks.inform.wording import Wording
from warehouse.connection import Record, Warehouse
from warehouse.prices import Posting, read_postings

_BUYBACK = "antam_buyback"
# No record is long enough to check a rarer loss than this.
_LOWEST_LEVEL_PCT, _HIGHEST_LEVEL_PCT = 80, 99.9


def answer_average(
    warehouse: Warehouse, target: str, first_day: date, last_day: date, say: Wording
) -> Record:
    stored = read_distribution(warehouse, target)
    postings = _read_postings(warehouse, stored)
    known = [posting.value for posting in postings if first_day <= posting.date <= last_day]
    paths = np.empty((0, 1))
    if last_day > postings[-1].date:
        ahead = _look_ahead(stored, postings[-1], last_day, "--to")
        n_before = bisect_left(ahead.dates, first_day)
        if (n_steps := ahead.count_steps(last_day)) > n_before:
            paths = ahead.paths(n_steps)[n_before:]
    if not (known or len(paths)):
        raise InputRefusedError(
            f"{target} has no price, known or forecast, from {first_day} to {last_day}. "
            "Choose other dates."
        )
    bands = mean_bands(known, paths)
    counts = {"n_known": len(known), "n_forecast": len(paths)}
    naive = mean_bands(known, np.full((len(paths), 1), postings[-1].value))["value"]
    unit = stored.forecast["unit"]
    text = say(
        "average" if len(paths) else "average_known",
        target=target,
        first=say.day(first_day),
        last=say.day(last_day),
        value=say.price(bands["value"], unit, (bands["lo80"], bands["hi80"])),
        range80=say.price_range(bands["lo80"], bands["hi80"], unit),
        range95=say.price_range(bands["lo95"], bands["hi95"], unit),
        naive=say.price(naive, unit),
        **counts,
    )
    answer: Record = {"target": target, "from_date": first_day, "to_date": last_day}
    answer |= {**bands, "naive": naive, **counts}
    return answer | describe_basis(warehouse, stored.forecast, text, say)


def mean_bands(known: Sequence[float], paths: Floats) -> dict[str, float]:
    """The median and bounds of the mean of `known` and a path of `paths`, [step, path]."""
    means = (sum(known) + paths.sum(axis=0)) / (len(known) + len(paths))
    return {band: round(float(np.quantile(means, p)), 2) for band, p in BAND_CHANCES.items()}


def read_stock(typed: str | float) -> float:
    """A weight in grams. `12.500` could be twelve and a half or thousands, and is refused."""
    text = typed.strip() if isinstance(typed, str) else f"{typed:f}"
    with suppress(ValueError):
        if not re.match(r"[1-9]\d{0,2}[.,](?!000)\d{3}\b", text) and (grams := parse_grams(text)):
            return grams
    raise InputRefusedError(
        f"--grams {str(typed)[:40]!r} is not a clear weight above zero. Write it as 12500 or 12.5."
    )


def answer_risk(
    warehouse: Warehouse, grams: float, by: date, level_pct: float, say: Wording
) -> Record:
    if not _LOWEST_LEVEL_PCT <= level_pct <= _HIGHEST_LEVEL_PCT:
        raise InputRefusedError(
            f"--level {level_pct:g} is not a percentage from {_LOWEST_LEVEL_PCT} to "
            f"{_HIGHEST_LEVEL_PCT}. Give one such as 95 or 99."
        )
    stored = read_distribution(warehouse, _BUYBACK)
    ahead = _look_ahead(stored, _read_postings(warehouse, stored)[-1], by, "--by")
    if not (n_steps := ahead.count_steps(by)):
        raise InputRefusedError(
            f"--by {by} is before the next price of {_BUYBACK}. "
            f"Ask about {ahead.dates[0]} or later."
        )
    at_risk, shortfall = measure_risk(ahead.steps[n_steps - 1], ahead.last_value, level_pct)
    amounts = {
        "worth": round(grams * ahead.last_value),
        "value_at_risk": round(grams * at_risk),
        "expected_shortfall": round(grams * shortfall),
    }
    text = say(
        "risk",
        grams=say.exact(grams),
        price=say.price(ahead.last_value, "IDR"),
        price_day=say.day(ahead.last_date),
        day=say.day(ahead.dates[n_steps - 1]),
        chance=f"{say.exact(round(100 - level_pct, 6))}%",
        worth=say.price(amounts["worth"], "IDR"),
        value_at_risk=say.price(float(f"{grams * at_risk:.3g}"), "IDR"),
        expected_shortfall=say.price(float(f"{grams * shortfall:.3g}"), "IDR"),
    )
    answer: Record = {"target": _BUYBACK, "grams": grams, "date": ahead.dates[n_steps - 1]}
    answer |= {"level": level_pct, "price": ahead.last_value, **amounts}
    return answer | describe_basis(warehouse, stored.forecast, text, say)


def measure_risk(step: StepDistribution, price: float, level_pct: float) -> tuple[float, float]:
    """The value at risk and the expected shortfall of a gram that is worth `price` now."""
    tail = 1 - level_pct / 100
    (bound,) = step.quantiles(np.array([tail]))
    beyond = step.quantiles(tail * (np.arange(N_PATHS) + 0.5) / N_PATHS).mean()
    return max(price - float(bound), 0), max(price - float(beyond), 0)


def _read_postings(warehouse: Warehouse, stored: PriceDistribution) -> list[Posting]:
    """The prices on the target's calendar. A Sunday's would only repeat Saturday's."""
    is_open = WEEKMASKS[stored.forecast["calendar"]]
    postings = read_postings(warehouse, [stored.target], now())[stored.target]
    if not (postings := [of for of in postings if is_open[of.date.weekday()] == "1"]):
        raise EmasError(f"{stored.target} has no price. Collect or import some, and run again.")
    return postings


def _look_ahead(
    stored: PriceDistribution, newest: Posting, day: date, flag: str
) -> PriceDistribution:
    if day > stored.dates[-1]:
        raise InputRefusedError(
            f"{flag} {day} is past the horizon of the forecast of {stored.target}, which ends on "
            f"{stored.dates[-1]}. Ask about an earlier date, or use `emas run --horizon N`."
        )
    if not (ahead := stored.after(newest)):
        raise EmasError(
            f"The forecast of {stored.target} is too old for its newest price, of {newest.date}. "
            "Make a new one with `emas run`."
        )
    return ahead
