"""Cron lines, gaps in the daily runs, and the verdict of `emas status --check`."""

from datetime import datetime, timedelta

import pytest

from schemas.common.clock import now
from schemas.errors import InputRefusedError
from schemas.settings import ScheduleSettings
from tasks.inform.monitoring.alerting import (
    open_failure_alerts,
    open_missed_run_alert,
    update_live_alerts,
)
from tasks.inform.monitoring.delivery import alert_messages
from tasks.inform.monitoring.findings import Finding
from tasks.inform.monitoring.schedule import judge_schedule, ticks
from tests.clock import clock_from
from tests.commands import call
from warehouse.runs import finish_run, start_run

FIRST = datetime(2023, 6, 1, 6)


@pytest.mark.parametrize("cron", ["0 6 * * * *", "0 0 6 * * *", "0 6 * * * 0 2030"])
def test_a_cron_line_with_seconds_is_refused(cron):
    with pytest.raises(InputRefusedError, match=r"schedule\.daily .* five"):
        ticks("daily", cron, FIRST)


@pytest.fixture
def run_on(writer, settings, monkeypatch):
    """Records a run some days after the first, and returns the messages that it would send."""
    sent = set()

    def run(day, kind="live", is_killed=False):
        moment = FIRST + timedelta(day)
        monkeypatch.setattr("schemas.common.clock.read_system_clock", clock_from(moment))
        record = start_run(writer, kind, moment, "{}", "test")
        if is_killed:
            return None
        open_failure_alerts(writer, record, [])
        open_missed_run_alert(writer, record, settings)
        if kind == "live":
            update_live_alerts(writer, record, [Finding("missed_run")])
        finish_run(writer, record)
        new = [message for message in alert_messages(writer, moment) if message.key not in sent]
        sent.update(message.key for message in new)
        return new

    return run


def test_a_new_gap_is_a_new_message_though_an_older_alert_is_open(run_on):
    for day in (0, 2):
        run_on(day)
    # The second gap in a week stays open for three days.
    assert [message.title for message in run_on(4)] == ["emas alert: missed_run"]
    (message,) = run_on(43.2, "collect")
    assert message.title == "emas alert: missed_run"
    assert "39 daily runs" in message.body
    assert "emas replay --from 2023-06-06 --to 2023-07-14" in message.body
    assert run_on(43.5, "collect") == run_on(44.5, "collect") == []


@pytest.mark.parametrize(("hours", "is_missed"), [(2, True), (12, False)])
def test_how_late_a_run_may_be_is_a_setting(hours, is_missed):
    schedule, ten_hours_late = (
        ScheduleSettings(missed_after_hours=hours),
        FIRST + timedelta(1, hours=10),
    )
    assert any(judge_schedule(schedule, FIRST, ten_hours_late)) == is_missed


def test_a_second_power_cut_is_a_new_message_though_the_first_alert_is_open(run_on):
    for day in (0, 1):
        run_on(day, is_killed=True)
        (message,) = run_on(day + 0.2, "collect")
        assert message.title == "emas alert: failed_run live"
        assert f"{FIRST + timedelta(day):%Y-%m-%d}" in message.body


@pytest.mark.parametrize(("is_announced", "status"), [(False, 0), (True, 1)])
def test_the_check_fails_only_for_alerts_that_are_sent(home, writer, is_announced, status):
    record = start_run(writer, "live", now(), "{}", "test")
    drift = Finding("smape_drift", "antam_sell", "drift", None, "Worse.", "critical", is_announced)
    update_live_alerts(writer, record, [drift])
    finish_run(writer, record)
    writer.publish()
    assert ("smape_drift" in call(home, "status", "--check", status=status)) == is_announced
