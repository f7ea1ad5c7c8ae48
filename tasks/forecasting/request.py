"""The settings of one run: the home's, with the caller's flags on top, checked before any work."""

from typing import Any

from schemas.home import Home
from schemas.settings import Settings, load_settings
from tasks.models.registry import read_params, select_models


def settings_for_run(home: Home, **flags: Any) -> Settings:
    settings = load_settings(home).with_changes(**flags)
    select_models(settings.models)
    for model, written in settings.model.items():
        read_params(model, written)
    return settings
