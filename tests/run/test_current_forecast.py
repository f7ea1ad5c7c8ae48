"""Every reader agrees on which forecast is current, also after trials and wrong clocks."""

from datetime import date, datetime, timedelta

import pytest

from flows.runtime.catch_up import last_started
from schemas.common.clock import now
from tests.markets import fill_with_market, market
from tests.running import run_daily
from warehouse.api import Emas
from warehouse.published import open_published
from warehouse.runs import finish_run, start_run
from warehouse.writer import open_writer

pytestmark = pytest.mark.slow
TODAY = datetime(2023, 6, 20, 6)


@pytest.fixture
def small_home(home, at):
    fill_with_market(home, market(date(2023, 1, 1)))
    home.settings_file.write_text(
        'targets = "antam_sell"\ndrivers = "gold_spot_close"\n'
        'models = "naive,drift,recommended"\nhorizon = 6\nbacktest_years = 0\n'
    )
    at(TODAY)
    return home


def current_origins():
    api = Emas()
    views = (api.forecast(), api.view("latest_forecasts"), api.view("next_price"))
    odds = api.odds("antam_sell", by="2023-12-31", above=1e6)
    return {odds["as_of"], *(as_of for view in views for as_of in view["as_of"])}


def test_a_trial_or_a_rehearsal_never_replaces_a_fuller_run_of_that_day(small_home, at):
    full = run_daily(small_home)
    at(TODAY + timedelta(hours=1))
    run_daily(small_home, horizon=2)
    run_daily(small_home, models=["parity", "recommended"])
    run_daily(small_home, TODAY + timedelta(hours=5))
    assert current_origins() == {full.as_of}
    of_record = Emas().sql("SELECT DISTINCT run_id FROM forecast_errors WHERE is_of_record")
    assert of_record["run_id"].tolist() == [full.run_id]


def test_a_trial_counts_as_the_days_only_run_and_so_do_narrower_settings(
    small_home, at, monkeypatch
):
    run_daily(small_home)
    at(TODAY + timedelta(1))
    trial = run_daily(small_home, horizon=2)
    assert current_origins() == {trial.as_of}
    monkeypatch.setenv("EMAS_HORIZON", "1")
    narrowed = run_daily(small_home)
    assert current_origins() == {narrowed.as_of}


def test_a_run_dated_after_now_is_not_todays(small_home, at):
    real = run_daily(small_home)
    at(TODAY + timedelta(30))
    run_daily(small_home)
    at(TODAY + timedelta(hours=1))
    assert current_origins() == {real.as_of}
    assert last_started(small_home, "live") <= real.as_of


@pytest.mark.parametrize(
    ("days", "misdated_days"),
    [
        ([0, 1, 4.5, 2, 3, 4, 5], [4.5]),
        ([0, 1, 700, 701, 702, 2], [700, 701, 702]),
        # The clock was behind for one run, which takes nothing from the runs before it.
        ([0, 1, 2, 3, 0.5, 4], []),
        ([0, 1, 2, 3, -9000, 4], []),
    ],
)
def test_a_misdated_run_is_known_even_once_its_date_has_come(
    home, settings, at, days, misdated_days
):
    with open_writer(home, settings) as writer:
        for day in days:
            at(TODAY + timedelta(day))
            finish_run(writer, start_run(writer, "live", now(), "{}", "test"))
        writer.publish()
    with open_published(home) as published:
        found = published.rows("FROM store.misdated_runs ORDER BY 1")
    assert [days[run_id - 1] for (run_id,) in found] == misdated_days
