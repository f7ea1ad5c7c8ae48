"""What the channels and the monitor hear, over days of a clock that the test sets."""

import logging
from datetime import date, datetime
from importlib.metadata import version

import duckdb
import pytest
from filelock import FileLock
from typer.testing import CliRunner

from flows.cli import app
from flows.runtime.catch_up import last_started
from schemas.errors import EmasError
from schemas.settings import load_settings
from tasks.inform.monitoring.contacts import salvage_contacts
from tests.commands import emas
from tests.markets import fill_with_market, market
from tests.running import run_collect, run_daily
from tests.webhook import TOKEN, webhook
from warehouse.api import Emas
from warehouse.runs import start_run
from warehouse.writer import open_writer

pytestmark = pytest.mark.slow
MORNING = "Gold price forecast"
FAILED, RESOLVED = "emas alert: failed_run live", "emas resolved: failed_run live"
ALIVE, FAIL = f"/{TOKEN}", f"/{TOKEN}/fail"


def june(day, hour=6):
    return datetime(2023, 6, day, hour)


@pytest.fixture
def hook(home, at):
    """The channel and the monitor of a small home, on the morning of 20 June."""
    fill_with_market(home, market(date(2023, 1, 1)))
    at(june(20))
    with webhook() as hook:
        home.settings_file.write_text(
            'targets = "antam_sell"\ndrivers = []\nmodels = "naive"\nhorizon = 1\n'
            "backtest_years = 0\nlock_wait_seconds = 0\n"
            f'[alerts]\nurls = [\n  "{hook.url}",\n]\nheartbeat_url = "{hook.heartbeat_url}"\n'
        )
        yield hook


@pytest.fixture
def mornings(monkeypatch):
    monkeypatch.setenv("EMAS_ALERTS__MORNING_MESSAGE", "true")


def check():
    result = CliRunner().invoke(app, ["status", "--check"])
    (line,) = result.stdout.splitlines()
    return result.exit_code, line


def fail(run):
    raise EmasError("It broke.")


def spoil(path, content):
    before = path.read_bytes()
    path.write_bytes(content(before))
    return lambda: path.write_bytes(before)


def hold_lock(home):
    return FileLock(home.lock_file).acquire().lock.release


FAULTS = {
    "no such setting": lambda home: spoil(home.settings_file, lambda s: b"horizn = 1\n" + s),
    "not valid TOML": lambda home: spoil(home.settings_file, lambda s: b'x = "\xff\n' + s + b"[["),
    "damaged": lambda home: spoil(home.private_file, lambda s: b"rubbish"),
    "still writing": hold_lock,
}


@pytest.mark.parametrize("cause", FAULTS)
def test_a_failure_that_cannot_be_stored_is_told_once_and_so_is_its_end(home, hook, cause):
    fix = FAULTS[cause](home)
    for _ in range(2):
        with pytest.raises(EmasError):
            run_daily(home)
    assert hook.titles == [FAILED]
    assert cause in hook.received[0]["message"]
    fix()
    run_daily(home)
    assert (hook.titles, hook.pings) == ([FAILED, RESOLVED], [FAIL, FAIL, ALIVE])


def test_a_lasting_failure_is_told_once_a_day_and_a_new_cause_at_once(home, hook, at):
    for moment, fault, n_told in [
        (june(20), fail, 1),
        (june(20, 7), fail, 1),
        (june(20, 8), lambda run: 1 / 0, 2),
        (june(21), fail, 3),
    ]:
        at(moment)
        with pytest.raises((EmasError, ZeroDivisionError)):
            run_daily(home, collect=fault)
        assert hook.titles == [FAILED] * n_told


def test_a_failure_that_no_channel_took_is_sent_by_the_next_run(home, hook):
    hook.is_up, release = False, hold_lock(home)
    with pytest.raises(EmasError):
        run_daily(home)
    release()
    hook.is_up = True
    run_collect(home)
    assert hook.titles == [FAILED]


def test_a_run_that_died_with_its_machine_is_told_by_the_next(home, hook, at):
    with open_writer(home, load_settings(home)) as writer:
        start_run(writer, "live", june(20), "{}", "test")
    at(june(20, 10))
    run_collect(home)
    assert "killed" in hook.received[0]["message"]
    run_daily(home)
    run_collect(home)
    assert hook.titles == [FAILED, RESOLVED]


def test_commands_tell_of_bad_settings_but_not_of_a_mistyped_flag_or_a_rehearsal(home, hook):
    def refusal(*args):
        return CliRunner().invoke(app, args).exception.exit_status

    assert refusal("run", "--models", "oracle") == 2
    FAULTS["no such setting"](home)
    assert refusal("run", "--as-of", "2023-06-01") == 2
    assert (hook.titles, hook.pings) == ([], [])
    assert [refusal(command) for command in ("run", "tune", "serve", "serve")] == [2] * 4
    assert hook.titles == [FAILED, "emas alert: failed_run tune", "emas alert: failed_run serve"]
    assert hook.pings == [FAIL]


def test_a_variable_wins_over_a_broken_file(home, monkeypatch):
    home.settings_file.write_text('oops\nalerts.urls = "a://1 b://2"\nalerts.heartbeat_url = "c"')
    monkeypatch.setenv("EMAS_ALERTS__HEARTBEAT_URL", "d")
    contacts = salvage_contacts(home)
    found = [url.get_secret_value() for url in (*contacts.urls, contacts.heartbeat_url)]
    assert found == ["a://1", "b://2", "d"]


def test_a_monitor_that_is_down_degrades_the_run_and_stays_secret(home, hook, caplog):
    caplog.set_level(logging.DEBUG)
    hook.is_up = False
    assert "heartbeat monitor answered 503" in run_daily(home).problems[0]
    assert TOKEN not in caplog.text + str(Emas().view("runs").to_numpy().tolist())


def test_the_daily_run_takes_a_backup_and_tells_when_it_cannot(home, hook, at, tmp_path):
    with home.settings_file.open("a") as file:
        file.write(f"[backup]\nfolder = '{tmp_path / 'disk'}'\n")
    assert "mount its disk" in run_daily(home).problems[0]
    (tmp_path / "disk").mkdir()
    at(june(21))
    record = run_daily(home)
    assert (record.problems, hook.titles) == ([], ["emas alert: failed_backup"])
    assert Emas().view("alerts")["resolved_at"].notna().all()
    (backup,) = (tmp_path / "disk").iterdir()
    with duckdb.connect(backup, read_only=True) as copy:
        assert copy.sql("SELECT max(run_id) FROM forecasts").fetchall() == [(record.run_id,)]


def test_a_missed_run_is_told_by_whichever_comes_next_and_the_check_follows(home, hook, at):
    assert check() == (
        1,
        "FAILED: There is no live forecast. Issue one with `emas run`, without --as-of.",
    )
    run_daily(home)
    at(june(21, 7))
    assert check()[0] == 0
    at(june(21, 10))
    assert check()[0] == 1 and "overdue since 2023-06-21 06:00" in check()[1]
    run_collect(home)
    assert hook.titles == ["emas alert: missed_run"]
    run_daily(home)
    assert (hook.titles[1:], check()[0]) == (["emas resolved: missed_run"], 0)
    at(june(24))
    run_daily(home)
    assert hook.titles[2:] == ["emas alert: missed_run"]
    with pytest.raises(EmasError):
        run_collect(home, fail)
    assert check()[0] == 1 and "failed_run collect" in check()[1]


def test_the_morning_message_is_retried_until_a_newer_one_is_due(home, hook, at, mornings):
    for moment, is_up, run in [
        (june(20), False, run_daily),
        (june(20, 10), True, run_collect),
        (june(20, 19), True, run_collect),
        (june(21), False, run_daily),
        (june(22), True, run_daily),
    ]:
        at(moment)
        hook.is_up = is_up
        run(home)
    assert hook.titles == [MORNING] * 2
    assert "for Tue 20 Jun" in hook.received[0]["message"]
    assert "for Thu 22 Jun" in hook.received[1]["message"]


def test_a_run_at_an_odd_hour_leaves_the_morning_message(home, hook, at, mornings):
    for hour, n_sent in [(2, 0), (6, 1), (14, 1)]:
        at(june(20, hour))
        run_daily(home)
        assert hook.titles == [MORNING] * n_sent


def test_rehearsals_leave_no_mark_on_today(home, hook, at, mornings):
    run_daily(home, june(19))
    run_daily(home, june(21))
    with pytest.raises(EmasError):
        run_daily(home, june(21), fail)
    assert (hook.titles, hook.pings, last_started(home, "live"), check()[0]) == ([], [], None, 1)
    assert len(Emas().forecast()) == 1

    with pytest.raises(EmasError):
        run_daily(home, collect=fail)
    run_daily(home, june(21))
    assert hook.titles == [FAILED]
    run_daily(home)
    assert hook.titles == [FAILED, RESOLVED, MORNING]
    assert "for Tue 20 Jun" in hook.received[-1]["message"]


def test_a_rehearsal_of_the_future_does_not_hide_later_forecasts(home, hook, at):
    run_daily(home, june(28))
    at(june(21))
    real = run_daily(home)
    for shown in (Emas().view("latest_forecasts"), Emas().forecast()):
        assert set(shown["run_id"]) == {real.run_id}


def test_version(home):
    assert emas(home, "--version") == f"emas {version('emas')}\n"
