"""What counts as sent, to a channel or to the heartbeat monitor."""

import pytest
from pydantic import SecretStr

from tasks.inform.monitoring.delivery import Message, ping, send
from tests.webhook import TOKEN, webhook

# Apprise allows a JSON webhook 32,768 characters.
LINES = [f"Line {number} of a long message." for number in range(2000)]


@pytest.mark.parametrize("reason", ["not found", "rate limited"])
def test_a_ping_that_the_monitor_answers_but_does_not_take_is_a_fault(reason):
    with webhook() as monitor:
        url = SecretStr(monitor.heartbeat_url)
        assert ping(url) is None
        monitor.ping_reply = f"OK ({reason})\n"
        fault = ping(url)
    assert reason in fault
    assert TOKEN not in fault
    assert len(monitor.pings) == 2


def test_a_long_message_arrives_whole_in_parts_that_the_service_allows():
    with webhook() as hook:
        assert send(SecretStr(hook.url), Message("key", "title", "\n".join(LINES))) is None
    parts = [message["message"] for message in hook.received]
    assert max(map(len, parts)) <= 32_768
    assert [line for part in parts for line in part.splitlines() if line] == LINES


def test_a_url_may_choose_what_happens_to_a_long_message():
    with webhook() as hook:
        send(SecretStr(f"{hook.url}?overflow=truncate"), Message("key", "title", "\n".join(LINES)))
    assert len(hook.received) == 1
