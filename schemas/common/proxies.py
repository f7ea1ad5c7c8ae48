"""The proxy that the environment names: whether it can be used, and what must go round it."""

import os
from ipaddress import IPv6Network
from urllib.parse import urlsplit

from schemas.errors import InputRefusedError

_LOOPBACK_NAMES = ("127.0.0.1", "localhost", "::1")
_SCHEMES = ("http", "https", "socks5", "socks5h")


def require_usable_proxy() -> None:
    """Names the variable, but never its value, which may hold a password."""
    # Imported here, since every command loads this module and few need the network.
    from urllib.request import getproxies

    drop_ipv6_ranges()
    if "*" in _exempt_hosts():
        return
    proxies = getproxies()
    for traffic in ("http", "https", "all"):
        if not _is_usable(proxies.get(traffic, "")):
            raise InputRefusedError(
                f"{traffic.upper()}_PROXY (or {traffic}_proxy) is not a proxy that emas can use. "
                "Write it as http://HOST:PORT, or as socks5h://HOST:PORT for SOCKS 5, or unset it."
            )


def drop_ipv6_ranges() -> None:
    """Keep only the IPv6 entries of NO_PROXY that are one address, written without brackets.

    httpx cannot match a range, and fails on one such as `fd00::/8` even when no proxy is set.
    """
    for name in ("no_proxy", "NO_PROXY"):
        if ":" in (written := os.environ.get(name, "")):
            hosts = (_without_range(host.strip()) for host in written.split(","))
            os.environ[name] = ",".join(filter(None, hosts))


def _without_range(host: str) -> str:
    if "://" in host or host.count(":") < 2:
        return host
    try:
        network = IPv6Network(host.strip("[]"), strict=False)
    except ValueError:
        return ""
    return str(network.network_address) if network.num_addresses == 1 else ""


def bypass_proxy_for(*hosts: str) -> None:
    """These hosts and loopback, in this process and in those that it starts."""
    exempt = _exempt_hosts()
    # Some libraries understand the star only when it stands alone.
    names = ["*"] if "*" in exempt else dict.fromkeys([*exempt, *_LOOPBACK_NAMES, *hosts])
    os.environ.update(no_proxy=",".join(names), NO_PROXY=",".join(names))


def _exempt_hosts() -> list[str]:
    written = os.environ.get("no_proxy") or os.environ.get("NO_PROXY", "")
    return [host.strip() for host in written.split(",") if host.strip()]


def _is_usable(address: str) -> bool:
    try:
        parts = urlsplit(address if "://" in address else f"http://{address}")
        return not address or (
            parts.scheme in _SCHEMES and bool(parts.hostname) and parts.port != 0
        )
    except ValueError:
        return False
