"""The spread and the premium against their own history."""

from datetime import date, timedelta

import pytest
from scipy.stats import percentileofscore

from tasks.inform.buying.margins import describe_margins, say_margin
from tasks.inform.wording import Wording
from tests.inform.buying.examples import NOON, price_book

TODAY = NOON.date()
DAYS = [TODAY - timedelta(ago) for ago in range(300, -1, -1)]


def spread_of(buybacks):
    prices = dict(zip(DAYS[-len(buybacks) :], buybacks, strict=True))
    return price_book(antam_sell=dict.fromkeys(DAYS, 1e6), antam_buyback=prices).margins[0]


def test_the_spread_is_ranked_among_the_earlier_days():
    earlier = [830_000 + 1000 * (n * 37 % 100) for n in range(300)]
    wide, narrow = spread_of([*earlier, 837_000]), spread_of([*earlier, 920_000])
    expected = percentileofscore([-price for price in earlier], -837_000, kind="strict")
    assert wide.above_pct_of_days == pytest.approx(expected)
    assert say_margin(wide, Wording("en")).endswith(
        "16.3%, wider than on 92% of days since Mar 2024."
    )
    assert "8,0%, lebih sempit daripada 90% hari" in say_margin(narrow, Wording("id"))


def test_only_a_record_is_wider_than_on_all_days():
    assert "99% of days" in say_margin(spread_of([8e5, *[9e5] * 299, 85e4]), Wording("en"))


def test_a_short_history_gives_the_value_alone():
    margin = spread_of([900_000] * 20)
    assert say_margin(margin, Wording("en")).endswith(": 10.0%.")
    assert describe_margins([margin])["spread_percentile"] is None


def test_the_premium_is_over_the_closes_of_the_day_before():
    def premium_pct(world):
        rates = {date(2024, 12, 30): 16_000, TODAY: 20_000}
        margins = price_book(gold_lbma_pm=world, usd_idr_jisdor=rates).margins
        return describe_margins(margins)["premium_pct"]

    expected = 100 * (1_515_000 / (2600 * 16_000 / 31.1034768) - 1)
    assert premium_pct({date(2024, 12, 30): 2600, TODAY: 3000}) == round(expected, 2)
    assert premium_pct({date(2024, 12, 20): 2600}) is None


def test_an_earlier_days_spread_is_not_given_as_todays():
    assert price_book(antam_buyback={date(2024, 5, 3): 1_200_000}).margins == []
