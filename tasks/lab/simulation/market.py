"""A seeded market in which the local price follows the night's world price."""

from datetime import date, datetime, time, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from schemas.common.arrays import Floats, Ints
from schemas.common.clock import to_jakarta
from schemas.common.new_york import close_of, is_trading_day, last_open_moment
from schemas.readings import Reading
from schemas.series import GOLD_QUOTE, GRAMS_PER_TROY_OUNCE, SIMULATED_SOURCE

_LONDON = ZoneInfo("Europe/London")
# Antam prices from world gold at this hour.
_PRICING_TIME = time(7)
_HOUR = timedelta(hours=1)
# Round figures that put Antam near Rp 2,500,000 a gram, the order of size that people know.
_FAMILIAR_USD_PER_OUNCE = 4000
_FAMILIAR_IDR_PER_USD = 17_000
# A spell in which the selling price is held: its length, world gold's mean log move, the share of
# it that is passed on, and how fast the premium that builds up then fades.
_SPELL_DAYS, _SPELL_DAILY_MOVE, _SPELL_PASS_THROUGH, _SPELL_FADES_OVER_DAYS = 14, -0.012, 0.09, 90


def simulate_market(
    first_day: date,
    last_day: date,
    seed: int = 0,
    *,
    has_quotes: bool = False,
    familiar_on: date | None = None,
    held_from: date | None = None,
) -> list[Reading]:
    """Readings for every default target and daily driver, all with the source `simulated`.

    With `has_quotes` there are also hourly quotes through the same fixes and closes, and Antam
    follows the quote of 07:00 in place of the close. With `familiar_on`, gold and the rupiah
    are scaled to stand at familiar levels on that day. From `held_from`, world gold and the buyback
    price fall 11% in two weeks and the selling price only 1%; then it follows gold again, and its
    premium slowly returns to the usual.
    """
    rng = np.random.default_rng(seed)
    days = pd.date_range(first_day, last_day)
    is_weekday = np.asarray(days.day_of_week < 5)
    n = len(days)

    # Calm and wild spells, as in real markets. London fixes part-way through the day's move.
    volatility = 0.008 * np.exp(_autoregress(rng.normal(0, 0.04, n), 0.99))
    until_fix, after_fix = is_weekday * volatility * rng.normal(0, [[0.8], [0.6]], (2, n))
    days_held = np.asarray((days - pd.Timestamp(held_from or last_day + timedelta(1))).days)
    is_falling = is_weekday & (days_held >= 0) & (days_held < _SPELL_DAYS)
    if is_falling.any():
        until_fix[is_falling] += _SPELL_DAILY_MOVE - (until_fix + after_fix)[is_falling].mean()
    log_spot = np.log(1500) + np.cumsum(until_fix + after_fix + is_weekday * 0.0003)
    rupiah = 14_000 * np.exp(np.cumsum(is_weekday * rng.normal(0.0001, 0.003, n)))
    if familiar_on:
        anchor = (familiar_on - first_day).days
        log_spot += np.log(_FAMILIAR_USD_PER_OUNCE) - log_spot[anchor]
        rupiah *= _FAMILIAR_IDR_PER_USD / rupiah[anchor]

    spot = np.exp(log_spot)
    fix = np.exp(log_spot - after_fix)
    followed, quotes = np.append(spot[0], spot[:-1]), {}
    if has_quotes:
        sessions = pd.DataFrame({"fix": fix, "close": spot, "volatility": volatility}, days)
        quotes = _simulate_quotes(sessions[is_weekday], np.random.default_rng([seed, 1]))
        for at, day in enumerate(days):
            pricing_at = last_open_moment(datetime.combine(day, _PRICING_TIME))
            followed[at] = quotes.get(pricing_at, followed[at])

    parity = followed * np.append(rupiah[0], rupiah[:-1]) / GRAMS_PER_TROY_OUNCE
    premium = 0.12 + _autoregress(rng.normal(0, 0.002, n), 0.97)
    following = parity * np.exp(premium)
    selling = np.round(following * np.exp(_premium_from_holding(following, days_held)), -3)
    is_posted = np.asarray(days.day_of_week < 6) & (rng.random(n) > 0.02)
    is_posted[-7:] = days.day_of_week[-7:] < 6

    every_series = {
        "antam_sell": (selling, is_posted),
        "antam_buyback": (np.round(np.round(following, -3) * 0.9, -3), is_posted),
        "gold_spot_close": (spot, is_weekday),
        # They settle at 13:30 in New York, half-way from the fix to the close.
        "gold_futures_close": (
            np.sqrt(fix * spot) * np.exp(rng.normal(0.004, 0.002, n)),
            is_weekday,
        ),
        "gold_lbma_pm": (fix, is_weekday),
        "usd_idr_jisdor": (rupiah, is_weekday),
        "usd_idr_sell": (np.round(rupiah * 1.005), is_weekday),
        "usd_idr_buy": (np.round(rupiah * 0.995), is_weekday),
        "inflation_yoy": (
            3 + _autoregress(rng.normal(0, 0.05, n), 0.995),
            np.asarray((days.day == 1) & (days < days[-1] - pd.Timedelta(days=39))),
        ),
        "bi_rate": (
            5 + np.round(4 * _autoregress(rng.normal(0, 0.03, n), 0.998)) / 4,
            np.asarray(days.day == 20),
        ),
    }
    return [
        Reading(series, day.date(), round(float(value), 2), SIMULATED_SOURCE)
        for series, (values, is_kept) in every_series.items()
        for day, value in zip(days[is_kept], values[is_kept], strict=True)
    ] + [
        Reading(GOLD_QUOTE, stamp.date(), round(price, 2), SIMULATED_SOURCE, stamp)
        for stamp, price in quotes.items()
    ]


def _premium_from_holding(following: Floats, days_held: Ints) -> Floats:
    """In logs. `following` is the price that a seller who followed gold would post each day."""
    moves = np.diff(np.log(following), prepend=np.log(following[0]))
    is_held = (days_held > 0) & (days_held <= _SPELL_DAYS)
    built_up = np.cumsum(is_held * moves * (_SPELL_PASS_THROUGH - 1))
    fading = np.exp(-np.maximum(days_held - _SPELL_DAYS, 0) / _SPELL_FADES_OVER_DAYS)
    return np.asarray(built_up * fading)


def _simulate_quotes(sessions: pd.DataFrame, rng: np.random.Generator) -> dict[datetime, float]:
    """The closes of hourly bars: a random walk, tied to each fix and each close."""
    quotes: dict[datetime, float] = {}
    for (_, _, last_close, _), (day, fix, close, volatility) in pairwise(sessions.itertuples()):
        fixed_at, closed_at = to_jakarta(datetime.combine(day, time(15), _LONDON)), close_of(day)
        legs = (
            (closed_at - 23 * _HOUR, last_close, fixed_at, fix, 0.8),
            (fixed_at, fix, closed_at, close, 0.6),
        )
        for start, first, end, last, share in legs:
            hours = (end - start) // _HOUR
            walk = np.cumsum(rng.normal(0, share * volatility / hours**0.5, hours))
            walk += (np.log(last / first) - walk[-1]) * np.arange(1, hours + 1) / hours
            if is_trading_day(day.date()):
                prices = (first * np.exp(walk)).tolist()
                quotes |= {start + hour * _HOUR: price for hour, price in enumerate(prices, 1)}
    return quotes


def _autoregress(shocks: Floats, persistence: float) -> Floats:
    from scipy.signal import lfilter

    return np.asarray(lfilter([1], [1, -persistence], shocks))
