"""Web addresses from the settings, any part of which after the host may be a secret."""

import re
from base64 import b64encode
from collections.abc import Iterable
from typing import Annotated
from urllib.parse import parse_qsl, quote, unquote, urlsplit

from pydantic import AfterValidator, Field, PlainSerializer

HIDDEN = "***"
_SECRET_FIELD = re.compile(r"key|token|secret|pass|pwd|auth|sig|credential", re.IGNORECASE)
# Long, with both letters and digits, and not a file's name.
_TOKEN = re.compile(r"(?=.*\d)(?=.*[a-zA-Z])[\w:=+~-]{16,}")
# A shorter one could not be told from a word or a number of the reply.
_SHORTEST_SECRET = 6


def check_address(url: str) -> str:
    """The error never quotes the address."""
    try:
        parts = urlsplit(url)
        is_valid = parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
    except ValueError:
        is_valid = False
    if not is_valid:
        raise ValueError(
            "write an address that starts with http:// or https://, with any /, ? or # in a "
            "password written as %2F, %3F or %23"
        )
    return url


def shorten_address(url: str) -> str:
    """The scheme, host and port alone, which are safe to show and to store."""
    parts = urlsplit(url)
    rest = f"/{HIDDEN}" if parts.path.strip("/") or parts.query else ""
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{rest}"


# Left out of a repr, and shortened in JSON.
Address = Annotated[
    str,
    AfterValidator(check_address),
    PlainSerializer(shorten_address, when_used="json"),
    Field(repr=False),
]


def find_secrets(url: str) -> set[str]:
    """The password, and whatever looks like a token, in each form that a reply may repeat."""
    parts = urlsplit(url)
    user, password = unquote(parts.username or ""), unquote(parts.password or "")
    fields = parse_qsl(parts.query)
    others = [user, *unquote(parts.path).split("/"), *(value for _, value in fields)]
    secrets = {password or user, *filter(_TOKEN.fullmatch, others)}
    secrets |= {value for name, value in fields if _SECRET_FIELD.search(name)}
    if user or password:
        secrets.add(b64encode(f"{user}:{password}".encode()).decode())
    long_enough = [secret for secret in secrets if len(secret) >= _SHORTEST_SECRET]
    return {form for secret in long_enough for form in (secret, quote(secret, safe=""))}


def hide_secrets(content: bytes, secrets: Iterable[str]) -> bytes:
    for secret in sorted(secrets, key=len, reverse=True):
        # A secret of digits alone must not be cut out of a longer number.
        bounds = (rb"(?<!\d)", rb"(?!\d)") if secret.isdecimal() else (b"", b"")
        content = re.sub(re.escape(secret.encode()).join(bounds), HIDDEN.encode(), content)
    return content
