"""One model's work for one target: its backtest folds and its live forecast.

This runs in a worker, so a job carries all that it needs and touches no file.
"""

import pickle
import time
import traceback
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any, cast

import numpy as np

from schemas.common.arrays import Floats, Ints
from tasks.forecast.engines.contract import Fitted, Model, Params
from tasks.forecast.engines.fitting import Refitting, fit_model, fit_to_roll, forecast_checked
from tasks.forecast.panel.history import History
from tasks.forecast.panel.information_set import InformationKey, Origin

# Errors at far steps overlap so much that one origin in ten says nearly all there is to say.
_FAR_ORIGIN_EVERY_DAYS = 10


@dataclass(frozen=True)
class FoldWork:
    """A refit and the origins that roll from it. What is already known need not be redone."""

    fitted_at: datetime
    params: Params
    origins: dict[Origin, InformationKey]
    pickled_fit: bytes | None = None
    # By what was known, so that origins at different hours share what they can.
    forecasts: dict[InformationKey, Floats] = field(default_factory=dict)

    @property
    def missing_origins(self) -> dict[InformationKey, Origin]:
        return {known: at for at, known in self.origins.items() if known not in self.forecasts}


@dataclass(frozen=True)
class TrainingJob:
    history: History
    model: Model[Any]
    window_postings: int | None
    folds: list[FoldWork]
    steps: Ints
    # Steps past this one are forecast from only some origins.
    last_near_step: int
    live_origin: datetime | None
    live_params: Params

    @property
    def parts(self) -> int:
        """The live forecast, and the folds that still lack some."""
        return sum(bool(fold.missing_origins) for fold in self.folds) + bool(self.live_origin)

    @property
    def fits(self) -> int:
        """The parts that have no fit to roll from."""
        unfitted = (fold for fold in self.folds if not fold.pickled_fit)
        return sum(bool(fold.missing_origins) for fold in unfitted) + bool(self.live_origin)

    def remainder(self) -> "TrainingJob":
        """For a worker: finished folds are emptied, since they take longer to send than a fit."""
        folds = [
            fold if fold.missing_origins else FoldWork(fold.fitted_at, fold.params, {})
            for fold in self.folds
        ]
        return replace(self, folds=folds)

    def complete(self, of_remainder: "Training") -> "Training":
        pairs = zip(self.folds, of_remainder.folds, strict=True)
        return replace(of_remainder, folds=[new if new.origins else old for old, new in pairs])


@dataclass(frozen=True)
class Training:
    folds: list[FoldWork]
    fold_errors: list[str]
    # Steps 1 to the last of the job's steps.
    live_path: Floats | None
    details: dict[str, Any]
    seconds: float

    def __str__(self) -> str:
        lines = [f"Trained in {self.seconds:.1f} s."]
        if self.live_path is not None:
            lines += [f"Step 1 is {self.live_path[0]:,.2f}.", f"The fit found: {self.details}"]
        return "\n".join(lines + self.fold_errors)

    def backtest(self, origins: Sequence[Origin], n_steps: int) -> Floats:
        """[origin, step], with NaN where no forecast was made."""
        missing = np.full(n_steps, np.nan)
        made = {
            origin: fold.forecasts.get(known, missing)
            for fold in self.folds
            for origin, known in fold.origins.items()
        }
        return np.array([made[origin] for origin in origins]).reshape(-1, n_steps)


def train(job: TrainingJob) -> Training:
    """Raises if the live fit fails, or if a backtest alone fails in every fold."""
    started = time.perf_counter()
    live_path, details = None, {}
    if job.live_origin:
        panel = job.history.panel(job.live_origin)
        fitted = fit_to_roll(job.model, job.history, panel, job.live_params, job.window_postings)
        live_path = forecast_checked(fitted, [panel], int(job.steps[-1]))[0]
        details = fitted.describe()
    folds, fold_errors = [], []
    for fold in job.folds:
        try:
            folds.append(_roll(job, fold))
        except Exception as error:
            folds.append(fold)
            fold_errors.append(f"fold from {fold.fitted_at:%Y-%m-%d}: {error}")
            if not job.live_origin and len(fold_errors) == len(job.folds):
                raise
            details = {**details, "traceback": traceback.format_exc()}
    return Training(folds, fold_errors, live_path, details, time.perf_counter() - started)


def _roll(job: TrainingJob, fold: FoldWork) -> FoldWork:
    if not (origins := fold.missing_origins):
        return fold
    fitted = _fit_fold(job, fold)
    refits = isinstance(fitted, Refitting)
    batches: dict[int, list[InformationKey]] = {}
    for known in sorted(origins):
        # A model that refits shares work between neighbouring origins, so they stay together.
        is_far = refits or known[0].toordinal() % _FAR_ORIGIN_EVERY_DAYS == 0
        batches.setdefault(int(job.steps[-1]) if is_far else job.last_near_step, []).append(known)
    forecasts = dict(fold.forecasts)
    for horizon, batch in batches.items():
        paths = np.full((len(batch), job.steps[-1]), np.nan)
        panels = job.history.panels([origins[known] for known in batch])
        paths[:, :horizon] = forecast_checked(fitted, panels, horizon, may_skip=refits)
        forecasts.update(zip(batch, paths[:, job.steps - 1], strict=True))
    if all(np.isnan(path[0]) for path in forecasts.values()):
        # Only to say why no origin could be fitted.
        fit_model(job.model, panels[-1], fold.params, job.window_postings)
    # A custom model has no fit to keep: its function learns anew in each call.
    kept = (
        None if refits or job.model.user_code_digest else fold.pickled_fit or pickle.dumps(fitted)
    )
    return replace(fold, pickled_fit=kept, forecasts=forecasts)


def _fit_fold(job: TrainingJob, fold: FoldWork) -> Fitted:
    if job.model.refit_each:
        return Refitting(job.model, job.history, fold.params, job.window_postings)
    if fold.pickled_fit:
        return cast(Fitted, pickle.loads(fold.pickled_fit))
    return fit_model(job.model, job.history.panel(fold.fitted_at), fold.params, job.window_postings)
