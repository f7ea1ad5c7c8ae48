"""The feed: latest.json and history.csv, for spreadsheets, bots and static hosting."""

import csv
import io
import json
from collections import defaultdict
from datetime import date, datetime

from schemas.common.clock import JAKARTA
from schemas.common.inert_text import as_csv_cell
from schemas.distribution import BAND_CHANCES
from tasks.inform.buying.bars import BUYBACK, PriceBook
from tasks.inform.buying.margins import describe_margins
from tasks.inform.buying.terms import HELD_PRODUCTS
from tasks.inform.buying.zakat import describe_zakat_rule
from tasks.inform.report.snapshot import LiveRecord, Snapshot, Target
from warehouse.connection import Record
from warehouse.queries import keep_columns

# Raised only if a field goes or changes its meaning.
_FORMAT = 1
_DESCRIPTION = ("title", "unit", "model")
_CHANCE_DECIMALS = 3


def render_feed(snapshot: Snapshot, **more_fields: object) -> dict[str, str]:
    """The feed's files, by name."""
    fields = _describe(snapshot) | more_fields
    text = json.dumps(fields, indent=1, default=_write_time, allow_nan=False)
    history = io.StringIO()
    csv.writer(history, lineterminator="\n").writerows(_tabulate_history(snapshot.targets))
    # Escaped, a title stays text even where the file is pasted into a page.
    return {"latest.json": text.replace("<", r"\u003c") + "\n", "history.csv": history.getvalue()}


def describe_terms(book: PriceBook) -> Record | None:
    """All that it takes to value a ledger. None with no buyback price."""
    if not book.find(BUYBACK):
        return None
    products = {
        product.id: book.describe_buyback(product)
        | {
            "is_bar": product.is_bar,
            "tax_threshold": (taxes := book.taxes(product)).threshold,
            "stamp_duty": taxes.stamp_duty,
            "stamp_duty_threshold": taxes.stamp_duty_threshold,
        }
        for product in HELD_PRODUCTS
    }
    return {"products": products, "zakat": describe_zakat_rule(book)}


def _describe(snapshot: Snapshot) -> Record:
    alerts = [vars(alert) for alert in snapshot.alerts if alert.is_announced]
    return {
        "format": _FORMAT,
        "as_of": snapshot.run.as_of,
        "run_id": snapshot.run.run_id,
        "is_simulated": snapshot.is_simulated,
        "targets": {target.id: _describe_target(target) for target in snapshot.targets},
        "bars": snapshot.book.quote_every_weight() if snapshot.book else [],
        "products": snapshot.products,
        "terms": snapshot.book and describe_terms(snapshot.book),
        **describe_margins(snapshot.margins),
        "alerts": keep_columns(alerts, "kind", "severity", "target", "opened_at"),
    }


def _describe_target(target: Target) -> Record:
    row = target.answer.row
    return {
        "caution": row["caution"] and row["caution"].say(),
        **{name: row[name] for name in _DESCRIPTION},
        "last_date": target.last.date,
        "last_value": target.last.value,
        "is_overtaken": target.is_overtaken,
        "next": _describe_forecast(row, p_up=row["p_up"], p_down=row["p_down"]),
        "ahead": {
            ahead.horizon.name: _describe_forecast(ahead.row, p_up=ahead.p_up)
            for ahead in target.ahead
        },
        "live_record": target.live_record and _describe_record(target.live_record),
    }


def _describe_record(record: LiveRecord) -> Record:
    return {
        "n": record.errors.n,
        "first_date": record.first_date,
        "smape": round(record.errors.smape, 3),
        "naive_smape": round(record.errors.naive_smape, 3),
        "coverage80": round(record.coverage80, 1),
        "latest": keep_columns(
            [outcome._asdict() for outcome in record.latest], "date", "value", "naive", "actual"
        ),
    }


def _describe_forecast(row: Record, **chances: float | None) -> Record:
    return {
        **{name: row[name] for name in ("as_of", "target_date", *BAND_CHANCES)},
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
