"""What a run will compute: for each target, its history, its origins and a job for each model."""

from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Any

import numpy as np
import pandas as pd

from schemas.calendars import find_spacing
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
    # Past origins with the information set of what is issued. Their errors calibrate it.
    origins: list[Origin]
    # The same days at 06:00, with no input late. They show whether the seller still follows gold.
    mornings: list[Origin]
    steps: Ints
    mode: Mode
    has_recommended: bool
    jobs: list[TrainingJob]

    @property
    def target(self) -> str:
        return self.history.target.id

    @property
    def scores_mornings(self) -> bool:
        """A daily run's leaderboard is that of the mornings, whenever it runs."""
        return self.mode.kind == "live"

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
        posted = history.posting_days(as_of).tolist()
        if spacing := find_spacing(posted[-MIN_POSTINGS:]):
            plan.skipped[target] = (
                f"{target} was skipped: its prices are {spacing} apart, and a run forecasts daily "
                "prices. Import daily ones, or compare models on these with `emas study`."
            )
            continue
        if (n := len(posted)) < MIN_POSTINGS:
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
    period, grid = mode.period, grid_through(settings.horizon)
    steps = np.arange(1, grid[-1] + 1) if period else grid
    last_near_step = int(grid[-1]) if period else min(_LAST_NEAR_STEP, int(grid[-1]))
    origins, mornings = _choose_origins(history, settings, as_of, mode)

    target, models = history.target, _models_for(history, settings)
    seen = {_inputs_of(model): _narrow(history, model) for model in models}
    folds = {}
    for inputs, narrowed in seen.items():
        needs_mornings = mode.kind == "live" or inputs == _inputs_of(PARITY)
        folds[inputs] = _group_by_refit(narrowed, mornings | origins if needs_mornings else origins)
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
        list(mornings),
        steps,
        mode,
        RECOMMENDED in select_models(settings.models),
        jobs,
    )


def _choose_origins(
    history: History, settings: Settings, as_of: datetime, mode: Mode
) -> tuple[dict[Origin, datetime], dict[Origin, datetime]]:
    """A plan's `origins` and `mornings`, each with its refit."""
    period = mode.period
    first_day, last_day = (period.first_day, period.last_day) if period else (as_of.date(),) * 2
    if years := settings.backtest_years:
        start = fold_start(first_day, settings.refit)
        first_day = start.replace(year=max(start.year - years, 1))
    days = Period(first_day, last_day)
    asked = InformationSet(period.asked_at) if period else history.information_set_at(as_of)
    origins = find_origins(history, asked, settings.refit, as_of, days)
    if asked == InformationSet():
        return origins, origins
    mornings = find_origins(history, InformationSet(), settings.refit, as_of, days)
    if mode.is_refresh:
        return origins, dict(list(mornings.items())[-_MORNINGS_IN_REFRESH:])
    # A run that starts a few minutes after 06:00 knows just what the mornings did.
    is_same = not period and history.identify(list(origins)) == history.identify(list(mornings))
    return mornings if is_same else origins, mornings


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
