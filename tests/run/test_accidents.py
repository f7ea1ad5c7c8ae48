"""A home that loses its warehouse, or whose clock is wrong for a run."""

import os
import shutil
from datetime import date, datetime, timedelta

import pytest

from flows.runtime.catch_up import last_started
from schemas.common.clock import JAKARTA, now
from schemas.errors import EmasError
from tasks.ingest.fetching.archive import keep
from tasks.run import in_process
from tests.commands import call
from tests.markets import fill_with_market, market
from tests.running import run_collect, run_daily
from tests.webhook import TOKEN, webhook
from warehouse.api import Emas

pytestmark = pytest.mark.slow
TODAY = datetime(2023, 6, 20, 6)
MORNING = "Gold price forecast"


@pytest.fixture
def hook(home, at, settings):
    """The channel and the monitor of a small home, which has had today's run."""
    at(TODAY)
    fill_with_market(home, market(date(2023, 1, 1)))
    no_sources = "".join(f"sources.{site}.enabled = false\n" for site in settings.sources.sites)
    with webhook() as hook:
        home.settings_file.write_text(
            f'targets = "antam_sell"\ndrivers = "gold_spot_close"\nmodels = "naive"\n{no_sources}'
            f'horizon = 1\nbacktest_years = 0\n[alerts]\nurls = "{hook.url}"\n'
            f'heartbeat_url = "{hook.heartbeat_url}"\nmorning_message = true\n'
        )
        run_daily(home)
        yield hook


def list_open_alerts():
    return set(Emas().sql("SELECT kind FROM alerts WHERE resolved_at IS NULL")["kind"])


def test_a_home_that_has_lost_its_warehouse_stops_until_it_is_restored(home, hook, at):
    (backup,) = home.backups.iterdir()
    home.published_file.unlink()
    home.private_file.unlink()
    at(TODAY + timedelta(1))
    with pytest.raises(EmasError, match="emas restore"):
        run_daily(home)
    assert "emas restore" in hook.received[-1]["message"]
    assert hook.pings[1:] == [f"/{TOKEN}/fail"]

    shutil.rmtree(home.private_file.parent)
    for command in (["forecast"], ["withdraw", 1]):
        assert "emas restore" in call(home, *command, status=1)
    assert list(home.backups.iterdir()) == [backup]
    call(home, "restore", backup)
    assert run_daily(home).run_id == 2


@pytest.mark.parametrize("days_ahead", [30, 730])
def test_a_run_with_the_clock_ahead_does_no_lasting_harm(home, hook, at, days_ahead):
    keep(home.raw_replies / "kontan", b"A reply.", b"one", now())
    home.reports.mkdir(exist_ok=True)
    (report := home.reports / "run-1.html").touch()
    os.utime(report, ((TODAY - timedelta(2)).replace(tzinfo=JAKARTA).timestamp(),) * 2)
    files = [report, *home.raw_replies.rglob("*.gz"), *home.backups.iterdir()]
    at(TODAY + timedelta(days_ahead))
    for _ in range(2):
        run_daily(home, collect=in_process.collect)
    assert "stale_series" in list_open_alerts()
    assert all(file.exists() for file in files)

    for day in (1, 2, 3):
        at(TODAY + timedelta(day))
        assert last_started(home, "live") < now()
        run = run_daily(home)
        assert set(Emas().forecast()["run_id"]) == {run.run_id}
        assert "stale_series" not in list_open_alerts()
    told = [title for title in hook.titles if "wrong_clock" in title]
    assert told == ["emas alert: wrong_clock", "emas resolved: wrong_clock"]

    n_mornings = hook.titles.count(MORNING)
    at(TODAY + timedelta(days_ahead))
    run_daily(home)
    assert hook.titles.count(MORNING) == n_mornings + 1


def test_live_scores_are_stored_once_for_each_new_price(home, hook, at, monkeypatch):
    monkeypatch.setattr("tasks.inform.monitoring.alerting._LIVE_SCORING_WINDOW", timedelta(0))
    for day in range(2):
        for hours in (4.5, 13.5):
            at(TODAY + timedelta(day, hours=hours))
            run_collect(home)
        at(TODAY + timedelta(day + 1))
        run_daily(home)
    count = "SELECT count(DISTINCT run_id) AS n FROM {} WHERE kind = 'live'"
    stored, shown = (
        Emas().sql(count.format(of))["n"][0] for of in ("store.scores", "metric_history")
    )
    assert (stored, shown) == (2, 6)
