"""The settings of one run: the home's, with the caller's flags on top, checked before any work."""

from typing import Any

from schemas.common.names import warn_of_unknown_name
from schemas.home import Home
from schemas.settings import Settings, load_settings
from tasks.forecast.models.registry import MODELS, RECOMMENDED, read_params, select_models


def settings_for_run(home: Home, **flags: Any) -> Settings:
    settings = load_settings(home).with_changes(**flags)
    select_models(settings.models)
    for model, written in settings.model.items():
        read_params(model, written)
    known = [*MODELS, RECOMMENDED]
    for model in settings.alerts.drift_models:
        if model not in known:
            warn_of_unknown_name(f"{model!r} in alerts.drift_models is not a model", model, known)
    return settings
