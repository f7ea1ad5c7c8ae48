"""The feed: latest.json and history.csv, for spreadsheets, bots and static hosting."""

import csv
import json
from collections import defaultdict
from datetime import date, datetime
from pathlib import Path

from schemas.common.clock import JAKARTA
from schemas.common.inert_text import as_csv_cell
from tasks.inform.report.snapshot import QUANTILES, Snapshot, Target
from warehouse.connection import Record
from warehouse.files import replacing
from warehouse.queries import keep_columns

# Raised only if a field goes or changes its meaning.
_FORMAT = 1
_DESCRIPTION = ("title", "unit", "model", "last_date", "last_value")
_CHANCE_DECIMALS = 3


def write_feed(snapshot: Snapshot, folder: Path) -> None:
    text = json.dumps(_describe(snapshot), indent=1, default=_write_time, allow_nan=False)
    with replacing(folder / "latest.json") as draft:
        # Escaped, a title stays text even where the file is pasted into a page.
        draft.write_text(text.replace("<", r"\u003c") + "\n", "utf-8")
    with (
        replacing(folder / "history.csv") as draft,
        draft.open("w", encoding="utf-8", newline="") as file,
    ):
        csv.writer(file, lineterminator="\n").writerows(_tabulate_history(snapshot.targets))


def _describe(snapshot: Snapshot) -> Record:
    alerts = [vars(alert) for alert in snapshot.alerts if alert.is_announced]
    return {
        "format": _FORMAT,
        "as_of": snapshot.run.as_of,
        "run_id": snapshot.run.run_id,
        "is_simulated": snapshot.is_simulated,
        "targets": {target.id: _describe_target(target) for target in snapshot.targets},
        "bars": snapshot.counter.quote_every_weight() if snapshot.counter else [],
        "alerts": keep_columns(alerts, "kind", "severity", "target", "opened_at"),
    }


def _describe_target(target: Target) -> Record:
    row = target.answer.row
    return {
        "caution": row["caution"] and row["caution"].say(),
        **{name: row[name] for name in _DESCRIPTION},
        "next": _describe_forecast(row, p_up=row["p_up"], p_down=row["p_down"]),
        "ahead": {
            ahead.horizon.name: _describe_forecast(ahead.row, p_up=ahead.p_up)
            for ahead in target.ahead
        },
    }


def _describe_forecast(row: Record, **chances: float | None) -> Record:
    return {
        **{name: row[name] for name in ("as_of", "target_date", *QUANTILES)},
        **{name: chance and round(chance, _CHANCE_DECIMALS) for name, chance in chances.items()},
        "typical_smape": row["smape"] and round(row["smape"], 3),
        "naive_smape": row["naive_smape"] and round(row["naive_smape"], 3),
        "verdict": row["verdict"],
    }


def _write_time(moment: date) -> str:
    if isinstance(moment, datetime):
        return moment.replace(tzinfo=JAKARTA).isoformat(timespec="seconds")
    return moment.isoformat()


def _tabulate_history(targets: list[Target]) -> list[list[object]]:
    prices: dict[date, list[str]] = defaultdict(lambda: [""] * len(targets))
    simulated = set()
    for column, target in enumerate(targets):
        for day, price, is_simulated in target.history:
            prices[day][column] = f"{price:.12g}"
            if is_simulated:
                simulated.add(day)
    return [
        ["date", "is_simulated", *(as_csv_cell(target.id) for target in targets)],
        *([day, int(day in simulated), *prices[day]] for day in sorted(prices)),
    ]
