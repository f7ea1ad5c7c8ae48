"""`emas status`."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Annotated, Any

import typer

from flows.commands.output import plain_text, print_records
from schemas.common.clock import now
from schemas.home import Home
from schemas.series import BUILT_IN_SERIES, SIMULATED_SOURCE

app = typer.Typer()
_ADVICE = (
    "There are no prices yet. Collect them with `emas run`, load history with "
    "`emas import FILE`, or see emas at work offline with `emas demo`."
)
_ALERT_COLUMNS = ("alert_id", "kind", "severity", "opened_at", "message")
# It ended in 2016, so it cannot be stale.
_ENDED_SERIES = "bi_7day_repo"


@app.command()
def status(
    check: Annotated[
        bool,
        typer.Option(
            "--check",
            help="Print one line. Exit 1 if the forecast is missing or overdue, or a critical "
            "alert is open.",
        ),
    ] = False,
) -> None:
    """Show the state of the series, sources, runs and alerts."""
    from warehouse import status as stored
    from warehouse.published import open_published
    from warehouse.queries import keep_columns, read_alert_list

    home = Home.locate()
    if check:
        _check(home)
        return
    print(f"Home: {home.root}")
    if not home.published_file.exists():
        print(_ADVICE)
        return
    with open_published(home) as warehouse:
        values = stored.read_last_values(warehouse)
        if any(row["source"] == SIMULATED_SOURCE for row in values):
            print("SIMULATED DATA: values whose source is `simulated` are not real prices.")
        _show("Series", [_describe(row, now()) for row in values], _ADVICE)
        _show("Sources", stored.read_latest_outcomes(warehouse), "None has been asked yet.")
        _show("Last runs", stored.read_last_runs(warehouse), "None yet; start one with `emas run`.")
        _show("Failed quality checks", stored.read_failed_quality_checks(warehouse))
        alerts = read_alert_list(warehouse, has_all=False)
        _show("Open alerts", keep_columns(alerts, *_ALERT_COLUMNS))
        held = stored.count_quarantined(warehouse)
    print(f"\nIn quarantine: {held:,}." + (" Review with `emas quarantine`." if held else ""))


def _check(home: Home) -> None:
    from schemas.settings import load_settings
    from tasks.inform.monitoring.health import check_health

    health = check_health(home, load_settings(home).schedule)
    print("OK:" if health.is_well else "FAILED:", *plain_text(health.reason).split())
    if not health.is_well:
        raise typer.Exit(1)


def _describe(row: Mapping[str, Any], moment: datetime) -> dict[str, Any]:
    age_days, spec = (moment.date() - row["date"]).days, BUILT_IN_SERIES.get(row["series"])
    is_stale = age_days > row["stale_after_days"]
    # A declared series may have taken a built-in id, and then has a limit of its own.
    if spec and spec.stale_after_days == row["stale_after_days"]:
        is_stale = bool(spec.explain_staleness(row["date"], moment))
    freshness = "stale" if is_stale else "fresh"
    return {
        "series": row["series"],
        "last_date": row["date"],
        "value": f"{row['value']:,.2f}".removesuffix(".00"),
        "unit": row["unit"],
        "source": row["source"],
        "age_days": age_days,
        "freshness": "ended" if row["series"] == _ENDED_SERIES else freshness,
    }


def _show(title: str, rows: Sequence[Mapping[str, Any]], if_empty: str = "None.") -> None:
    print(f"\n{title}")
    if rows:
        print_records([{name: _shorten(cell) for name, cell in row.items()} for row in rows])
    else:
        print(if_empty)


def _shorten(cell: object) -> object:
    return f"{cell:%Y-%m-%d %H:%M}" if isinstance(cell, datetime) else cell
