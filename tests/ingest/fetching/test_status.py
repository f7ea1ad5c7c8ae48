import re
from datetime import date, datetime, timedelta

from schemas.common.clock import now
from schemas.readings import Reading
from tests.commands import call, emas
from tests.markets import store
from warehouse.checks import QualityCheck, SourceCheck, append_quality_checks, append_source_checks
from warehouse.runs import start_run


def test_an_empty_home_gets_advice(home):
    assert "emas demo" in call(home, "status")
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
