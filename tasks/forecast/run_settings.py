"""The settings of one run: the home's, with the caller's flags on top, checked before any work."""

from typing import Any

from schemas.errors import InputRefusedError
from schemas.home import Home
from schemas.settings import Settings, load_settings
from tasks.forecast.models.parity import PARITY
from tasks.forecast.models.registry import RECOMMENDED, check_models

# Other commands wait for a refresh, so it gives a slow source little time.
_REFRESH_SOURCE_SECONDS = 60


def settings_for_run(home: Home, **flags: Any) -> Settings:
    settings = load_settings(home).with_changes(**flags)
    check_models(settings)
    return settings


def find_refreshed_targets(settings: Settings) -> list[str]:
    return [id for id in settings.targets if PARITY.serves(settings.catalogue[id])]


def narrow_to_refresh(settings: Settings) -> Settings:
    """The settings of a refresh: step 1, from parity and naive, which take a moment to refit."""
    if not (targets := find_refreshed_targets(settings)):
        raise InputRefusedError(
            "No target is a gold price in rupiah a gram, so there is nothing to refresh. "
            "Add antam_sell to `targets`."
        )
    timeout_seconds = min(settings.sources.source_timeout_seconds, _REFRESH_SOURCE_SECONDS)
    return settings.with_changes(
        targets=targets,
        models=[PARITY.name, RECOMMENDED],
        horizon=1,
        sources={"source_timeout_seconds": timeout_seconds},
    )
