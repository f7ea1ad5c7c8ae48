"""The static site: the first page and the feed, cut down to what may be shown to strangers."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from schemas.common.clock import now
from schemas.errors import EmasError, InputRefusedError
from schemas.home import Home
from schemas.series import BUILT_IN_SERIES, FILE_SOURCE, SIMULATED_SOURCE
from schemas.settings import Settings
from tasks.inform.buying.bars import PRODUCT_SERIES
from tasks.inform.report.feed import render_feed
from tasks.inform.report.first_page import ICON, render_first_page
from tasks.inform.report.snapshot import Snapshot, read_snapshot
from tasks.inform.wording import LANGUAGES, Wording
from warehouse.connection import Warehouse
from warehouse.files import replacing
from warehouse.report_data import read_sources

INDEX = "index.html"
CONTENT_TYPES = {
    INDEX: "text/html",
    **{f"{language}.html": "text/html" for language in LANGUAGES},
    **{f"{language}.webmanifest": "application/manifest+json" for language in LANGUAGES},
    ICON.name: "image/svg+xml",
    "latest.json": "application/json",
    "history.csv": "text/csv",
}
# Checksums of the files that were written, which tell them from a user's own of the same name.
_CHECKSUMS = ".emas-site"
# Who sets each price that may be shown, by the start of its id. Any other series is left out: the
# terms of the world prices forbid passing them on, and a user's own series is private.
_OWNERS = {
    "antam_": "PT Aneka Tambang (Antam)",
    "galeri24_": "Galeri24",
    "pegadaian_": "Pegadaian",
    "usd_idr_ecb": "European Central Bank",
    "usd_idr_": "Bank Indonesia",
    "brent_oil": "U.S. Energy Information Administration",
}
_SOURCE_NAMES = {
    "logam_mulia": "Logam Mulia",
    "kontan": "Kontan",
    "antam_archive": "hafidznrg/gold-price-tracker",
    "galeri24": "Galeri24",
    "harga_emas_net": "harga-emas.net",
    "pegadaian": "Pegadaian",
    "bank_indonesia": "Bank Indonesia",
    "ecb": "Frankfurter",
    "eia": "datasets/oil-prices",
    "lbma": "LBMA",
    "wgc": "World Gold Council",
    "yahoo": "Yahoo Finance",
    "dukascopy": "Dukascopy",
    "cboe": "Cboe",
    "xaus": "xaus.com",
    "gold_api": "gold-api.com",
}
# These bear on a reader's trust in a price. The others are the operator's business.
_PUBLIC_ALERTS = (
    "smape_drift",
    "market_volatility",
    "poor_coverage",
    "stale_series",
    "held_back_price",
)


def render_site(warehouse: Warehouse, settings: Settings) -> dict[str, bytes]:
    """The site's files, by name. The index and the feed are in the language of the settings."""
    files = {ICON.name: ICON.read_text("utf-8")}
    for language in LANGUAGES:
        say = Wording(language)
        snapshot = _make_public(read_snapshot(warehouse, settings, say), settings)
        credits = _list_credits(warehouse, snapshot, say)
        files[f"{language}.html"] = page = render_first_page(snapshot, say, credits=credits)
        files[f"{language}.webmanifest"] = _render_manifest(say)
        if language == settings.language:
            files |= {**render_feed(snapshot, credits=credits), INDEX: page}
    return {name: text.encode() for name, text in files.items()}


def _render_manifest(say: Wording) -> str:
    """What a phone needs to put the page on its home screen, in the language that was chosen."""
    icon = {"src": ICON.name, "sizes": "any", "type": CONTENT_TYPES[ICON.name]}
    names = {"name": say("title"), "short_name": "emas", "lang": say.language, "icons": [icon]}
    return json.dumps(names | {"start_url": f"{say.language}.html", "display": "minimal-ui"})


def list_left_out(settings: Settings) -> list[str]:
    return [id for id in settings.targets if not _is_public(id, settings)]


def write_site(files: Mapping[str, bytes], folder: Path, home: Home) -> Path:
    """Write the files, replacing only those of an earlier site. Returns the path of the page."""
    own = (home.private_file.parent, home.backups, home.raw_replies, home.cache, home.prefect)
    if folder.resolve() in (home.root, home.reports, *own):
        raise InputRefusedError(
            f"{folder} holds files of emas that must not be published. Give the site a folder of "
            "its own."
        )
    if folder.exists() and not folder.is_dir():
        raise InputRefusedError(f"{folder} is a file. Name a folder for the site.")
    try:
        earlier = _check_replaceable(folder, files)
        # Written first, and with both versions, so that an interrupted write can be repeated.
        checksums = "\n".join(sorted({*earlier, *map(_checksum, files.values())})) + "\n"
        for name, content in {_CHECKSUMS: checksums.encode(), **files}.items():
            with replacing(folder / name) as draft:
                draft.write_bytes(content)
    except OSError as error:
        raise EmasError(
            f"Cannot write the site to {folder}: {error.strerror}. Choose another folder."
        ) from None
    return folder / INDEX


def _check_replaceable(folder: Path, files: Mapping[str, bytes]) -> list[str]:
    """Return the checksums of the files to be replaced, if an earlier site wrote them all."""
    listed = folder / _CHECKSUMS
    known = listed.read_text("ascii", "replace").split() if listed.exists() else []
    found = {
        name: _checksum(path.read_bytes()) if path.is_file() else ""
        for name in files
        if (path := folder / name).exists() or path.is_symlink()
    }
    known += map(_checksum, files.values())
    if foreign := [name for name, checksum in found.items() if checksum not in known]:
        raise InputRefusedError(
            f"{folder} already has {', '.join(foreign)}, which `emas site` did not write or which "
            "was edited since. Nothing was changed. Move that away, or choose another folder."
        )
    return list(found.values())


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _find_owner(id: str) -> str | None:
    return next((owner for start, owner in _OWNERS.items() if id.startswith(start)), None)


def _is_public(id: str, settings: Settings) -> bool:
    is_built_in = id in BUILT_IN_SERIES and id not in settings.series
    return id in settings.site.also_publish or (is_built_in and _find_owner(id) is not None)


def _make_public(snapshot: Snapshot, settings: Settings) -> Snapshot:
    targets = [target for target in snapshot.targets if _is_public(target.id, settings)]
    if snapshot.targets and not targets:
        raise EmasError(
            "None of the forecast series may be published. Add antam_sell to `targets`, or name a "
            "series that you have the right to pass on in `site.also_publish`."
        )
    ids = {target.id for target in targets}
    # An alert's message and a run's problems can name folders, addresses and other series.
    alerts = [
        replace(alert, message="")
        for alert in snapshot.alerts
        if alert.is_announced and alert.kind in _PUBLIC_ALERTS and alert.target in ids
    ]
    return replace(snapshot, targets=targets, alerts=alerts, problems=[])


def _list_credits(warehouse: Warehouse, snapshot: Snapshot, say: Wording) -> list[str]:
    """One line for each owner of the prices shown, with the sources that they came through."""
    titles = {target.id: target.answer.title for target in snapshot.targets}
    shown = [*titles, *(PRODUCT_SERIES if snapshot.book else [])]
    routes: dict[str, dict[str, None]] = {}
    for id, source in read_sources(warehouse, shown, max(now(), snapshot.run.as_of)):
        if source != SIMULATED_SOURCE:
            owner = (id in BUILT_IN_SERIES and _find_owner(id)) or titles[id]
            # The name of a user's own source may be private.
            unnamed = say("credit_files" if source == FILE_SOURCE else "credit_other")
            routes.setdefault(owner, {})[_SOURCE_NAMES.get(source, unnamed)] = None
    lines = [say("credit", owner=owner, routes=", ".join(of)) for owner, of in routes.items()]
    return [*([say("simulated")] if snapshot.is_simulated else []), *lines, say("credit_drivers")]
