"""The pass-through, on a market whose true one is known."""

from datetime import date

import numpy as np
import pytest

from tasks.inform.answers.pass_through import Mornings, estimate

WEEK = "1111110"


def lagging_market(n=1500, seed=0):
    """The price takes 70% of gold's move at once and 20% of the rupiah's, and the rest slowly."""
    rng = np.random.default_rng(seed)
    moves = rng.normal(0, [0.01, 0.005, 0.002], (n, 3))
    premium = np.zeros(n)
    for at in range(1, n):
        premium[at] = 0.95 * premium[at - 1] + moves[at] @ [-0.3, -0.8, 1]
    gold, rate = np.log([2000, 15000])[:, None] + moves.cumsum(axis=0).T[:2]
    dates = np.busday_offset("2018-01-01", np.arange(n), weekmask=WEEK)
    return Mornings(WEEK, dates, gold + rate + premium - np.log(31.1), gold, rate)


def ask(market, start, steps, gold=1.0):
    """From the postings up to `start`, and the drivers that came `steps` later."""
    known, end = Mornings(WEEK, *(of[: start + 1] for of in market[1:])), start + steps
    scenario = gold * np.exp(market.gold[end]), np.exp(market.usd_idr[end])
    return estimate(known, market.dates[end].item(), *scenario)


@pytest.mark.parametrize(("steps", "gold", "rupiah"), [(1, 0.7, 0.2), (300, 1, 1)])
def test_it_learns_the_pass_through_of_each_horizon(steps, gold, rupiah):
    found = ask(lagging_market(), 1190, steps)
    assert (found.gold_share, found.usd_idr_share) == pytest.approx((gold, rupiah), abs=0.08)


def test_its_intervals_cover_and_widen_with_the_shock():
    market, inside = lagging_market(), []
    for start in range(600, 1490, 4):
        prices, actual = ask(market, start, 3).prices, np.exp(market.price[start + 3])
        inside.append([prices[f"lo{of}"] <= actual <= prices[f"hi{of}"] for of in (80, 95)])
    assert np.mean(inside, axis=0) == pytest.approx([0.8, 0.95], abs=0.05)
    calm, shock = (ask(market, 1000, 1, gold).prices for gold in (1, 0.9))
    assert np.log(shock["hi80"] / shock["lo80"]) > 3 * np.log(calm["hi80"] / calm["lo80"])


def test_too_few_past_spans_give_no_answer():
    assert estimate(lagging_market(100), date(2018, 8, 1), 2000, 15000) is None
