"""Which models are searched, for which targets, and over what."""

from collections.abc import Iterable
from datetime import datetime
from typing import NamedTuple

import pandas as pd

from schemas.errors import EmasError, InputRefusedError
from schemas.settings import Settings
from tasks.forecast.engines.contract import SearchSpace
from tasks.forecast.models.lstm import STUDY_GRID
from tasks.forecast.models.registry import MODELS, RECOMMENDED, select_models
from tasks.forecast.panel.history import History
from tasks.forecast.tuning.search import Search
from tasks.forecast.tuning.trial import MIN_POSTINGS_TO_TUNE, split_periods
from warehouse.alerts import Alert
from warehouse.connection import Warehouse
from warehouse.tuning import read_trials


class TuningPlan(NamedTuple):
    searches: list[Search]
    # Advice for each target that cannot be tuned.
    skipped: list[str]


def preset_space(preset: str) -> tuple[str, SearchSpace]:
    """The model that a preset is for, and its grid."""
    presets = {"lstm-study": ("lstm", STUDY_GRID)}
    if preset not in presets:
        raise InputRefusedError(f"Unknown preset {preset!r}. Choose from {', '.join(presets)}.")
    return presets[preset]


def free_spaces(settings: Settings) -> dict[str, SearchSpace]:
    """For each selected model that has one. What the user wrote in emas.toml is not searched."""
    spaces: dict[str, SearchSpace] = {}
    for model in (name for name in select_models(settings.models) if name in MODELS):
        written, whole = settings.model.get(model, {}), MODELS[model].search_space
        if space := {name: span for name, span in whole.items() if name not in written}:
            spaces[model] = space
    return spaces


def plan_searches(
    warehouse: Warehouse,
    spans: pd.DataFrame,
    settings: Settings,
    as_of: datetime,
    preset: str | None = None,
) -> TuningPlan:
    """Each search starts with the trials that are already stored for it."""
    spaces = dict([preset_space(preset)]) if preset else free_spaces(settings)
    plan = TuningPlan([], [])
    for target in settings.targets:
        history = History(spans, settings.catalogue, target, settings.drivers, settings.imputation)
        if not (periods := split_periods(history, as_of)):
            plan.skipped.append(
                f"{target} needs {MIN_POSTINGS_TO_TUNE} prices to be tuned. Import more."
            )
            continue
        for model, space in spaces.items():
            if MODELS[model].serves(history.target):
                search = Search(history, model, space, settings, *periods)
                search.trials = read_trials(warehouse, search.study)
                plan.searches.append(search)
    if not plan.searches:
        raise EmasError(" ".join(plan.skipped) or "None of these models has settings to tune.")
    return plan


def find_drifted(changed: Iterable[Alert], settings: Settings) -> tuple[list[str], list[str]]:
    """The targets and models to search after these alerts. `recommended` stands for all models."""
    drifted = [
        (alert.target, model)
        for alert in changed
        if alert.kind == "smape_drift" and alert.target and not alert.resolved_at
        for model in free_spaces(settings)
        if alert.model in (model, RECOMMENDED)
        and MODELS[model].serves(settings.catalogue[alert.target])
    ]
    return sorted({target for target, _ in drifted}), sorted({model for _, model in drifted})
