"""The price of a weight, its taxes, and the sentence on waiting."""

import tomllib
from datetime import date, datetime

import pytest
from pydantic import ValidationError

from schemas.buying_settings import BuyingSettings
from schemas.errors import InputRefusedError
from tasks.inform.buying.terms import ANTAM, SAVINGS, UBS, Fees, Taxes
from tasks.inform.buying.waiting import say_buy_or_wait
from tasks.inform.wording import Wording
from tests.inform.buying.examples import FIGURES, NOON, QUOTES, price_book


@pytest.mark.parametrize("expected", QUOTES)
def test_the_worked_examples(expected):
    quote = price_book().quote(expected[0])
    assert tuple(quote[name] for name in FIGURES) == expected
    assert all(type(quote[name]) is int for name in FIGURES[1:])
    assert quote["basis"] == ("collected" if expected[0] == 1 else "derived")


def test_every_weight_is_the_gold_in_it_and_a_fee():
    fees = [q["list_price"] - q["grams"] * 1_455_000 for q in price_book().quote_every_weight()]
    assert fees == [1000 * n for n in (80, 60, 60, 65, 75, 95, 112, 145, 212, 265, 320, 600)]


def test_a_collected_price_is_used_only_on_its_own_day():
    book = price_book(
        antam_bar_5g={NOON.date(): 7_400_000}, antam_bar_10g={date(2024, 12, 30): 14_000_000}
    )
    assert (book.buy(5).list_price, book.buy(5).basis) == (7_400_000, "collected")
    assert (book.buy(10).list_price, book.buy(10).basis) == (14_645_000, "derived")


def test_a_price_from_before_the_fees_began_is_approximate():
    book = price_book(antam_sell={date(2019, 9, 21): 763_000, date(2020, 11, 19): 970_000})
    old = book.buy(10, date(2019, 9, 22))
    assert (old.basis, old.list_price) == ("approximate", pytest.approx(7_205_000, rel=0.02))
    assert book.buy(10, date(2020, 11, 19)).basis == "derived"


def test_a_weight_that_is_not_sold_is_refused_with_the_list():
    with pytest.raises(InputRefusedError, match=r"no bar of 4 g\. Choose from 0\.5, 1, 2, .* 1000"):
        price_book().quote(4)


def test_tax_starts_above_the_threshold_so_a_larger_sale_can_pay_less():
    taxes = Taxes.on(NOON.date(), BuyingSettings())
    assert taxes.sell(5, 1_000_000) == (5_000_000, 0, 0, 5_000_000)
    assert taxes.sell(5, 1_001_000) == (5_005_000, 0, 10_000, 4_995_000)
    assert taxes.sell(10, 1_000_000) == (10_000_000, 0, 10_000, 9_990_000)
    assert taxes.sell(10, 1_001_000) == (10_010_000, 150_150, 10_000, 9_849_850)
    without = Taxes.on(date(2023, 4, 30), BuyingSettings(has_tax_number=False))
    assert (without.sell(10, 1_001_000).buyback_tax, without.on_purchase(1000)) == (300_300, 9)


def test_purchase_tax_and_stamp_duty_start_on_their_dates():
    def on(*day):
        return Taxes.on(date(*day), BuyingSettings())

    assert [on(2017, 10, day).on_purchase(1_000_000) for day in (1, 2)] == [0, 4500]
    duties = [taxes.sell(10, 900_000).stamp_duty for taxes in (on(2020, 12, 31), on(2021, 1, 1))]
    assert duties == [0, 10_000]


def test_the_two_thresholds_are_set_apart():
    def charges(**entry):
        settings = BuyingSettings(buyback_tax=[{"rate_pct": 1, **entry}])
        return Taxes.on(NOON.date(), settings).sell(6, 1_000_000)[1:3]

    assert charges() == (0, 10_000)
    assert charges(threshold_idr=0, stamp_duty_idr=6000) == (60_000, 6000)
    assert charges(stamp_duty_threshold_idr=10_000_000) == (0, 0)


def test_a_bullion_bank_withholds_less_from_its_date_unless_the_settings_say_otherwise():
    def withheld(day, *entries):
        settings = BuyingSettings(buyback_tax=entries)
        taxes = (Taxes.on(day, settings, product) for product in (ANTAM, UBS, SAVINGS))
        return [of.sell(10, 2_000_000).buyback_tax for of in taxes]

    assert withheld(date(2025, 7, 31)) == [300_000] * 3
    assert withheld(day := date(2025, 8, 1)) == [300_000, 300_000, 50_000]
    assert withheld(day, ubs := {"product": "ubs", "rate_pct": 0}) == [300_000, 0, 50_000]
    assert withheld(day, ubs, {"rate_pct": 1}) == [200_000, 0, 200_000]


def test_own_terms_take_over_from_their_first_date():
    settings = BuyingSettings(
        **tomllib.loads("""
        purchase_tax = [{since = 2025-08-01, rate_pct = 0}, {since = 2024-01-01, rate_pct = 0.35}]
        bar_fees = [{ since = 2025-01-01, fees_idr = { "1" = 70_000, "2.5" = 90_000 } }]
        """)
    )
    days = [date(2023, 4, 30), date(2023, 5, 1), date(2024, 1, 1), date(2025, 8, 1)]
    assert [Taxes.on(day, settings).purchase_ppm for day in days] == [4500, 2500, 3500, 0]
    assert Fees.on(days[-1], settings).derive_list_price(2.5, 1_070_000) == 2_590_000
    assert Fees.on(days[-2], settings).by_grams[1] == 60_000


@pytest.mark.parametrize(
    "written",
    [
        {"purchase_tax": [{"rate_pct": -1}]},
        {"purchase_tax": [{"rate_pct": 1}, {"rate_pct": 2}]},
        {"bar_fees": [{"fees_idr": {"5": 1}}]},
    ],
)
def test_terms_that_make_no_sense_are_refused(written):
    with pytest.raises(ValidationError):
        BuyingSettings(**written)


def sentence(language="en", **changes):
    row = {
        "as_of": datetime(2024, 12, 30, 15),
        "target_date": date(2024, 12, 31),
        "last_value": 1_500_000,
        "value": 1_497_040,
        "p_down": 0.62,
        "n_waits": 600,
        "wait_saving_pct": 0.08,
        "wait_saving_error_pct": 0.012,
    }
    return say_buy_or_wait(row | changes, Wording(language), 10, 9.9).replace("\u00a0", " ")


def test_the_sentence_gives_the_chance_the_saving_and_the_record():
    assert sentence() == (
        "Waiting looks a little cheaper: the chance of a lower price on Tue 31 Dec 2024 is 62%, "
        "and waiting is expected to save Rp 30,000 on 10 g; following such forecasts at 15:00 has "
        "saved 0.08% a purchase, which is small beside the buyback spread (9.9%)."
    )
    assert "menghemat Rp30.000 untuk 10 g" in sentence("id")
    assert "to cost Rp 20,000 more" in sentence(value=1_502_000)
    assert "no longer be on sale" in sentence(as_of=datetime(2024, 12, 30, 22))


@pytest.mark.parametrize(
    "changes",
    [
        {"value": 1_499_600},
        {"wait_saving_error_pct": 0.05},
        {"wait_saving_pct": -0.08},
        {"n_waits": 29},
        dict.fromkeys(["p_down", "n_waits", "wait_saving_pct", "wait_saving_error_pct"]),
    ],
)
def test_it_says_when_neither_day_is_better(changes):
    assert sentence(**changes).startswith("Buy when it suits you: ")


@pytest.mark.parametrize(
    ("value", "p_down", "p_up"),
    [(1_497_000, 0.48, 0.35), (1_497_000, 0.504, 0.3), (1_503_000, 0.55, 0.3)],
)
def test_no_advice_goes_against_the_chances(value, p_down, p_up):
    said = sentence(value=value, p_down=p_down, p_up=p_up)
    assert said.startswith("Buy when it suits you: ")
    assert f"that of a higher one is {p_up:.0%}" in said
    assert "expected to" not in said


def test_advice_to_buy_now_needs_a_likely_rise():
    assert sentence(value=1_503_000, p_down=0.2, p_up=0.6).startswith("Buying now looks")
    at_dawn = datetime(2024, 12, 31, 6)
    assert "now" not in sentence(value=1_503_000, p_down=0.2, p_up=0.6, as_of=at_dawn)


def test_there_is_no_spread_between_prices_of_different_days():
    assert price_book().spread_pct == pytest.approx(9.9, abs=0.01)
    assert price_book(antam_buyback={date(2021, 12, 30): 830_000}).spread_pct is None
