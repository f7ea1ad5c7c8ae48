"""What a run will compute: for each target, its history, its origins and a job for each model."""

from dataclasses import dataclass, field
from datetime import date, datetime

import numpy as np
import pandas as pd

from schemas.arrays import Ints
from schemas.clock import morning_of
from schemas.series import SELLING_PRICE_OF
from schemas.settings import Settings
from tasks.evaluation.folds import fold_start, group_into_folds
from tasks.evaluation.steps import grid_through
from tasks.forecasting.training import FoldWork, TrainingJob
from tasks.models.registry import MODELS, RECOMMENDED, select_models
from tasks.panel.history import History
from tasks.tuning.chosen import ChosenParams

MIN_POSTINGS = 60
_LAST_NEAR_STEP = 75


@dataclass(frozen=True)
class Period:
    """The posting days from which a backtest or replay issues forecasts."""

    first_day: date
    last_day: date


@dataclass(frozen=True)
class TargetPlan:
    history: History
    as_of: datetime
    horizon: int
    # Past mornings, including the years before a period, whose errors calibrate it.
    origins: list[datetime]
    steps: Ints
    # None in a live run, which issues from `as_of` alone.
    period: Period | None
    has_recommended: bool
    jobs: list[TrainingJob]

    @property
    def target(self) -> str:
        return self.history.target.id


@dataclass
class RunPlan:
    targets: list[TargetPlan] = field(default_factory=list)
    # The advice for each target that cannot be forecast.
    skipped: dict[str, str] = field(default_factory=dict)


def plan_run(
    spans: pd.DataFrame,
    settings: Settings,
    chosen: ChosenParams,
    as_of: datetime,
    period: Period | None = None,
) -> RunPlan:
    plan = RunPlan()
    # A buyback forecast is held below its selling price, so that one comes first.
    for target in sorted(settings.targets, key=SELLING_PRICE_OF.__contains__):
        history = History(spans, settings.catalogue, target, settings.drivers)
        if (n := len(history.posting_days(as_of))) < MIN_POSTINGS:
            plan.skipped[target] = (
                f"{target} was skipped: it has {n} prices up to {as_of:%Y-%m-%d} and needs "
                f"{MIN_POSTINGS}. Load its history with `emas import FILE --series {target}`."
            )
            continue
        target_plan = _plan_target(history, settings, chosen, as_of, period)
        if period and not any(at.date() >= period.first_day for at in target_plan.origins):
            plan.skipped[target] = (
                f"{target} was skipped: from {period.first_day} to {period.last_day} it has no "
                f"price with {MIN_POSTINGS} before it. Choose other dates, or import more history."
            )
        else:
            plan.targets.append(target_plan)
    return plan


def find_folds(
    history: History, refit: str, as_of: datetime, first_day: date, last_day: date
) -> dict[datetime, list[datetime]]:
    """Each refit with its origins: 06:00 of every posting day that has enough history."""
    days = history.posting_days(as_of)
    known_at = np.sort(history.first_actuals(days)[1])
    earliest_fit = known_at[MIN_POSTINGS - 1].item()
    mornings = (morning_of(day) for day in days.tolist() if first_day <= day <= last_day)
    origins = [origin for origin in mornings if earliest_fit <= origin < as_of]
    return group_into_folds(origins, refit, earliest_fit)


def _plan_target(
    history: History,
    settings: Settings,
    chosen: ChosenParams,
    as_of: datetime,
    period: Period | None,
) -> TargetPlan:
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
    folds = find_folds(history, settings.refit, as_of, first_day, last_day)

    names, target = select_models(settings.models), history.target
    jobs = [
        TrainingJob(
            history,
            MODELS[name],
            settings.window_postings,
            [FoldWork(at, chosen.at(target.id, name, at), rolled) for at, rolled in folds.items()],
            steps,
            last_near_step,
            live_origin=None if period else as_of,
            live_params=chosen.at(target.id, name, as_of),
        )
        for name in names
        if name != RECOMMENDED and MODELS[name].serves(target)
    ]
    origins = [origin for rolled in folds.values() for origin in rolled]
    return TargetPlan(
        history, as_of, settings.horizon, origins, steps, period, RECOMMENDED in names, jobs
    )
