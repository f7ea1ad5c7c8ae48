"""`emas average` and `emas risk`, on a forecast that the real models made."""

import json
from datetime import date, datetime

import numpy as np
import pytest
from scipy import stats

from emas import Emas
from schemas.distribution import BAND_CHANCES
from schemas.errors import EmasError, InputRefusedError
from schemas.home import Home
from tasks.inform.answers.budget import measure_risk, read_stock
from tasks.inform.answers.paths import StepDistribution
from tests.commands import call
from tests.markets import QUICK_SETTINGS, fill_with_market, market
from tests.running import run_daily

pytestmark = pytest.mark.slow
MORNING = datetime(2023, 6, 14, 6)


@pytest.fixture(scope="module")
def forecast_home(tmp_path_factory):
    """The day's own price came after the forecast was made."""
    home = Home(tmp_path_factory.mktemp("budget"))
    fill_with_market(home, market(date(2022, 6, 1), MORNING.date()))
    home.settings_file.write_text(QUICK_SETTINGS.replace("antam_sell", "antam_sell,antam_buyback"))
    run_daily(home, MORNING)
    return home


@pytest.fixture
def api(forecast_home):
    return Emas(forecast_home.root)


def prices_and_bands(api, target):
    prices = api.observations(target).set_index("date")["value"]
    bands = api.forecast(target, "recommended").set_index("target_date")[list(BAND_CHANCES)]
    return prices[prices.index.day_of_week < 6], bands * prices.iloc[-1] / bands["value"].iloc[0]


def test_the_mean_of_one_day_is_that_days_forecast_moved_by_the_newest_price(api):
    _, bands = prices_and_bands(api, "antam_sell")
    answer = api.average("antam_sell", "2023-07-03", date(2023, 7, 3))
    assert [answer[band] for band in bands] == pytest.approx(bands.loc["2023-07-03"], rel=3e-4)


def test_known_prices_are_counted_in_and_narrow_the_range(api):
    prices, _ = prices_and_bands(api, "antam_sell")
    known = prices["2023-06-01":]
    month, rest = (api.average("antam_sell", f"2023-06-{day}", "2023-06-30") for day in ("01", 15))
    assert (month["n_known"], month["n_forecast"], rest["n_known"]) == (len(known), 14, 0)
    for band in BAND_CHANCES:
        assert month[band] == pytest.approx((known.sum() + 14 * rest[band]) / (len(known) + 14))
    past = api.average("antam_sell", "2023-05-01", "2023-05-31")
    assert past["lo95"] == past["hi95"] == pytest.approx(prices["2023-05"].mean())


def test_the_value_at_risk_is_the_loss_at_the_stored_bound(api, forecast_home):
    prices, bands = prices_and_bands(api, "antam_buyback")
    asked = ("risk", "--grams", "50.000", "--by", "2023-06-25", "--level", 97.5)
    printed = call(forecast_home, *asked, "--format", "json")
    answer = json.loads(printed[printed.index("{") :])
    loss = 50_000 * (prices.iloc[-1] - bands.loc["2023-06-24", "lo95"])
    assert answer["value_at_risk"] == pytest.approx(loss, abs=1)
    assert loss < answer["expected_shortfall"] < 1.5 * loss
    assert "There is a 2.5% chance that on Sat 24 Jun 2023" in call(forecast_home, *asked)
    assert "Ada peluang 2,5%" in call(forecast_home, *asked, EMAS_LANGUAGE="id")


def test_the_expected_shortfall_equals_scipys():
    reference = stats.logistic(4.6, 0.02)
    step = StepDistribution(*np.exp(reference.ppf(list(BAND_CHANCES.values()))))
    bound = reference.ppf(0.01)
    beyond = reference.expect(np.exp, lb=4, ub=bound, conditional=True)
    assert measure_risk(step, 100, 99) == pytest.approx((100 - np.exp(bound), 100 - beyond), 1e-3)


@pytest.mark.parametrize(
    ("ask", "error", "words"),
    [
        (lambda e: e.average("antam_sell", "2023-07-01", "2024-07-01"), 2, "past the horizon"),
        (lambda e: e.average("antam_sell", "2023-07-02", "2023-07-01"), 2, "Swap them"),
        (lambda e: e.average("antam_sell", "2023-07-02", "2023-07-02"), 2, "has no price"),
        (lambda e: e.average("antam_sell", "0001-01-01", "0001-01-01"), 2, "has no price"),
        (lambda e: e.average("antam", "2023-07-01", "2023-07-03"), 2, "Unknown series"),
        (lambda e: e.average("gold_lbma_pm", "2023-07-01", "2023-07-03"), 1, "emas run"),
        (lambda e: e.risk(10, by="2024-07-01"), 2, "past the horizon"),
        (lambda e: e.risk(10, by="2023-06-14"), 2, "Ask about 2023-06-15"),
        (lambda e: e.risk(10, by="2023-06-20", level=0.99), 2, "such as 95 or 99"),
    ],
)
def test_a_question_with_no_answer_names_the_remedy(api, ask, error, words):
    with pytest.raises(EmasError, match=words) as raised:
        ask(api)
    assert isinstance(raised.value, InputRefusedError) == (error == 2)


@pytest.mark.parametrize("typed", ["12.500", "0", "-5", "much", 0, -1.0, float("nan"), "9" * 400])
def test_an_unclear_weight_is_refused(typed):
    with pytest.raises(InputRefusedError, match="Write it as 12500"):
        read_stock(typed)


def test_a_stock_is_read_as_people_write_it():
    typed = ["50000", "50,000", "50kg", 50_000, "12.5", 12.125, "0,125"]
    assert list(map(read_stock, typed)) == [50_000] * 4 + [12.5, 12.125, 0.125]
