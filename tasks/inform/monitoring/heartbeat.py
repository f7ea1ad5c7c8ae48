"""Pings for an outside monitor, which notices what emas cannot: that the machine is off."""

import httpx
from pydantic import SecretStr

from tasks.inform.monitoring.delivery import logging_silenced

_ATTEMPTS = 3
_TIMEOUT_SECONDS = 10
# Healthchecks answers these with status 200, though it has dropped the ping.
_NOT_TAKEN = ("OK (not found)", "OK (rate limited)")


def ping(url: SecretStr | None, *, has_failed: bool = False) -> str | None:
    """Ping the monitor. Returns the fault, if any, in words that hold no part of the URL."""
    if not url:
        return None
    for _ in range(_ATTEMPTS):
        try:
            with logging_silenced():
                address = httpx.URL(url.get_secret_value())
                if has_failed:
                    address = address.copy_with(path=address.path.rstrip("/") + "/fail")
                reply = httpx.get(address, timeout=_TIMEOUT_SECONDS, follow_redirects=True)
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
