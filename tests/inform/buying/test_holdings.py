"""What bars are worth, their return, and the price at which they break even."""

from dataclasses import replace
from datetime import date, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from tasks.inform.buying.break_even import find_break_even_price
from tasks.inform.buying.holdings import rise_of_prices, value_holdings, yearly_return_pct
from tasks.inform.buying.ledger import Lot, read_lots
from tasks.inform.buying.telling import explain_holdings
from tasks.inform.buying.terms import ANTAM, SAVINGS
from tasks.inform.wording import Wording
from tasks.ingest.parsing.unreadable import UnreadableError
from tests.inform.buying.examples import HOLDINGS, NOON, VALUES, price_book, values_of
from warehouse.prices import Posting

TODAY, MAY_3 = NOON.date(), date(2024, 5, 3)


def test_the_worked_example():
    answer = value_holdings(read_lots(HOLDINGS.encode())[0], price_book())
    assert values_of(answer) == VALUES
    assert [lot["paid_basis"] for lot in answer["lots"]] == ["derived", "given"]
    assert [lot["p_break_even_3m"] for lot in answer["lots"]] == [1, None]
    assert answer["warnings"] == []


def test_each_bar_is_taxed_as_if_sold_alone():
    total = value_holdings([Lot(2, MAY_3, 5), Lot(3, MAY_3, 5)], price_book())["total"]
    assert total["worth"] == 2 * 6_815_000


def test_savings_are_valued_and_sold_with_their_own_withholding():
    day = date(2025, 9, 1)
    book = price_book(pegadaian_savings_buyback={day: 2_000_000})
    book = replace(book, as_of=datetime(2025, 9, 1, 12))
    bought = Lot(2, date(2025, 1, 2), 20, 30_000_000, product=SAVINGS)
    answer = value_holdings([bought, Lot(3, day, 10, is_sale=True)], book)
    assert answer["total"]["worth"] == answer["sales"][0]["received"] == 20_000_000 - 60_000
    said = " ".join(explain_holdings(answer, book, Wording("en")))
    assert "Pegadaian savings: 0.25% is withheld" in said


@pytest.mark.parametrize(
    ("movements", "due"),
    [
        ({"2022-03-01": 50, "2023-09-01": 50}, (2.5, 3_412_500, "2024-08-20")),
        ({"2024-01-12": 85, "2024-12-30": 15}, (2.5, 3_412_500, "2024-12-31")),
        ({"2024-01-13": 85}, (0, 0, "2025-01-01")),
        ({"2022-03-01": 84.9}, (0, 0, "None")),
        ({"2022-03-01": 100, "2024-03-01": -20, "2024-03-02": 20}, (0, 0, "2025-02-19")),
        ({"2022-03-01": 100, "2024-03-01": -10}, (2.25, 3_071_250, "2023-02-18")),
    ],
)
def test_zakat_is_due_once_the_nisab_has_been_held_for_a_lunar_year(movements, due):
    lots = [
        Lot(row, date.fromisoformat(day), abs(grams), 10**8, product=ANTAM, is_sale=grams < 0)
        for row, (day, grams) in enumerate(movements.items())
    ]
    answer = value_holdings(lots, price_book())
    zakat = answer["zakat"]
    assert (zakat["due_grams"], zakat["due_idr"], str(zakat["due_from"])) == due
    said = " ".join(explain_holdings(answer, price_book(), Wording("en")))
    assert ("No zakat is due" in said, "BAZNAS" in said) == (not due[0], due[2] != "None")


def test_a_day_with_no_posting_has_the_price_before_it():
    sunday = value_holdings([Lot(2, date(2024, 5, 5), 1)], price_book())
    assert sunday["total"]["paid"] == 1_303_250


@pytest.mark.parametrize(
    ("grams", "paid", "hint"),
    [
        (10, 1_250_000, "the price a gram"),
        (0.5, 1_360_000, "the price a gram"),
        (10, 12_500, "thousands were left off"),
        (10, 25_000_000, "Check the price"),
    ],
)
def test_a_price_far_from_that_days_is_used_with_a_warning(grams, paid, hint):
    answer = value_holdings([Lot(7, MAY_3, grams, paid)], price_book())
    (warning,) = answer["warnings"]
    assert warning.startswith("In row 7")
    assert hint in warning
    assert answer["total"]["paid"] == paid


@pytest.mark.parametrize(
    ("lot", "cause"),
    [
        (Lot(7, date(2025, 1, 1), 1, 1_500_000), "in the future"),
        (Lot(7, date(2021, 12, 29), 1), "before the stored history, which starts on 2021-12-30"),
        (Lot(7, date(2023, 1, 1), 1), "has no stored price"),
        (Lot(7, MAY_3, 4), "no bar of 4 g"),
    ],
)
def test_a_bar_that_cannot_be_valued_is_refused_by_its_row(lot, cause):
    with pytest.raises(UnreadableError, match=f"row 7, .*{cause}"):
        value_holdings([lot], price_book())


def test_a_bar_from_before_the_history_needs_only_its_price():
    answer = value_holdings([Lot(2, date(2005, 1, 3), 1, 140_000)], price_book())
    assert (answer["total"]["gain"], answer["warnings"]) == (1_225_000, [])


def test_the_yearly_return_is_the_internal_rate():
    payments = [(date(2021, 12, 30), 8_864_713), (MAY_3, 710_000)]

    def surplus(rate):
        grown = (paid * (1 + rate) ** ((TODAY - day).days / 365.25) for day, paid in payments)
        return sum(grown) - 14_117_750

    expected = 100 * brentq(surplus, 0, 1)
    assert yearly_return_pct(payments, 14_117_750, TODAY) == pytest.approx(expected, abs=0.005)
    assert yearly_return_pct([(date(2020, 12, 31), 10_000)], 14_641, TODAY) == 10
    assert yearly_return_pct([(date(2024, 12, 1), 100)], 90, TODAY) is None


def test_inflation_is_chained_year_on_year():
    rates = {date(2022, 12, 1): 5.0, date(2023, 12, 1): 3.0, date(2024, 12, 1): 1.0}
    postings = [Posting(*rate) for rate in rates.items()]
    assert rise_of_prices(postings, date(2021, 12, 31), TODAY) == pytest.approx(1.05 * 1.03 * 1.01)
    assert rise_of_prices(postings, date(2021, 6, 1), TODAY) is None
    assert rise_of_prices(postings, TODAY, date(2025, 6, 1)) is None
    lots = [Lot(2, date(2022, 12, 31), 1, 1_000_000)]
    total = value_holdings(lots, price_book(inflation_yoy=rates))["total"]
    assert total["yearly_inflation_pct"] == pytest.approx(2, abs=0.015)


@given(
    st.lists(st.sampled_from([0.5, 5, 10, 25]), min_size=1, max_size=3),
    st.integers(900, 1100),
    st.integers(900_000, 1_100_000),
)
def test_the_break_even_price_is_the_first_that_fetches_enough(weights, thousands, paid_a_gram):
    # The 5 g and 10 g bars each meet a threshold in the middle of these prices.
    taxes, price, paid = price_book().taxes(), 1000 * thousands, int(paid_a_gram * sum(weights))
    found = find_break_even_price(weights, paid, taxes, price)
    while sum(taxes.sell(grams, price).to_receive for grams in weights) < paid:
        price += 1000
    assert found == price
