"""The doctor's checks of this machine: the settings, the home and the warehouse."""

import os
import stat
from collections.abc import Mapping, Set
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from typing import Literal
from urllib.parse import urlsplit

from schemas.common.addresses import find_secrets
from schemas.common.clock import now
from schemas.common.proxies import require_usable_proxy
from schemas.home import Home
from schemas.series import SIMULATED_SOURCE
from schemas.settings import Settings
from tasks.forecast.run_settings import settings_for_run
from tasks.inform.monitoring.schedule import ticks
from tasks.inform.monitoring.watchdog import describe_low_space
from tasks.ingest.custom_sources import list_sources

Status = Literal["ok", "warning", "failed"]
Kind = Literal["installation", "source", "values", "target"]
# The dates that each source has given, by series and source.
StoredDates = Mapping[tuple[str, str], Set[date]]


@dataclass(frozen=True)
class Check:
    kind: Kind
    name: str
    status: Status
    detail: str
    remedy: str = ""


def load_checked_settings(home: Home) -> Settings:
    """Load the settings, refusing whatever a run or `emas serve` would refuse later."""
    settings = settings_for_run(home)
    list_sources(settings)
    require_usable_proxy()
    for name in ("daily", "collect", "tune", "refresh"):
        crons = getattr(settings.schedule, name)
        for cron in filter(None, [crons] if isinstance(crons, str) else crons):
            ticks(name, cron, now())
    return settings


def check_settings(home: Home, settings: Settings) -> Check:
    where = f"{home.settings_file} is valid" if home.settings_file.exists() else "No emas.toml yet"
    detail = f"{where}. The targets are {', '.join(settings.targets)}."
    return Check("installation", "settings", "ok", detail)


def check_home(home: Home) -> Check:
    """Whether a run could write there. A home that does not exist is not made."""
    nearest = next(path for path in (home.root, *home.root.parents) if os.path.lexists(path))
    if not nearest.is_dir():
        remedy = "Set EMAS_HOME to a folder."
        return Check("installation", "home", "failed", f"{nearest} is not a folder.", remedy)
    written = (home.private_file.parent, home.private_file, home.raw_replies, home.reports)
    for path in (nearest, home.cache, home.prefect, *written):
        if os.path.lexists(path) and not os.access(path, os.R_OK | os.W_OK):
            remedy = "Give this user the right to read and write it, or set EMAS_HOME elsewhere."
            return Check("installation", "home", "failed", f"{path} is not writable.", remedy)
    if shortage := describe_low_space(Home(nearest)):
        remedy = "Free some space, or move EMAS_HOME to a larger disk."
        return Check("installation", "home", "warning", shortage, remedy)
    state = "is writable" if nearest == home.root else "will be made by the first run"
    return Check("installation", "home", "ok", f"{home.root} {state}, and has enough free space.")


def list_secrets(settings: Settings) -> set[str]:
    """Every password and token in the settings and in the proxy variables."""
    alerts = settings.alerts
    channels = [url.get_secret_value() for url in (*alerts.urls, alerts.heartbeat_url) if url]
    proxies = [url for name, url in os.environ.items() if name.lower().endswith("_proxy")]
    secrets = set(channels)
    for url in (*channels, *proxies, *settings.sources.addresses.values()):
        # A channel's address need not be a well-formed URL.
        with suppress(ValueError):
            secrets |= find_secrets(url)
    return secrets


def check_secrets(home: Home, settings: Settings) -> Check:
    path = home.settings_file
    written = path.read_text("utf-8-sig") if path.exists() else ""
    with_password = [url for url in settings.sources.addresses.values() if urlsplit(url).password]
    if not any(secret in written for secret in (*list_secrets(settings), *with_password)):
        return Check("installation", "secrets", "ok", "emas.toml holds no password or token.")
    # Windows keeps its permissions elsewhere.
    if os.name == "posix" and path.stat().st_mode & (stat.S_IRGRP | stat.S_IROTH):
        detail = "emas.toml holds a password or token, and other users can read it."
        return Check("installation", "secrets", "warning", detail, f"Run `chmod 600 {path}`.")
    return Check("installation", "secrets", "ok", "Only its owner can read emas.toml.")


def check_warehouse(stored: StoredDates, quarantined: int) -> Check:
    if not stored:
        return Check("installation", "warehouse", "ok", "No prices yet; `emas run` collects them.")
    newest = max(max(days) for days in stored.values())
    detail = f"It opens, and holds {len({id for id, _ in stored})} series up to {newest}."
    if any(source == SIMULATED_SOURCE for _, source in stored):
        remedy = "For real prices, set EMAS_HOME to another folder."
        return Check("installation", "warehouse", "warning", f"{detail} SIMULATED DATA.", remedy)
    if quarantined:
        detail += f" {quarantined:,} row(s) wait in quarantine."
        return Check("installation", "warehouse", "warning", detail, "Run `emas quarantine`.")
    return Check("installation", "warehouse", "ok", detail)
