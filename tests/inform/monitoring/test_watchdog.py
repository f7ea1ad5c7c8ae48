"""The watchdog of `emas serve`, on a clock that the test moves."""

import errno
import shutil
from datetime import datetime, timedelta
from pathlib import Path

import pytest

from schemas.common.clock import now
from tasks.inform.monitoring.failures import read_noted_failures
from tasks.inform.monitoring.watchdog import CHECK_EVERY, Watchdog, showing_progress
from tests.commands import wait_for
from tests.webhook import TOKEN, webhook

LATE, LOW = "emas alert: failed_run live", "emas alert: low_disk_space"
DAILY = {"live": ["0 6 * * *"]}


@pytest.fixture
def free_mb(monkeypatch):
    usage = shutil.disk_usage("/")
    return lambda mb: monkeypatch.setattr(
        shutil, "disk_usage", lambda path: usage._replace(free=mb * 10**6)
    )


@pytest.fixture
def hook(home, at, free_mb):
    at(datetime(2023, 6, 20, 5, 58))
    free_mb(10_000)
    with webhook() as hook:
        home.settings_file.write_text(
            f'[alerts]\nurls = "{hook.url}"\nheartbeat_url = "{hook.heartbeat_url}"\n'
        )
        yield hook


@pytest.fixture
def watch(home, hook, at):
    def begin(schedules=DAILY, due_now=()):
        watchdog = Watchdog(home, schedules, timedelta(hours=2), due_now)

        def for_minutes(minutes):
            for _ in range(timedelta(minutes=minutes) // CHECK_EVERY):
                at(now() + CHECK_EVERY)
                watchdog.check()
            return hook.titles

        return for_minutes

    return begin


def run(home, kind):
    with showing_progress(home, kind):
        pass


def test_a_due_run_that_does_not_start_is_announced_within_minutes_and_each_day(
    home, hook, watch, at
):
    for_minutes = watch()
    assert for_minutes(6) == []
    assert for_minutes(2) == for_minutes(30) == [LATE]
    assert "2023-06-20 06:00" in hook.received[0]["message"]
    assert hook.pings == [f"/{TOKEN}/fail"]
    assert [failure.kind for failure in read_noted_failures(home)] == ["live"]
    at(datetime(2023, 6, 21, 6))
    assert for_minutes(6) == [LATE, LATE]


def test_a_message_that_no_channel_took_is_left_to_the_run_that_starts_after_all(home, hook, watch):
    for_minutes, hook.is_up = watch(), False
    for_minutes(8)
    run(home, "live")
    hook.is_up = True
    assert for_minutes(30) == []


def test_runs_that_start_raise_nothing_and_do_not_excuse_one_of_another_kind(home, watch):
    for_minutes = watch(DAILY | {"intraday": ["* * * * *"], "collect": []})
    for _ in range(20):
        run(home, "intraday")
        titles = for_minutes(1)
    assert titles == [LATE]


def test_a_run_that_waits_behind_a_long_one_is_not_late(home, watch):
    for_minutes = watch()
    with showing_progress(home, "tune"):
        assert for_minutes(100) == []
    assert for_minutes(1) == []
    run(home, "live")
    assert for_minutes(30) == []


def test_a_run_that_never_ends_is_not_waited_for_for_ever(home, hook, watch):
    with showing_progress(home, "tune"):
        assert watch()(125) == [LATE]
    assert "stuck" in hook.received[0]["message"]


def test_a_machine_that_slept_gets_its_minutes_to_start_the_run(home, watch, at):
    for_minutes = watch()
    at(datetime(2023, 6, 23, 9))
    assert for_minutes(2) == []
    run(home, "live")
    assert for_minutes(30) == []


def test_a_run_that_should_catch_up_is_watched_too(watch, at):
    at(datetime(2023, 6, 20, 15))
    assert watch(due_now=["live"])(6) == [LATE]


def test_with_a_disk_that_takes_no_file_it_speaks_and_does_not_repeat_itself(
    hook, watch, free_mb, monkeypatch
):
    def refuse(*args, **kwargs):
        raise OSError(errno.ENOSPC, "No space left on device")

    free_mb(0)
    for method in ("touch", "mkdir", "write_text"):
        monkeypatch.setattr(Path, method, refuse)
    assert watch({"intraday": ["*/10 * * * *"]})(60) == [LOW, "emas alert: failed_run intraday"]
    assert all("has 0 MB free" in message["message"] for message in hook.received)


def test_low_space_is_announced_once_a_day_and_reaches_a_channel_that_was_down(
    hook, watch, free_mb, at
):
    for_minutes = watch({})
    free_mb(400)
    hook.is_up = False
    assert for_minutes(1) == []
    hook.is_up = True
    assert for_minutes(30) == watch({})(1) == [LOW]
    at(now() + timedelta(1))
    assert for_minutes(1) == [LOW, LOW]


def test_it_checks_by_itself_while_it_is_watching(home, hook, free_mb):
    free_mb(1)
    with Watchdog(home, DAILY, timedelta(hours=2)).watching():
        assert wait_for(lambda: hook.titles, seconds=30) == [LOW]


def test_a_clock_that_is_set_back_is_announced_and_asks_for_a_restart_between_runs(home, hook, at):
    watchdog = Watchdog(home, DAILY, timedelta(hours=2))
    at(now() - timedelta(minutes=1))
    watchdog.check()
    assert (hook.titles, watchdog.needs_restart) == ([], False)
    with showing_progress(home, "live"):
        at(now() - timedelta(30))
        watchdog.check()
    assert (hook.titles, watchdog.needs_restart) == (["emas alert: wrong_clock"], False)
    watchdog.check()
    assert (len(hook.titles), watchdog.needs_restart) == (1, True)
