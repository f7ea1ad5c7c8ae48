import json
import re
from datetime import date, datetime, timedelta

import pytest
from prometheus_client.parser import text_string_to_metric_families

from emas import Emas
from schemas.common import clock
from schemas.common.clock import now
from schemas.readings import Reading
from tests.clock import clock_from
from tests.commands import call, emas
from tests.markets import store
from tests.running import run_daily
from warehouse.checks import QualityCheck, SourceCheck, append_quality_checks, append_source_checks
from warehouse.runs import start_run


def read_metrics(home):
    families = text_string_to_metric_families(call(home, "status", "--format", "prometheus"))
    return {(s.name, *s.labels.values()): s.value for family in families for s in family.samples}


@pytest.mark.slow
def test_a_monitor_gets_ages_alerts_and_recent_errors(market_home, monkeypatch):
    for day in (27, 28):
        monkeypatch.setattr(clock, "read_system_clock", clock_from(datetime(2023, 6, day, 6)))
        run_daily(market_home, models=["parity"], horizon=1, backtest_years=0)
    monkeypatch.setattr(clock, "read_system_clock", clock_from(datetime(2023, 7, 2, 6)))
    metrics = read_metrics(market_home)
    errors = Emas().sql(
        "SELECT model, avg(smape) FROM forecast_errors WHERE kind = 'live' GROUP BY 1"
    )
    smape = dict(errors.to_numpy())
    assert metrics["emas_smape_percent", "parity", "antam_sell"] == pytest.approx(smape["parity"])
    assert metrics["emas_naive_smape_percent", "parity", "antam_sell"] == pytest.approx(
        smape["naive"]
    )
    assert metrics["emas_series_age_seconds", "antam_sell"] == 2 * 86_400
    assert metrics["emas_last_run_age_seconds", "live"] == pytest.approx(4 * 86_400, abs=120)
    state = json.loads(call(market_home, "status", "--format", "json"))
    assert state.keys() == Emas().status().keys()
    assert state["last_runs"][0]["started_at"].startswith("2023-06-28T06:0")
    assert [row["n"] for row in state["recent_errors"]] == [2, 2]


def test_an_empty_home_gets_advice(home):
    assert "emas demo" in call(home, "status")
    assert json.loads(call(home, "status", "--format", "json"))["series"] == []
    assert read_metrics(home)["emas_open_alerts", "critical"] == 0
    assert "FAILED" in call(home, "status", "--format", "json", "--check", status=1)
    assert not any(home.root.iterdir())


def test_status_shows_everything_plainly_and_starts_light(home, writer):
    readings = [
        Reading("antam_sell", now().date() - timedelta(1), 1_234_000, "simulated"),
        Reading("gold_lbma_pm", date(2024, 1, 2), 2000.5, "wgc"),
        Reading("gold_lbma_pm", date(2024, 1, 3), 1, "wgc"),
    ]
    store(writer, readings, now())
    moment = datetime(2025, 1, 1)
    for _ in range(2):
        start_run(writer, "live", moment, "{}", "test")
    append_source_checks(
        writer,
        [
            SourceCheck(1, "kontan", ("antam_sell",), "ok", "Earlier", 1, moment),
            SourceCheck(2, "kontan", ("antam_sell",), "blocked", "[red]x[/]\x1b[2J", 0, moment),
        ],
    )
    append_quality_checks(writer, 2, [QualityCheck("gaps", "antam_sell", False, "A long gap")])
    writer.publish()
    output = emas(home, "status", PYTHONPROFILEIMPORTTIME="1")
    assert re.search(r"antam_sell .* 1,234,000 .* simulated .* fresh", output)
    assert re.search(r"gold_lbma_pm +2024-01-02 .* stale", output)
    for text in ("SIMULATED DATA", "[red]x[/]", "A long gap", "In quarantine: 1."):
        assert text in output
    assert "\x1b" not in output and "Earlier" not in output
    assert not re.findall(r"\| +(?:pandas|pandera|httpx|prefect)$", output, re.MULTILINE)
