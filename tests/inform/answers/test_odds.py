"""`emas odds` and the views of the odds, on forecasts that the real models made."""

import json
import subprocess
import sys
from datetime import date, datetime
from functools import cache

import numpy as np
import pytest
from typer.testing import CliRunner

from flows.cli import app
from schemas.distribution import BAND_CHANCES
from schemas.errors import EmasError, InputRefusedError
from tasks.forecast.fits.storage import store_assessment
from tests.commands import ROOT, call
from tests.markets import assess_all, market, spans_of
from warehouse.api import Emas
from warehouse.runs import start_run

pytestmark = pytest.mark.slow
MORNING, EVENING = datetime(2023, 6, 27, 6), datetime(2023, 6, 27, 20)


@cache
def assessed(as_of, horizon):
    return assess_all(spans_of(market()), as_of, horizon=horizon)["antam_sell"]


def issue(writer, as_of=MORNING, kind="live", horizon=75):
    run = start_run(writer, kind, as_of, "{}", "test")
    store_assessment(writer, run, assessed(as_of, horizon))
    writer.publish()


@pytest.fixture
def api(writer):
    issue(writer)
    return Emas()


def odds(*args):
    result = CliRunner().invoke(app, ["odds", *map(str, args)], catch_exceptions=False)
    return result.stdout


def test_a_published_edge_has_its_own_chance_and_reaching_it_is_likelier(api):
    rows = api.forecast("antam_sell", "recommended").set_index("step")
    for row in rows.loc[[1, 2, 9, 40, 75]].itertuples():
        for side, edge, chance in [
            ("below", row.lo95, 0.025),
            ("below", row.lo80, 0.1),
            ("above", row.hi80, 0.1),
            ("above", row.hi95, 0.025),
        ]:
            answer = api.odds("antam_sell", by=row.target_date, **{side: edge})
            assert answer["on_date"] == chance
            if row.Index > 2:
                assert 1.3 * chance < answer["by_date"] < 2.3 * chance


def test_a_rehearsal_of_the_future_is_the_newest_only_until_another_run_follows(writer):
    issue(writer, EVENING)
    writer.execute("UPDATE store.runs SET finished_at = '2023-06-26'")
    issue(writer, MORNING)
    api = Emas()
    assert api.odds("antam_sell", by="2023-07-31", above=1e6)["as_of"] == MORNING
    for newest in (api.forecast(), api.view("latest_forecasts"), api.view("next_price")):
        assert set(newest["as_of"]) == {MORNING}
    assert set(api.forecast(as_of=EVENING)["as_of"]) == {EVENING}


def test_the_odds_at_the_last_price_are_the_stored_directions(api):
    (row,) = api.view("direction_odds").itertuples()
    up, down = (
        api.odds("antam_sell", by=row.target_date, **{side: row.last_value})
        for side in ("above", "below")
    )
    assert (up["on_date"], down["on_date"]) == (row.p_up, row.p_down)
    assert up["by_date"] == down["by_date"] == 1


def test_the_command_answers_in_a_sentence_and_in_json_as_the_api_does(api):
    price = round(api.view("direction_odds")["last_value"][0] * 1.03, -4)
    asked = ("antam_sell", "--above", f"{price / 1e6}jt".replace(".", ","), "--by", "2023-08-05")
    answer = json.loads(odds(*asked, "--format", "json"))
    # A Sunday has Saturday's price.
    on_sunday = api.odds("antam_sell", above=price, by=date(2023, 8, 6))
    assert (answer["on_date"], answer["by_date"]) == (on_sunday["on_date"], on_sunday["by_date"])
    assert f"above {price:,.0f} IDR/g on 2023-08-05 is {answer['on_date']:.0%}" in odds(*asked)


def test_a_far_date_and_a_passed_price_get_plain_answers(api):
    far = api.odds("antam_sell", above="5jt", by="2030-01-01")
    assert (far["on_date"], far["by_date"]) == (None, None)
    assert "past the horizon of the forecast, which ends on 2023-09-21" in far["answer"]
    assert "is already below 5,000,000" in odds(
        "antam_sell", "--below", "5jt", "--by", "2023-08-05"
    )


@pytest.mark.parametrize(
    ("asked", "error", "words"),
    [
        ({"below": "1jt"}, InputRefusedError, "either --above or --below"),
        ({"above": None}, InputRefusedError, "either --above or --below"),
        ({"by": "2023-06-26"}, InputRefusedError, "Ask about 2023-06-27 or later"),
        ({"by": "soon"}, InputRefusedError, "not a date"),
        ({"target": "antam"}, InputRefusedError, "Unknown series"),
        ({"target": "gold_lbma_pm"}, EmasError, "emas run --targets gold_lbma_pm"),
    ],
)
def test_a_question_with_no_answer_names_the_remedy(api, asked, error, words):
    with pytest.raises(error, match=words):
        api.odds(**{"target": "antam_sell", "above": "1jt", "by": "2023-07-01"} | asked)


def test_a_forecast_without_stored_chances_has_odds_and_paths_too(api, writer):
    before = api.odds("antam_sell", above="1jt", by="2023-08-05")["on_date"]
    writer.execute("UPDATE store.forecast_paths SET p_up = NULL, p_down = NULL")
    writer.publish()
    assert api.odds("antam_sell", above="1jt", by="2023-08-05")["on_date"] == before
    assert api.paths("antam_sell", 3).shape == (75, 3)


def test_paths_are_seeded_and_agree_with_the_stored_bounds(api):
    paths, rows = api.paths("antam_sell"), api.forecast("antam_sell", "recommended")
    assert (paths.shape, paths.index.tolist()) == ((75, 1000), rows["target_date"].tolist())
    for band, chance in BAND_CHANCES.items():
        np.testing.assert_allclose(paths.quantile(chance, axis=1), rows[band], rtol=0.001)
    assert paths.equals(api.paths("antam_sell"))
    assert not paths.equals(api.paths("antam_sell", seed=1))
    moves = np.diff(np.log(paths), axis=0)
    assert abs(np.corrcoef(moves[20], moves[21])[0, 1]) < 0.15
    with pytest.raises(InputRefusedError, match="whole number from 1"):
        api.paths("antam_sell", 0)


def test_a_later_refresh_gives_the_next_price_and_the_daily_run_the_rest(api, writer):
    far = api.odds("antam_sell", above="1jt", by="2023-08-05")
    issue(writer, EVENING, "intraday", horizon=1)
    (row,) = api.sql("FROM direction_odds WHERE kind = 'intraday'").itertuples()
    near = api.odds("antam_sell", above=row.last_value, by="2023-06-28")
    assert (near["on_date"], near["as_of"]) == (row.p_up, EVENING)
    assert api.odds("antam_sell", above="1jt", by="2023-08-05")["on_date"] == far["on_date"]


@pytest.mark.parametrize("command", ["odds antam_sell --above 2jt --by 2023-08-05", "forecast"])
def test_a_command_that_only_reads_loads_no_heavy_library(api, command):
    script = (
        "import sys; from flows.cli import app\n"
        f"app({command.split()}, standalone_mode=False)\n"
        "assert not {'scipy', 'pandas', 'prefect', 'holidays'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], cwd=ROOT, check=True, capture_output=True)


@pytest.mark.parametrize("flag", ["--run", "--steps"])
def test_a_number_too_large_for_the_warehouse_is_refused(api, home, flag):
    assert flag in call(home, "forecast", flag, 10**40, status=2)


def test_the_calibration_view_counts_prices_under_each_quantile(api):
    backtest = assessed(MORNING, 75).backtest
    dates = backtest.states.target_dates(backtest.steps[5:6])[:, 0]
    actuals = assessed(MORNING, 75).plan.history.actuals(dates, MORNING)
    bands = np.array(backtest.bands["recommended"])[[3, 1, 0, 2, 4], :, 5][:, actuals > 0]
    rows = api.sql("FROM calibration WHERE model = 'recommended' AND step = 6 ORDER BY nominal_pct")
    actuals = actuals[actuals > 0]
    shares = (actuals < bands).mean(axis=1) + [0, 0, 0.5, 1, 1] * (actuals == bands).mean(axis=1)
    assert rows["observed_pct"].tolist() == pytest.approx((100 * shares).tolist())
    assert rows["independent_n"][0] == pytest.approx(rows["n"][0] / 6, rel=0.1)
