"""The product's claims, on fifteen years of real prices."""

from collections import Counter
from dataclasses import replace
from datetime import date, datetime, time

import numpy as np
import pandas as pd
import pytest

from benchmarks import accuracy, proposals
from benchmarks.drift_detection import measure_delays
from schemas.home import Home
from schemas.mode import Period
from schemas.series import BUILT_IN_SERIES, GOLD_QUOTE
from schemas.settings import AlertSettings
from tasks.forecast.evaluation.metrics import interval_score
from tasks.inform.monitoring.alerting import replay_alerts
from tests.commands import call
from tests.markets import assess_all
from warehouse.api import Emas
from warehouse.observations import read_spans
from warehouse.published import open_published

END, YEARS = datetime(2025, 1, 2), Period(date(2020, 1, 1), date(2024, 12, 31))


@pytest.fixture(scope="module")
def imported(tmp_path_factory, real_data):
    home = Home(tmp_path_factory.mktemp("real"))
    assert "106 decisions from 2016-04-21" in call(home, "import", real_data / "history")
    return home


@pytest.fixture(scope="module")
def spans(imported):
    with open_published(imported) as warehouse:
        return read_spans(warehouse, BUILT_IN_SERIES, END)


@pytest.fixture(scope="module")
def antam(spans):
    return assess_all(spans, END, YEARS, horizon=75)["antam_sell"]


def recommended(assessment):
    return assessment.scores.query("model == 'recommended'").set_index("step")


def test_the_history_loads_whole_with_nothing_in_quarantine(imported):
    api = Emas(imported.root)
    found = api.sql(
        "SELECT series, count(*), min(date)::VARCHAR, arg_max(value, date) "
        "FROM observations GROUP BY 1"
    )
    assert {series: tuple(rest) for series, *rest in found.to_numpy()} == {
        "antam_sell": (4432, "2010-01-04", 1_515_000),
        "antam_buyback": (2941, "2015-11-25", 1_365_000),
        "usd_idr_sell": (3922, "2009-01-05", 16_242.81),
        "usd_idr_buy": (3922, "2009-01-05", 16_081.19),
        "usd_idr_jisdor": (2821, "2013-05-20", 16_157),
        "inflation_yoy": (192, "2009-01-01", 1.57),
        "bi_rate": (156 + 102, "2010-01-31", 6),
        "bi_7day_repo": (4, "2016-04-21", 5.25),
        "gold_lbma_pm": (5533, "2002-12-02", 2609.1),
        "gold_spot_close": (4122, "2009-01-02", 2624.61),
        "gold_futures_close": (4023, "2009-01-02", 2629.2),
    }
    assert api.view("quarantine").empty
    daily = api.daily().set_index("date")
    assert (daily.loc["2011-12-16", "antam_sell"], daily.loc["2016-07-29", "bi_rate"]) == (
        560_000,
        6.5,
    )


def test_parity_halves_the_naive_error_on_1516_postings(antam):
    parity = antam.scores.set_index(["model", "step"]).loc["parity", 1]
    assert (parity["n"], round(parity["naive_smape"], 2)) == (1516, 0.49)
    assert parity["ratio_to_naive"] <= 0.40


def test_recommended_is_better_than_naive_at_step_1_and_no_worse_later(antam, spans):
    ratios = recommended(antam)["ratio_to_naive"]
    assert ratios[1] <= 0.40
    assert (ratios[[6, 25, 75]] <= 1).all()
    world = assess_all(spans, END, YEARS, horizon=75, targets="gold_lbma_pm")["gold_lbma_pm"]
    assert (recommended(world)["ratio_to_naive"][[1, 6, 25, 75]] <= 1.02).all()


@pytest.mark.parametrize(
    ("missing", "limit"),
    [(["gold_spot_close"], 0.6), (["gold_spot_close", "gold_futures_close"], 0.77)],
)
def test_it_still_beats_naive_with_an_earlier_world_price(spans, missing, limit):
    assessed = assess_all(spans[~spans["series"].isin(missing)], END, YEARS, horizon=1)
    assert recommended(assessed["antam_sell"])["ratio_to_naive"][1] <= limit


@pytest.fixture(scope="module")
def spans_with_quotes(spans, tmp_path_factory, real_data):
    home = Home(tmp_path_factory.mktemp("hourly"))
    call(home, "import", real_data / "hourly", "--zone", "Europe/Athens")
    with open_published(home) as warehouse:
        return pd.concat([spans, read_spans(warehouse, [GOLD_QUOTE], END)])


@pytest.mark.parametrize(("hour", "limit"), [(15, 0.93), (22, 0.59), (6, 0.355), (7, 0.33)])
def test_hourly_quotes_give_skill_at_every_hour(spans_with_quotes, hour, limit):
    period = replace(YEARS, asked_at=time(hour))
    scores = recommended(assess_all(spans_with_quotes, END, period, horizon=1)["antam_sell"]).loc[1]
    assert limit - 0.07 < scores["ratio_to_naive"] <= limit, "far better would be a leak"
    # Bounds are prices that can be posted, and a price on a bound counts as inside.
    assert 79 <= scores["coverage80"] <= 88


def test_its_intervals_hold_overall_and_in_each_year(antam):
    scores = recommended(antam).loc[[1, 6]]
    assert scores["coverage80"].between(79, [87, 84]).all()
    assert scores["coverage95"].between(93, 97).all()
    first = next(antam.issued.outcomes(antam.plan.history, END))
    is_inside = (first.bands[1, :, -1] <= first.actuals) & (first.actuals <= first.bands[2, :, -1])
    years = first.dates.astype("datetime64[Y]")
    assert all(0.78 <= is_inside[years == year].mean() <= 0.9 for year in np.unique(years))


def test_large_moves_get_wide_ranges_and_the_nights_news_lasts(antam):
    rows = accuracy.outcomes(antam)
    large = accuracy.summarise(rows[(rows["value"] / rows["last"] - 1).abs() > 0.015])
    assert large["n"] > 50 and large["coverage80"] >= 68 and large["coverage95"] >= 90
    assert (recommended(antam)["ratio_to_naive"][[12, 25]] <= [0.96, 0.975]).all()


def test_its_far_intervals_score_well_and_its_chances_of_a_rise_come_true(antam):
    outcomes = list(antam.issued.outcomes(antam.plan.history, END))
    for step, limits in {25: (13.5, 21.5), 75: (24, 42)}.items():
        actuals = np.log(outcomes[step - 1].actuals)
        bounds = np.log(outcomes[step - 1].bands[1:, :, -1]).reshape(2, 2, -1)
        for level, (low, high), limit in zip((80, 95), bounds, limits, strict=True):
            assert 100 * interval_score(actuals, low, high, level) <= limit
    assert (recommended(antam)["coverage95"][[25, 75]] >= 92).all()
    origins = antam.issued.states
    came = antam.plan.history.actuals(origins.target_dates(np.array([1]))[:, 0], END)
    said, rose = antam.issued.chances["p_up"], came > origins.last_values
    by_fifth = pd.Series(said - rose).groupby(said // 0.2).agg(["mean", "size"])
    assert (by_fifth.query("size >= 100")["mean"].abs() < 0.07).tolist() == [True] * 4
    falls = antam.issued.chances["p_down"] - (came < origins.last_values)
    assert np.mean((said - rose) ** 2 + falls**2) <= 0.21


def test_the_accuracy_benchmark_finds_the_buybacks_spells_of_holding(imported, monkeypatch, capsys):
    monkeypatch.setenv("EMAS_HOME", str(imported.root))
    accuracy.main(["spells", "hours", "--spells-from", "2019-01-01", "--to", "2019-12-31"])
    printed = capsys.readouterr().out
    (row,) = (line for line in printed.splitlines() if line.startswith("antam_buyback"))
    worst, unfiltered = map(float, row.split()[-2:])
    assert worst <= 2.1 < 2.3 < unfiltered
    assert "there are no hourly quotes" in printed


def test_drift_alerts_are_rare_and_planted_faults_are_found_soon(antam):
    alerts = [
        a
        for a in replay_alerts(antam, AlertSettings())
        if (a.kind, a.model) == ("smape_drift", "recommended")
    ]
    assert max(Counter(alert.opened_at.year for alert in alerts).values()) <= 2
    rows = antam.first_steps().query("model in ('naive', 'recommended') and target_date >= '2020'")
    delays = {fault: np.median(of) for fault, of in measure_delays(rows, "antam_sell", 30).items()}
    assert delays.pop("skill lost") <= 10
    assert max(delays.values()) <= 5


def test_gap_filling_is_not_measured_on_a_target_without_gaps(spans, monkeypatch, capsys):
    monkeypatch.setattr(proposals, "TARGETS", ("gold_lbma_pm",))
    proposals.gaps(spans)
    assert capsys.readouterr().out == "gold_lbma_pm: no real gaps, so nothing is hidden\n"
