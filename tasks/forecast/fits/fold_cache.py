"""Keeps backtest folds under a fingerprint of data, settings and code. It is safe to delete."""

import logging
import pickle
from dataclasses import replace
from pathlib import Path
from typing import Any

from schemas.common.arrays import Floats
from tasks.forecast.fingerprint import digest_of, modelling_code_digest
from tasks.forecast.fits.training import FoldWork, Training, TrainingJob
from tasks.forecast.panel.information_set import InformationKey
from warehouse.files import replacing

logger = logging.getLogger("emas")
# Forecasts from other hours, or with other inputs late, are kept up to this many times the wanted.
_KEPT_PER_WANTED = 3


def recall_folds(folder: Path, job: TrainingJob) -> TrainingJob:
    return replace(job, folds=[_recall(folder, job, fold) for fold in job.folds])


def keep_folds(folder: Path, job: TrainingJob, training: Training) -> None:
    for before, fold in zip(job.folds, training.folds, strict=True):
        fit_file, forecasts_file = _files(folder, job, fold)
        if fold.pickled_fit and not before.pickled_fit:
            _write(fit_file, fold.pickled_fit)
        if len(fold.forecasts) > len(before.forecasts):
            through = max(origin.moment for origin in fold.origins)
            _write(
                forecasts_file, (through, job.history.fingerprint(through), _worth_keeping(fold))
            )


def _worth_keeping(fold: FoldWork) -> dict[InformationKey, Floats]:
    wanted = dict.fromkeys(fold.origins.values())
    # One for a later day would rest on rows that the fingerprint does not cover.
    last_day = max(origin.moment for origin in fold.origins).date()
    others = [known for known in fold.forecasts if known not in wanted and known[0] < last_day]
    kept = [*others, *wanted][-_KEPT_PER_WANTED * len(wanted) :]
    return {known: fold.forecasts[known] for known in kept}


def _recall(folder: Path, job: TrainingJob, fold: FoldWork) -> FoldWork:
    fit_file, forecasts_file = _files(folder, job, fold)
    if kept := _read(forecasts_file):
        through, fingerprint, forecasts = kept
        if fingerprint == job.history.fingerprint(through):
            fold = replace(fold, forecasts=forecasts)
    return replace(fold, pickled_fit=_read(fit_file)) if fold.missing_origins else fold


def _files(folder: Path, job: TrainingJob, fold: FoldWork) -> tuple[Path, Path]:
    fit_key = digest_of(
        modelling_code_digest(),
        job.model.user_code_digest,
        job.history.fingerprint(fold.fitted_at),
        fold.fitted_at,
        fold.params.model_dump_json(),
        job.window_postings,
    )
    name = f"{job.history.target.id}-{job.model.name}-{fold.fitted_at:%Y%m%d}-{fit_key}"
    steps_key = digest_of(job.steps.tolist(), job.last_near_step)
    return folder / f"{name}.fit", folder / f"{name}-{steps_key}.forecasts"


def _write(path: Path, content: object) -> None:
    with replacing(path) as draft:
        draft.write_bytes(pickle.dumps(content))


def _read(path: Path) -> Any:
    if not path.exists():
        return None
    try:
        content = pickle.loads(path.read_bytes())
    except Exception as error:
        logger.warning("The cached fold %s is unreadable (%r) and is computed anew.", path, error)
        return None
    # Retention goes by the time of last use.
    path.touch()
    return content
