import logging
import re
from datetime import datetime, timedelta

import numpy as np
import pytest
from pydantic import SecretStr

from schemas.settings import AlertSettings, Settings
from tasks.inform.monitoring.alerting import update_live_alerts
from tasks.inform.monitoring.delivery import Message, alert_messages, deliver, send
from tasks.inform.monitoring.drift import FirstSteps, judge_errors
from tasks.inform.monitoring.findings import Finding, Ledger
from tasks.inform.monitoring.operations import retire_unused
from tasks.inform.monitoring.routes import judge_sources
from tasks.ingest.fetching.summary import CollectionSummary
from tests.webhook import TOKEN, webhook
from warehouse.runs import RunRecord

START = datetime(2024, 1, 1, 6)
DAYS, TROUBLE = 450, slice(300, 340)


def errors():
    """Naive's signed errors, and those of a model with under half as much."""
    rng = np.random.default_rng(0)
    return rng.choice([-1, 1], (DAYS, 2)) * rng.uniform(0.5, 1.5, (DAYS, 2)) * [0.5, 0.2]


def live_through(errors_pct, is_inside=None, first_issued_row=0, **settings):
    dates = np.datetime64("2024-01-01") + np.arange(DAYS)
    is_inside = np.ones((DAYS, 2), bool) if is_inside is None else is_inside
    record = FirstSteps(
        "antam_sell", ["naive", "recommended"], dates, errors_pct, is_inside, first_issued_row
    )
    ledger = Ledger()
    for day in range(DAYS):
        ledger.update(
            judge_errors(record.through(day), AlertSettings(**settings)), START + timedelta(day)
        )
    return ledger.alerts


def of_recommended(alerts):
    return [alert for alert in alerts if alert.model == "recommended"]


def test_a_steady_model_raises_nothing():
    assert of_recommended(live_through(errors())) == []


@pytest.mark.parametrize(
    ("spoil", "within_days", "cause"),
    [
        (lambda e: e[:, 0], 15, "no longer follows"),
        (lambda e: e[:, 1] + 1, 5, "tracking signal of -"),
    ],
    ids=["skill lost", "bias"],
)
def test_a_model_that_gets_worse_opens_one_alert_which_resolves(spoil, within_days, cause):
    spoilt = errors()
    spoilt[TROUBLE, 1] = spoil(spoilt[TROUBLE])
    (alert,) = of_recommended(live_through(spoilt))
    assert (alert.kind, alert.severity, alert.is_announced) == ("smape_drift", "critical", True)
    assert 0 < (alert.opened_at - START).days - TROUBLE.start <= within_days
    assert (alert.resolved_at - START).days > TROUBLE.stop
    assert cause in alert.message
    assert "Naive's is" in alert.message


def test_a_drift_message_leads_with_the_ratio_though_smape_itself_has_fallen():
    calm = errors()
    calm[TROUBLE] = 0.2 * calm[TROUBLE, :1]
    (alert,) = of_recommended(live_through(calm))
    ratio, usual, smape, usual_smape, *_ = map(float, re.findall(r"\d\.\d\d", alert.message))
    assert alert.message.startswith("antam_sell, recommended: It has lost ground")
    assert ratio > 1.5 * usual
    assert smape < usual_smape


def test_a_wilder_market_is_not_drift_and_only_recommended_is_announced():
    wild = errors()
    wild[TROUBLE] *= 4
    alerts = live_through(wild)
    assert {(a.kind, a.severity, a.model, a.is_announced) for a in alerts} == {
        ("market_volatility", "info", "recommended", True),
        ("market_volatility", "info", "naive", False),
    }


def test_a_ceiling_waits_for_ten_issued_forecasts():
    (alert,) = of_recommended(live_through(errors(), first_issued_row=100, smape_ceiling_pct=0.01))
    assert (alert.kind, (alert.opened_at - START).days) == ("smape_ceiling", 110)


def test_intervals_that_stop_covering_raise_an_alert():
    is_inside = np.ones((DAYS, 2), bool)
    is_inside[TROUBLE, 1] = False
    (alert,) = of_recommended(live_through(errors(), is_inside))
    assert alert.kind == "poor_coverage"
    assert alert.resolved_at


def test_an_open_fault_names_its_newest_cause_and_is_not_sent_again(writer):
    for day, row in enumerate((7, 9)):
        run = RunRecord(day + 1, "live", START + timedelta(day))
        held = Finding("held_back_price", "antam_sell", message=f"Release row {row}.")
        update_live_alerts(writer, run, [held])
    (message,) = alert_messages(writer, run.as_of)
    assert (message.key, message.body) == ("opened-1", "Release row 9.")


def test_an_open_fault_that_grows_worse_is_announced_and_keeps_its_worst_severity(writer):
    sent = []
    for day, severity in enumerate(("info", "critical", "warning")):
        run = RunRecord(day + 1, "live", START + timedelta(day))
        found = Finding("fault", message="Bad.", severity=severity, is_announced=day == 1)
        update_live_alerts(writer, run, [found])
        sent.append([(m.key, m.tone) for m in alert_messages(writer, run.as_of)])
    assert sent == [[], [("opened-1", "failure")], [("opened-1", "failure")]]


def test_a_fault_that_comes_and_goes_does_not_flap():
    ledger = Ledger()
    for day in range(40):
        message = "down" if day < 30 and day % 2 == 0 else None
        ledger.update(
            [Finding("failed_source", subject="kontan", message=message)], START + timedelta(day)
        )
    assert [(alert.resolved_at - START).days for alert in ledger.alerts] == [1, 31]


def test_an_alert_reaches_each_channel_once_though_one_is_down_and_then_resolves(writer, caplog):
    caplog.set_level(logging.DEBUG)
    with webhook() as steady, webhook() as flaky:

        def live_a_day(day, message):
            run = RunRecord(day, "live", START + timedelta(day))
            update_live_alerts(
                writer, run, [Finding("stale_series", "antam_sell", message=message)]
            )
            urls = [SecretStr(flaky.url), SecretStr(steady.url)]
            return deliver(writer, urls, alert_messages(writer, run.as_of))

        flaky.is_up = False
        (fault,) = live_a_day(1, "It is old.")
        assert (len(steady.received), len(flaky.received)) == (1, 0)
        flaky.is_up = True
        assert [
            live_a_day(2, "It is old."),
            live_a_day(3, "It is old."),
            live_a_day(4, None),
            live_a_day(5, None),
        ] == [[]] * 4

    titles = ["emas alert: stale_series antam_sell", "emas resolved: stale_series antam_sell"]
    assert [m["title"] for m in steady.received] == [m["title"] for m in flaky.received] == titles
    assert TOKEN not in caplog.text + fault + str(writer.rows("FROM store.deliveries"))


def test_text_from_a_source_arrives_as_plain_text():
    with webhook() as hook:
        send(SecretStr(hook.url), Message("key", "title", "<b>@everyone</b> [a](b) \x1b[31m"))
    assert not set(hook.received[0]["message"]) & set("<>@[]\x1b")


def test_a_bad_url_is_reported_without_being_shown():
    fault = send(SecretStr(f"nonsense://{TOKEN}"), Message("key", "title", "body"))
    assert "not a URL" in fault
    assert TOKEN not in fault


def test_alerts_about_what_is_no_longer_used_resolve():
    firing = [
        Finding("failed_model", "antam_sell", "parity", message="broken"),
        Finding("failed_model", "antam_sell", "drift", message="broken"),
        Finding("stale_series", "antam_buyback", message="old"),
        Finding("failed_source", subject="kontan", message="down"),
    ]
    ledger = Ledger()
    ledger.update(firing, START)
    in_use = [Settings(targets="antam_sell", models="drift")]
    findings = retire_unused(
        [*firing[:3], *judge_sources(CollectionSummary(), [], ledger.alerts)], ledger.alerts, in_use
    )
    ledger.update(findings, START + timedelta(1))
    assert [alert.model for alert in ledger.alerts if not alert.resolved_at] == ["drift"]
