"""Whom to tell of a failure, read from settings that may be too broken to load."""

import json
import os
import tomllib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from pydantic import SecretStr

from schemas.home import Home

# A list of channels may be written one to a line.
_LONGEST_STATEMENT_LINES = 30


@dataclass(frozen=True)
class Contacts:
    urls: tuple[SecretStr, ...]
    heartbeat_url: SecretStr | None


def salvage_contacts(home: Home) -> Contacts:
    """Read the channels and the heartbeat URL. A variable wins over the settings file."""
    found: dict[str, Any] = {}
    for table in (*_read_file(home), *_read_variables()):
        if isinstance(table, dict):
            found |= table
    return Contacts(
        _as_urls(found.get("urls")), next(iter(_as_urls(found.get("heartbeat_url"))), None)
    )


def _as_urls(written: object) -> tuple[SecretStr, ...]:
    parts = written.split() if isinstance(written, str) else written
    if not isinstance(parts, list):
        return ()
    return tuple(SecretStr(part) for part in parts if isinstance(part, str))


def _read_variables() -> Iterator[object]:
    variables = {name.lower(): value for name, value in os.environ.items()}
    with suppress(ValueError):
        yield json.loads(variables.get("emas_alerts", "{}"))
    yield {
        name.removeprefix("emas_alerts__"): value
        for name, value in variables.items()
        if name.startswith("emas_alerts__")
    }


def _read_file(home: Home) -> Iterator[object]:
    """The `alerts` table of each statement that is valid TOML by itself."""
    try:
        lines = home.settings_file.read_text("utf-8-sig", errors="replace").splitlines()
    except OSError:
        return
    header = ""
    for first, line in enumerate(lines):
        if line.lstrip().startswith("["):
            header = line
            continue
        for length in range(1, _LONGEST_STATEMENT_LINES):
            with suppress(tomllib.TOMLDecodeError):
                statement = "\n".join([header, *lines[first : first + length]])
                yield tomllib.loads(statement).get("alerts")
                break
