"""A run's results, laid into the warehouse. The caller holds the transaction."""

import json
from collections.abc import Iterable

import numpy as np
import pandas as pd

from tasks.forecast.diagnostics.exploration import Exploration
from tasks.forecast.fits.assessment import Assessment
from tasks.forecast.fits.frames import to_frames
from tasks.forecast.fits.training import Training, TrainingJob
from warehouse.connection import Warehouse
from warehouse.results import append_forecasts, append_scores, replace_target_rows
from warehouse.runs import RunRecord

_TRACK_RECORD_POSTINGS = 400


class Fit:
    """A job and its training, or why there is none."""

    # Not a dataclass, which Prefect would search for futures, origin by origin.
    def __init__(self, job: TrainingJob, outcome: Training | str, traceback: str = "") -> None:
        self.job, self.outcome, self.traceback = job, outcome, traceback
        self.target = job.history.target.id


def store_fits(warehouse: Warehouse, run_id: int, fits: Iterable[Fit]) -> None:
    for fit in fits:
        if isinstance(training := fit.outcome, Training):
            columns = {
                "status": "partial" if training.fold_errors else "ok",
                "error": "; ".join(training.fold_errors) or None,
                "seconds": training.seconds,
                "details": json.dumps(training.details),
            }
        else:
            details = json.dumps({"traceback": fit.traceback})
            columns = {"status": "failed", "error": training, "details": details}
        warehouse.append_row(
            "model_fits",
            run_id=run_id,
            target=fit.target,
            model=fit.job.model.name,
            params=fit.job.live_params.model_dump_json(),
            **columns,
        )


def store_terms(warehouse: Warehouse, run_id: int, fits: Iterable[Fit]) -> None:
    """Store the terms of each next price whose model names them."""
    rows = [
        {"target": fit.target, "model": fit.job.model.name, "name": name, "log_change": term}
        for fit in fits
        if isinstance(fit.outcome, Training)
        for name, term in fit.outcome.details.get("terms", {}).items()
    ]
    warehouse.append("forecast_terms", pd.DataFrame(rows), run_id=run_id)


def store_assessment(warehouse: Warehouse, run: RunRecord, assessment: Assessment) -> None:
    frames = to_frames(assessment.issued)
    # A target's paths pack better together, but a long backtest's would not fit in memory.
    for paths, points in frames if assessment.plan.mode.period else [_join(frames)]:
        append_forecasts(warehouse, run.run_id, run.kind, paths, points)
    warehouse.append("weights", assessment.weights, run_id=run.run_id)
    target, period = assessment.plan.target, assessment.plan.mode.period
    warehouse.append("quoted_errors", assessment.quoted, run_id=run.run_id, target=target)
    if period:
        append_scores(warehouse, run.run_id, run.kind, assessment.scores, period.asked_at)
    if run.kind == "live":
        append_scores(warehouse, run.run_id, "backtest", assessment.scores)
        by_hour = assessment.by_hour.assign(run_id=run.run_id)
        rows = assessment.first_steps()
        recent = rows["target_date"].isin(np.unique(rows["target_date"])[-_TRACK_RECORD_POSTINGS:])
        replace_target_rows(
            warehouse, run.run_id, target, skill_by_hour=by_hour, track_record=rows[recent]
        )


def _join(frames: Iterable[tuple[pd.DataFrame, pd.DataFrame]]) -> tuple[pd.DataFrame, pd.DataFrame]:
    all_paths: list[pd.DataFrame] = []
    all_points = []
    for paths, points in frames:
        all_points.append(points.assign(path=points["path"] + sum(map(len, all_paths))))
        all_paths.append(paths)
    return pd.concat(all_paths, ignore_index=True), pd.concat(all_points, ignore_index=True)


def store_exploration(warehouse: Warehouse, run_id: int, target: str, found: Exploration) -> None:
    warehouse.append("granger_tests", found.granger_tests, run_id=run_id, target=target)
    warehouse.append("diagnostics", found.statistics, run_id=run_id, target=target)
    warehouse.append("johansen_tests", found.johansen_tests, run_id=run_id, target=target)
    replace_target_rows(
        warehouse,
        run_id,
        target,
        panel=found.panel.assign(run_id=run_id),
        stl_components=found.stl_components.assign(run_id=run_id),
        periodogram=found.periodogram.assign(run_id=run_id),
    )
