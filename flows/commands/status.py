"""`emas status`."""

import json
from collections.abc import Mapping, Sequence
from datetime import datetime
from enum import StrEnum
from typing import Annotated, Any

import typer

from flows.api import Emas, Record
from flows.commands.output import plain_text, print_records
from schemas.home import Home

_ADVICE = (
    "There are no prices yet. Collect them with `emas run`, load history with "
    "`emas import FILE`, or see emas at work offline with `emas demo`."
)
_ALERT_COLUMNS = ("alert_id", "kind", "severity", "opened_at", "message")
_SECONDS_PER_DAY = 86_400


class StatusFormat(StrEnum):
    TABLE = "table"
    JSON = "json"
    PROMETHEUS = "prometheus"


def status(
    check: Annotated[
        bool,
        typer.Option(
            "--check",
            help="Print one line. Exit 1 if the forecast is missing or overdue, or a critical "
            "alert is open.",
        ),
    ] = False,
    format: Annotated[StatusFormat, typer.Option(help="How to print it.")] = StatusFormat.TABLE,
) -> None:
    """Show the state of the series, sources, runs and alerts."""
    if format is StatusFormat.JSON:
        print(json.dumps(Emas().status(), default=lambda day: day.isoformat()))
    elif format is StatusFormat.PROMETHEUS:
        print(_write_metrics(Emas().status()), end="")
    elif not check:
        _print_tables(Emas().status())
    if check:
        _check(Home.locate(), is_aside=format is not StatusFormat.TABLE)


def _check(home: Home, *, is_aside: bool) -> None:
    from schemas.settings import load_settings
    from tasks.inform.monitoring.health import check_health

    health = check_health(home, load_settings(home).schedule)
    words = ["OK:" if health.is_well else "FAILED:", *plain_text(health.reason).split()]
    typer.echo(" ".join(words), err=is_aside)
    if not health.is_well:
        raise typer.Exit(1)


def _write_metrics(state: Record) -> str:
    from prometheus_client import CollectorRegistry, Gauge, generate_latest

    from warehouse.checks import SUCCESSES

    registry = CollectorRegistry()

    def gauge(name: str, meaning: str, *labels: str) -> Gauge:
        return Gauge(name, meaning, labels, namespace="emas", registry=registry)

    age = gauge("series_age_seconds", "Whole days since the last value's date.", "series")
    is_stale = gauge("series_stale", "1 if the last value is too old.", "series")
    for row in state["series"]:
        age.labels(row["series"]).set(row["age_days"] * _SECONDS_PER_DAY)
        is_stale.labels(row["series"]).set(row["freshness"] == "stale")
    is_up = gauge("source_up", "1 if the source answered when it was last asked.", "source")
    for row in state["sources"]:
        is_up.labels(row["source"]).set(row["outcome"] in SUCCESSES)
    run_age = gauge("last_run_age_seconds", "Since the last real run that did not fail.", "kind")
    for row in state["last_runs"]:
        run_age.labels(row["kind"]).set(row["age_seconds"])
    n_open = gauge("open_alerts", "Alerts that are open.", "severity")
    for severity in ("info", "warning", "critical"):
        n_open.labels(severity).set(sum(row["severity"] == severity for row in state["alerts"]))
    smape = gauge("smape_percent", "SMAPE of recent forecasts at step 1.", "target", "model")
    naive = gauge("naive_smape_percent", "Naive's SMAPE on the same days.", "target", "model")
    for row in state["recent_errors"]:
        smape.labels(row["target"], row["model"]).set(row["smape"])
        naive.labels(row["target"], row["model"]).set(row["naive_smape"])
    gauge("simulated", "1 if some prices are simulated.").set(state["is_simulated"])
    return generate_latest(registry).decode()


def _print_tables(state: Record) -> None:
    print(f"Home: {state['home']}")
    if not (state["series"] or state["runs"] or state["n_quarantined"]):
        print(_ADVICE)
        return
    if state["is_simulated"]:
        print("SIMULATED DATA: values whose source is `simulated` are not real prices.")
    series = [r | {"value": f"{r['value']:,.2f}".removesuffix(".00")} for r in state["series"]]
    _show("Series", series, _ADVICE)
    _show("Sources", state["sources"], "None has been asked yet.")
    _show("Last runs", state["runs"], "None yet; start one with `emas run`.")
    _show("Failed quality checks", state["failed_checks"])
    _show("Open alerts", [{name: row[name] for name in _ALERT_COLUMNS} for row in state["alerts"]])
    held = state["n_quarantined"]
    print(f"\nIn quarantine: {held:,}." + (" Review with `emas quarantine`." if held else ""))


def _show(title: str, rows: Sequence[Mapping[str, Any]], if_empty: str = "None.") -> None:
    print(f"\n{title}")
    shown = [{name: _shorten(cell) for name, cell in row.items()} for row in rows]
    print_records(shown, if_empty=if_empty)


def _shorten(cell: object) -> object:
    return f"{cell:%Y-%m-%d %H:%M}" if isinstance(cell, datetime) else cell
