"""The life of an alert: it opens once, does not flap, and resolves."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Literal, get_args

from warehouse.alerts import Alert

# A fault that comes back this soon is intermittent...
RELAPSE_WITHIN = timedelta(days=7)
# ...and its second alert resolves only after this long without it.
_QUIET_AFTER_RELAPSE = timedelta(days=3)

Severity = Literal["info", "warning", "critical"]
Key = tuple[str, str | None, str | None, str | None]


@dataclass(frozen=True)
class Finding:
    """A condition that was checked. Without a message, it was found to be clear.

    A condition that is in doubt, or has too small a sample, gives no finding and changes nothing.
    """

    kind: str
    target: str | None = None
    model: str | None = None
    subject: str | None = None
    message: str | None = None
    severity: Severity = "warning"
    is_announced: bool = True
    # A clear finding resolves an alert only if its cause has been gone this long.
    least_quiet: timedelta = timedelta(0)
    # If False, an open alert takes the newest message, so that its remedy fits today's cause.
    keeps_first_message: bool = False
    # Set for a fault that is sent each time. An alert opened before this is replaced by a new one.
    began_at: datetime | None = None


def key_of(about: Finding | Alert) -> Key:
    return about.kind, about.target, about.model, about.subject


class Ledger:
    def __init__(self, alerts: Iterable[Alert] = ()) -> None:
        self.alerts = list(alerts)
        self._by_key: dict[Key, list[Alert]] = {}
        for alert in self.alerts:
            self._by_key.setdefault(key_of(alert), []).append(alert)

    def update(self, findings: Iterable[Finding], at: datetime) -> list[Alert]:
        """Apply the findings, and return the alerts that opened or resolved."""
        changed = (self._apply(finding, at) for finding in findings)
        return [alert for alert in changed if alert]

    def _apply(self, finding: Finding, at: datetime) -> Alert | None:
        key = key_of(finding)
        earlier = self._by_key.setdefault(key, [])
        current = earlier[-1] if earlier and earlier[-1].resolved_at is None else None
        if current and finding.began_at and current.opened_at < finding.began_at:
            current.resolved_at, current = at, None
        if finding.message and current:
            current.last_seen_at = at
            # A fault that has grown worse must not hide behind the minor alert that it opened.
            current.is_announced |= finding.is_announced
            current.severity = max(current.severity, finding.severity, key=get_args(Severity).index)
            if current.is_fault and not finding.keeps_first_message:
                current.message = finding.message
        elif finding.message:
            opened = Alert(*key, finding.severity, finding.message, finding.is_announced, at, at)
            earlier.append(opened)
            self.alerts.append(opened)
            return opened
        elif current and at - current.last_seen_at >= _least_quiet(finding, earlier):
            current.resolved_at = at
            return current
        return None


def _least_quiet(finding: Finding, alerts: list[Alert]) -> timedelta:
    # Each crossing of a price is news, however soon it follows another.
    if not alerts[-1].is_fault:
        return timedelta(0)
    last_resolved_at = alerts[-2].resolved_at if len(alerts) > 1 else None
    opened_at = alerts[-1].opened_at
    if last_resolved_at and opened_at - RELAPSE_WITHIN < last_resolved_at <= opened_at:
        return max(finding.least_quiet, _QUIET_AFTER_RELAPSE)
    return finding.least_quiet
