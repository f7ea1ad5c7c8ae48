"""What a run will compute: for each target, its history, its origins and a job for each model."""

from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Any

import numpy as np
import pandas as pd

from schemas.common.arrays import Ints
from schemas.common.clock import morning_of
from schemas.history_advice import advise_on_history
from schemas.mode import DAILY, Mode, Period
from schemas.series import SELLING_PRICE_OF
from schemas.settings import Settings
from tasks.forecast.engines.contract import Model
from tasks.forecast.evaluation.folds import MIN_POSTINGS, fold_start, refit_before
from tasks.forecast.evaluation.steps import grid_through
from tasks.forecast.fits.training import FoldWork, TrainingJob
from tasks.forecast.models.parity import PARITY
from tasks.forecast.models.registry import RECOMMENDED, find_model, select_models
from tasks.forecast.panel.history import History
from tasks.forecast.panel.information_set import InformationKey, InformationSet, Origin
from tasks.forecast.tuning.chosen import ChosenParams

_LAST_NEAR_STEP = 75
# Earlier mornings have next to no effect on the chance that a price is being held.
_MORNINGS_IN_REFRESH = 250


@dataclass(frozen=True)
class TargetPlan:
    history: History
    as_of: datetime
    horizon: int
    # Past origins, including the years before a period, whose errors calibrate it.
    origins: list[Origin]
    # Past origins that knew as much as the live one, if the mornings knew more or less.
    like_origins: list[Origin] | None
    # Past mornings, from which parity's errors show whether the seller still follows gold.
    mornings: list[Origin]
    steps: Ints
    mode: Mode
    has_recommended: bool
    jobs: list[TrainingJob]

    @property
    def target(self) -> str:
        return self.history.target.id

    @property
    def selling_target(self) -> str | None:
        """If this is a buyback price, the selling price that it is held below."""
        return SELLING_PRICE_OF.get(self.target)


@dataclass
class RunPlan:
    targets: list[TargetPlan] = field(default_factory=list)
    # The advice for each target that cannot be forecast.
    skipped: dict[str, str] = field(default_factory=dict)

    @property
    def target_ids(self) -> list[str]:
        return [target.target for target in self.targets]


def plan_run(
    spans: pd.DataFrame,
    settings: Settings,
    chosen: ChosenParams,
    as_of: datetime,
    mode: Mode = DAILY,
) -> RunPlan:
    """Plan the fits of each target. A refresh has no backtest but that of its own hour."""
    plan, period = RunPlan(), mode.period
    # A buyback forecast is held below its selling price, so that one comes first.
    for target in sorted(settings.targets, key=SELLING_PRICE_OF.__contains__):
        history = History(spans, settings.catalogue, target, settings.drivers, settings.imputation)
        if not any(model.reads_quotes for model in _models_for(history, settings)):
            history = history.without_quotes()
        if (n := len(history.posting_days(as_of))) < MIN_POSTINGS:
            plan.skipped[target] = (
                f"{target} was skipped: it has {n} prices up to {as_of:%Y-%m-%d} and needs "
                f"{MIN_POSTINGS}. {advise_on_history(target)}"
            )
            continue
        target_plan = _plan_target(history, settings, chosen, as_of, mode)
        if period and not any(at.moment.date() >= period.first_day for at in target_plan.origins):
            plan.skipped[target] = (
                f"{target} was skipped: from {period.first_day} to {period.last_day} it has no "
                f"price with {MIN_POSTINGS} before it. Choose other dates, or import more history."
            )
        else:
            plan.targets.append(target_plan)
    return plan


def find_origins(
    history: History, information_set: InformationSet, refit: str, as_of: datetime, days: Period
) -> dict[Origin, datetime]:
    """One origin on every posting day that has enough history, each with its refit."""
    posted = history.posting_days(as_of)
    earliest_fit = np.sort(history.first_actuals(posted)[1])[MIN_POSTINGS - 1].item()
    first_fit = max(morning_of(fold_start(days.first_day, refit)), earliest_fit)
    asked = [
        information_set.on(day) for day in posted.tolist() if days.first_day <= day <= days.last_day
    ]
    refits = {
        origin: refit_before(until, refit, earliest_fit)
        for origin, until in zip(asked, history.prices_known_until(asked).tolist(), strict=True)
        if first_fit <= until and origin.moment < as_of
    }
    first_for: dict[date, Origin] = {}
    step_ones = history.step_ones(list(refits)).tolist()
    due_days = history.due_days(list(refits), information_set.late)
    for origin, step_one, due_day in zip(refits, step_ones, due_days, strict=True):
        # A price that was recorded late had been posted: forecasting it would flatter the hour.
        if step_one > due_day:
            # After an early posting two origins share a step 1. The first knew the less.
            first_for.setdefault(step_one, origin)
    return {origin: refits[origin] for origin in first_for.values()}


def _plan_target(
    history: History,
    settings: Settings,
    chosen: ChosenParams,
    as_of: datetime,
    mode: Mode,
) -> TargetPlan:
    period, is_refresh = mode.period, mode.is_refresh
    grid = grid_through(settings.horizon)
    if period:
        first_day, last_day = period.first_day, period.last_day
        steps, last_near_step = np.arange(1, grid[-1] + 1), int(grid[-1])
    else:
        first_day = last_day = as_of.date()
        steps, last_near_step = grid, min(_LAST_NEAR_STEP, int(grid[-1]))
    if years := settings.backtest_years:
        start = fold_start(first_day, settings.refit)
        first_day = start.replace(year=max(start.year - years, 1))
    days = Period(first_day, last_day)
    usual = InformationSet(period.asked_at) if period else InformationSet()
    information_set = usual if period else history.information_set_at(as_of)
    origins = find_origins(
        history, information_set if is_refresh else usual, settings.refit, as_of, days
    )
    like_origins = None
    if information_set != usual and not is_refresh:
        like_origins = find_origins(history, information_set, settings.refit, as_of, days)
        if history.identify(list(like_origins)) == history.identify(list(origins)):
            like_origins = None

    target, models = history.target, _models_for(history, settings)
    seen = {_inputs_of(model): _narrow(history, model) for model in models}
    mornings = origins
    if information_set != InformationSet() and (is_refresh or period):
        mornings = find_origins(history, InformationSet(), settings.refit, as_of, days)
        mornings = dict(list(mornings.items())[-_MORNINGS_IN_REFRESH if is_refresh else 0 :])
    rolled_from = origins | (like_origins or {})
    folds = {
        at: _group_by_refit(of, rolled_from | (mornings if at == _inputs_of(PARITY) else {}))
        for at, of in seen.items()
    }
    jobs = [
        TrainingJob(
            seen[_inputs_of(model)],
            model,
            settings.window_postings,
            [
                FoldWork(at, chosen.at(target.id, model.name, at), rolled)
                for at, rolled in folds[_inputs_of(model)].items()
            ],
            steps,
            last_near_step,
            live_origin=None if period else as_of,
            live_params=chosen.at(target.id, model.name, as_of),
        )
        for model in models
    ]
    return TargetPlan(
        history,
        as_of,
        settings.horizon,
        list(origins),
        None if like_origins is None else list(like_origins),
        list(mornings),
        steps,
        mode,
        RECOMMENDED in select_models(settings.models),
        jobs,
    )


def _models_for(history: History, settings: Settings) -> list[Model[Any]]:
    names = (name for name in select_models(settings.models) if name != RECOMMENDED)
    models = (find_model(name, settings) for name in names)
    return [
        model
        for model in models
        if model.serves(history.target)
        and (model.name in settings.models or all(map(history.has_driver, model.needs)))
    ]


def _inputs_of(model: Model[Any]) -> tuple[bool, bool]:
    return model.reads_drivers, model.reads_quotes


def _narrow(history: History, model: Model[Any]) -> History:
    if model.reads_quotes:
        return history
    # Gaps that are estimated from the drivers carry them into every model.
    needs_drivers = model.reads_drivers or history.imputation != "linear"
    return history.without_quotes() if needs_drivers else history.without_drivers()


def _group_by_refit(
    history: History, refits: dict[Origin, datetime]
) -> dict[datetime, dict[Origin, InformationKey]]:
    folds: dict[datetime, dict[Origin, InformationKey]] = {}
    for origin, known in zip(refits, history.identify(list(refits)), strict=True):
        folds.setdefault(refits[origin], {})[origin] = known
    return dict(sorted(folds.items()))
