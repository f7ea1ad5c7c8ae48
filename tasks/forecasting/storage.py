"""A run's results, laid into the warehouse. The caller holds the transaction."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
import pandas as pd

from schemas.settings import MAX_HORIZON_STEPS
from tasks.diagnostics.exploration import Exploration
from tasks.evaluation.scoring import outcomes_of_stored, score
from tasks.evaluation.steps import grid_through
from tasks.forecasting.assessment import Assessment
from tasks.forecasting.training import Training, TrainingJob
from tasks.panel.history import History
from warehouse.connection import Warehouse
from warehouse.results import append_forecasts, append_scores, read_issued, replace_target_rows
from warehouse.runs import RunRecord

_LIVE_SCORING_WINDOW = timedelta(days=365)
_TRACK_RECORD_POSTINGS = 400


@dataclass(frozen=True)
class Fit:
    job: TrainingJob
    # The training, or why there is none.
    outcome: Training | str

    @property
    def target(self) -> str:
        return self.job.history.target.id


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
            columns = {"status": "failed", "error": training}
        warehouse.append_row(
            "model_fits",
            run_id=run_id,
            target=fit.target,
            model=fit.job.model.name,
            params=fit.job.live_params.model_dump_json(),
            **columns,
        )


def store_assessment(warehouse: Warehouse, run: RunRecord, assessment: Assessment) -> None:
    for paths, points in assessment.issued.to_frames():
        append_forecasts(warehouse, run.run_id, run.kind, paths, points)
    warehouse.append("weights", assessment.weights, run_id=run.run_id)
    scored_kind = "backtest" if run.kind == "live" else run.kind
    append_scores(warehouse, run.run_id, scored_kind, assessment.scores)
    if run.kind == "live":
        rows = assessment.first_steps()
        recent = rows["target_date"].isin(np.unique(rows["target_date"])[-_TRACK_RECORD_POSTINGS:])
        replace_target_rows(warehouse, "track_record", assessment.plan.target, rows[recent])


def store_exploration(warehouse: Warehouse, run_id: int, target: str, found: Exploration) -> None:
    warehouse.append("granger_tests", found.granger_tests, run_id=run_id, target=target)
    warehouse.append("diagnostics", found.statistics, run_id=run_id, target=target)
    for table, rows in (("panel", found.panel), ("stl_components", found.stl_components)):
        replace_target_rows(warehouse, table, target, rows.assign(run_id=run_id))


def score_live_forecasts(warehouse: Warehouse, history: History, as_of: datetime) -> pd.DataFrame:
    """Scores of the live forecasts whose prices arrived in the year before `as_of`."""
    target, since = history.target.id, (as_of - _LIVE_SCORING_WINDOW).date()
    steps = grid_through(MAX_HORIZON_STEPS).tolist()
    issued = read_issued(warehouse, target, ["live"], steps, since, as_of)
    return score(target, outcomes_of_stored(issued, history, as_of))
