"""Which runs speak for today, and the order in which a run ends."""

import os
from datetime import date, datetime
from pathlib import Path

import pandas as pd
import pytest

from flows.runtime.catch_up import last_started
from schemas.errors import EmasError
from schemas.mode import Mode
from schemas.settings import load_settings
from tasks.forecast.tuning.chosen import ChosenParams
from tasks.inform.monitoring.delivery import send
from tasks.inform.monitoring.findings import Finding
from tasks.run import housekeeping, in_process, stages
from tasks.run.life_cycle import open_run, request_run
from tasks.run.workers import THIS_PROCESS
from tests.commands import call
from tests.markets import fill_with_market, market
from tests.running import run_collect, run_daily
from tests.webhook import TOKEN, webhook
from warehouse.api import Emas
from warehouse.tuning import Decision, append_decision
from warehouse.writer import open_writer

pytestmark = pytest.mark.slow
MORNING = "Gold price forecast"
CURRENT_VIEWS = (
    "leaderboard",
    "panel",
    "track_record",
    "latest_granger_tests",
    "latest_forecasts",
    "next_price",
    "(FROM forecast_errors WHERE is_of_record)",
)


def june(day, minute=0):
    return datetime(2023, 6, day, 6, minute)


@pytest.fixture
def hook(home, at):
    """The channel and the monitor of a small home, on the morning of 20 June."""
    fill_with_market(home, market(date(2023, 1, 1)))
    at(june(20))
    with webhook() as hook:
        home.settings_file.write_text(
            'targets = "antam_sell,gold_lbma_pm"\ndrivers = "gold_spot_close"\nmodels = "naive"\n'
            f'horizon = 1\nbacktest_years = 1\n[alerts]\nurls = "{hook.url}"\n'
            f'heartbeat_url = "{hook.heartbeat_url}"\nmorning_message = true\n'
        )
        yield hook


def run_with_granger_tests(home, as_of=None, **flags):
    with open_run(request_run(home, Mode.at("live", as_of), **flags)) as run:
        forecasts = in_process.forecast_targets(run)
        plans = [forecast.assessment.plan for forecast in forecasts]
        tests = {of.target: stages.run_granger_tests(run, THIS_PROCESS, of) for of in plans}
        stages.commit(run, forecasts, tests)
    return run.record


def fail(run):
    raise EmasError("It broke.")


def test_a_run_over_some_targets_is_not_the_days_run(home, hook):
    run_daily(home, targets=["gold_lbma_pm"])
    assert (hook.titles, hook.pings, last_started(home, "live")) == ([], [], None)
    assert "FAILED" in call(home, "status", "--check", status=1)

    with pytest.raises(EmasError):
        run_daily(home, collect=fail, targets=["gold_lbma_pm"])
    assert (hook.titles, hook.pings) == (["emas alert: failed_run partial"], [])

    run_daily(home, targets=["gold_lbma_pm", "antam_buyback", "antam_sell"])
    assert hook.titles[1:] == ["emas resolved: failed_run partial", MORNING]
    assert hook.pings == [f"/{TOKEN}"]
    assert Emas().view("runs")["is_partial"].tolist() == [True, True, False]


def test_rehearsals_and_partial_runs_fill_the_current_views_only_until_there_is_a_real_run(
    home, hook, at
):
    def read_views():
        return [Emas().sql(f"FROM {view} ORDER BY ALL") for view in CURRENT_VIEWS]

    run_with_granger_tests(home, june(5))
    assert all(map(len, read_views()))
    run_daily(home)
    at(june(21))
    real = run_with_granger_tests(home)
    before = read_views()
    assert set(before[-1]["run_id"]) == {2, 3}

    at(june(21, 5))
    run_with_granger_tests(home, real.as_of)
    run_with_granger_tests(home, june(12))
    run_with_granger_tests(home, june(28))
    run_with_granger_tests(home, targets=["antam_sell"])
    for view, then, now in zip(CURRENT_VIEWS, before, read_views(), strict=True):
        pd.testing.assert_frame_equal(now, then, obj=view)
    for view in ("metric_history", "granger_tests"):
        marked = Emas().sql(f"SELECT DISTINCT run_id, is_rehearsal FROM {view} WHERE run_id > 2")
        assert dict(marked.to_numpy()) == {3: False, 4: True, 5: True, 6: True, 7: False}


def test_what_a_rehearsed_search_adopts_never_reaches_a_real_run(home, hook):
    with open_run(request_run(home, Mode.at("tune", june(1)))) as run:
        decision = Decision("Better.", True, {"half_life_postings": 21})
        append_decision(run.writer, run.record.run_id, "antam_sell", "parity", june(1), decision)
    with open_writer(home, settings := load_settings(home)) as writer:
        real, rehearsed = (
            ChosenParams.load(writer, settings, mode).at("antam_sell", "parity", june(20))
            for mode in (Mode("live"), Mode.at("live", june(2)))
        )
    assert rehearsed.half_life_postings == 21 != real.half_life_postings


def test_a_report_that_cannot_be_deleted_only_degrades_the_run(home, hook, monkeypatch):
    home.reports.mkdir()
    for name in ("run-1.html", "run-2.html"):
        (home.reports / name).touch()
        os.utime(home.reports / name, (0, 0))
    unlink = Path.unlink

    def refuse_the_first(path, **options):
        if path.name == "run-1.html":
            raise PermissionError(13, "Permission denied", str(path))
        unlink(path, **options)

    monkeypatch.setattr(Path, "unlink", refuse_the_first)
    run_daily(home)
    ((status, problems),) = Emas().view("runs")[["status", "problems"]].to_numpy()
    assert (status, hook.titles, hook.pings) == ("degraded", [MORNING], [f"/{TOKEN}"])
    assert "run-1.html" in problems[0]
    assert [path.name for path in home.reports.iterdir()] == ["run-1.html"]


def test_a_typo_saved_during_a_run_does_not_touch_it(home, hook):
    with open_run(request_run(home, Mode("live"))) as run:
        home.settings_file.write_text("horizn = 1")
        in_process.finish(run, in_process.forecast_targets(run))
        housekeeping.write_report(run)
    assert (run.record.problems, hook.titles) == ([], [MORNING])


def test_whoever_hears_of_an_alert_finds_it_published(home, hook, monkeypatch):
    published = []

    def look_and_send(url, message):
        published.extend(Emas().alerts()["kind"])
        return send(url, message)

    monkeypatch.setattr("tasks.inform.monitoring.delivery.send", look_and_send)
    finding = Finding("failed_source", subject="kontan", message="Invented.")
    run_collect(home, lambda run: run.findings.append(finding))
    assert (hook.titles, published) == (["emas alert: failed_source kontan"], ["failed_source"])


def test_a_model_whose_old_folds_fail_is_named_in_one_line(home, caplog):
    readings = [of for of in market() if of.series == "antam_sell" or of.date >= date(2023, 1, 1)]
    fill_with_market(home, readings)
    assert run_daily(home, june(28), models=["parity"], horizon=1).status == "ok"
    (line,) = [message for message in caplog.messages if "has no backtest" in message]
    assert "2 of its 3 folds" in line and "needs a world gold price" in line
