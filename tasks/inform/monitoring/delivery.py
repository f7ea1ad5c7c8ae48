"""Sends each message once to each channel, and pings the monitor. No log gets their tokens."""

import hashlib
import logging
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import groupby

from pydantic import SecretStr

from tasks.inform.monitoring.findings import RELAPSE_WITHIN, key_of
from warehouse.alerts import Alert, is_delivered, read_alerts, record_delivery
from warehouse.connection import Warehouse

# Chat services read these as markup, links or mentions, whatever format they are told.
_DEFUSED = str.maketrans({"<": "(", ">": ")", "[": "(", "]": ")", "@": "(at)"})
# One outage or fault opens many alerts of these kinds at once.
_GROUPED_KINDS = ("failed_source", "no_route", "stale_series", "failed_model")
_PING_ATTEMPTS = 3
_PING_TIMEOUT_SECONDS = 10
# Healthchecks answers these with status 200, though it has dropped the ping.
_NOT_TAKEN = ("OK (not found)", "OK (rate limited)")


@dataclass(frozen=True)
class Message:
    # A message is sent to a channel once for each key.
    key: str
    title: str
    body: str
    tone: str = "info"
    # Successive messages that share this title go to a channel as one.
    group_title: str | None = None


def opening_key(alert: Alert) -> str:
    return f"opened-{alert.alert_id}"


def channel_of(url: SecretStr) -> str:
    """A name for the channel that can be stored, as its URL cannot."""
    return hashlib.sha256(url.get_secret_value().encode()).hexdigest()[:16]


def alert_messages(warehouse: Warehouse, as_of: datetime) -> Iterator[Message]:
    """Yield the messages of the alerts that are open, or that resolved within the last week."""
    alerts = read_alerts(warehouse, "live", since=as_of - RELAPSE_WITHIN)
    openings = {(key_of(alert), alert.opened_at) for alert in alerts}
    for alert in alerts:
        if not alert.is_announced:
            continue
        tone = {"critical": "failure"}.get(alert.severity, alert.severity)
        yield _tell(alert, opening_key(alert), "alert", alert.message, tone)
        # An alert that was replaced by a newer one of its kind is not announced as resolved.
        was_replaced = alert.resolved_at != alert.opened_at and (
            (key_of(alert), alert.resolved_at) in openings
        )
        if alert.resolved_at and alert.is_fault and not was_replaced:
            body = (
                f"Resolved on {alert.resolved_at:%Y-%m-%d}; open since {alert.opened_at:%Y-%m-%d}."
            )
            yield _tell(alert, f"resolved-{alert.alert_id}", "resolved", body, "success")


def _tell(alert: Alert, key: str, news: str, body: str, tone: str) -> Message:
    group_title = f"emas {news}: {alert.kind}" if alert.kind in _GROUPED_KINDS else None
    return Message(key, f"emas {news}: {alert.title}", body, tone, group_title)


def deliver(
    warehouse: Warehouse, urls: Sequence[SecretStr], messages: Iterable[Message]
) -> list[str]:
    """Send what each channel has not had. Returns a fault for each channel that failed."""
    faults, messages = [], list(messages)
    for number, url in enumerate(urls, start=1):
        channel = channel_of(url)
        owed = [each for each in messages if not is_delivered(warehouse, each.key, channel)]
        for _, alike in groupby(owed, lambda each: each.group_title or each.key):
            group = list(alike)
            if fault := send(url, _merge(group)):
                # The rest wait too, so that a channel gets its messages in order.
                faults.append(f"Alert channel {number} {fault}. The next run will try again.")
                break
            for message in group:
                record_delivery(warehouse, message.key, channel)
    return faults


def _merge(group: Sequence[Message]) -> Message:
    """The messages under one title, in the gravest tone among them."""
    if len(group) == 1:
        return group[0]
    gravest = max(group, key=lambda each: (each.tone == "failure", each.tone == "warning"))
    body = "\n\n".join(f"{each.title}\n{each.body}" for each in group)
    return replace(gravest, title=f"{gravest.group_title} ({len(group)})", body=body)


def send(url: SecretStr, message: Message) -> str | None:
    """Send one message. Returns the fault, if any, in words that hold no part of the URL."""
    import apprise

    with _logging_silenced():
        sender = apprise.Apprise()
        if not sender.add(url.get_secret_value()):
            return "is not a URL that Apprise understands; correct it in alerts.urls"
        if "overflow=" not in url.get_secret_value().lower():
            # By default a message goes whole, and a service refuses one that is over its limit.
            for service in sender:
                service.overflow_mode = apprise.OverflowMode.SPLIT
        is_sent = sender.notify(
            body=as_plain_text(message.body),
            title=as_plain_text(message.title),
            notify_type=message.tone,
            body_format=apprise.NotifyFormat.TEXT,
        )
    return None if is_sent else "could not be reached, or refused the message"


def ping(url: SecretStr | None, *, has_failed: bool = False) -> str | None:
    """Ping the outside monitor, which notices what emas cannot: that the machine is off.

    Returns the fault, if any, in words that hold no part of the URL.
    """
    import httpx

    if not url:
        return None
    for _ in range(_PING_ATTEMPTS):
        try:
            with _logging_silenced():
                address = httpx.URL(url.get_secret_value())
                if has_failed:
                    address = address.copy_with(path=address.path.rstrip("/") + "/fail")
                reply = httpx.get(address, timeout=_PING_TIMEOUT_SECONDS, follow_redirects=True)
        # A bad address or proxy raises errors of many kinds, and their text may quote the URL.
        except Exception as error:
            fault = f"could not be reached ({type(error).__name__})"
            continue
        if (answer := reply.text.strip()) in _NOT_TAKEN:
            fault = f'did not take the ping, and answered "{answer}"'
            break
        if reply.is_success:
            return None
        fault = f"answered {reply.status_code}"
        if not reply.is_server_error:
            break
    return f"The heartbeat monitor {fault}. Check alerts.heartbeat_url and the network."


@contextmanager
def _logging_silenced() -> Iterator[None]:
    """Apprise, urllib3 and httpx all log the addresses that they call."""
    disabled_before = logging.root.manager.disable
    logging.disable(logging.CRITICAL)
    try:
        yield
    finally:
        logging.disable(disabled_before)


def as_plain_text(text: str) -> str:
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text).translate(_DEFUSED)
