"""Alerts, and which messages have reached which channel."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from datetime import datetime

from schemas.common.clock import now
from warehouse.connection import Warehouse

PRICE_KINDS = ("price_level", "price_move", "price_forecast")
_CHANGING = ("severity", "message", "is_announced", "last_seen_at", "resolved_at")


@dataclass
class Alert:
    kind: str
    target: str | None
    model: str | None
    subject: str | None
    severity: str
    message: str
    is_announced: bool
    opened_at: datetime
    last_seen_at: datetime
    resolved_at: datetime | None = None
    # None until it is stored.
    alert_id: int | None = None

    @property
    def is_fault(self) -> bool:
        """False for a price alert, which is news that the user asked for."""
        return self.kind not in PRICE_KINDS

    @property
    def title(self) -> str:
        return " ".join(filter(None, (self.kind, self.target, self.model, self.subject)))


def read_alerts(warehouse: Warehouse, run_kind: str, since: datetime) -> list[Alert]:
    """The alerts still open, or resolved after `since`, oldest first."""
    records = warehouse.records(
        "SELECT * EXCLUDE (run_id, run_kind) FROM alerts WHERE run_kind = ? "
        "AND (resolved_at IS NULL OR resolved_at > ?) ORDER BY alert_id",
        [run_kind, since],
    )
    return [Alert(**record) for record in records]


def read_open_alerts(warehouse: Warehouse) -> list[Alert]:
    return read_alerts(warehouse, "live", since=datetime.max)


def save_alerts(warehouse: Warehouse, run_id: int, run_kind: str, alerts: Iterable[Alert]) -> None:
    for alert in alerts:
        if alert.alert_id is None:
            alert.alert_id = warehouse.next_id("alerts", "alert_id")
            warehouse.append_row("alerts", run_id=run_id, run_kind=run_kind, **asdict(alert))
        else:
            warehouse.execute(
                f"UPDATE store.alerts SET {', '.join(f'{name} = ?' for name in _CHANGING)} "
                "WHERE alert_id = ?",
                [*(getattr(alert, name) for name in _CHANGING), alert.alert_id],
            )


def delete_replayed_alerts(
    warehouse: Warehouse, target: str, models: list[str], first: datetime, last: datetime
) -> None:
    """A replay of the same days and hour takes the place of an earlier one's alerts."""
    warehouse.execute(
        "DELETE FROM store.alerts WHERE run_kind = 'replay' AND target = ? "
        "AND (model IS NULL OR model IN ?) AND opened_at BETWEEN ? AND ? "
        "AND opened_at::TIME = ?",
        [target, models, first, last, first.time()],
    )


def backdate_future_alerts(warehouse: Warehouse, moment: datetime) -> None:
    """Bring back to `moment` what a clock that was ahead has left in the future.

    Otherwise its open alerts could not resolve, and that day's morning message would count as sent.
    """
    warehouse.execute(
        "UPDATE store.alerts SET opened_at = least(opened_at, $at), last_seen_at = $at "
        "WHERE run_kind = 'live' AND resolved_at IS NULL AND last_seen_at > store.end_of_present()",
        {"at": moment},
    )
    warehouse.execute(
        "DELETE FROM store.deliveries WHERE message_key LIKE 'morning-%' "
        "AND delivered_at::DATE > store.end_of_present()::DATE"
    )


def is_delivered(warehouse: Warehouse, message_key: str, channel: str) -> bool:
    query = "SELECT count(*) FROM store.deliveries WHERE message_key = ? AND channel = ?"
    return bool(warehouse.value(query, [message_key, channel]))


def read_channels_reached(warehouse: Warehouse, message_key: str, since: datetime) -> set[str]:
    query = "SELECT channel FROM store.deliveries WHERE message_key = ? AND delivered_at >= ?"
    return {channel for (channel,) in warehouse.rows(query, [message_key, since])}


def record_delivery(warehouse: Warehouse, message_key: str, channel: str) -> None:
    warehouse.append_row("deliveries", message_key=message_key, channel=channel, delivered_at=now())
