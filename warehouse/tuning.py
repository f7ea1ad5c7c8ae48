"""Tuning trials, and the versions of settings that were adopted."""

import json
from datetime import datetime
from typing import Any, NamedTuple

from warehouse.connection import Warehouse


class Adoption(NamedTuple):
    target: str
    model: str
    chosen_at: datetime
    params: dict[str, Any]


class Trial(NamedTuple):
    params: dict[str, Any]
    score: float | None
    seconds: float | None = None
    error: str | None = None


class Decision(NamedTuple):
    reason: str
    is_adopted: bool = False
    params: dict[str, Any] | None = None
    holdout_score: float | None = None
    incumbent_holdout_score: float | None = None


def read_adoptions(warehouse: Warehouse, *, has_rehearsed: bool) -> list[Adoption]:
    rows = warehouse.rows(
        "SELECT target, model, chosen_at, params FROM tuning_decisions "
        "WHERE version IS NOT NULL AND run_id NOT IN (FROM store.misdated_runs) "
        "AND (? OR run_id NOT IN (SELECT run_id FROM runs WHERE is_rehearsal)) "
        "ORDER BY chosen_at, version",
        [has_rehearsed],
    )
    return [Adoption(target, model, at, json.loads(params)) for target, model, at, params in rows]


def read_trials(warehouse: Warehouse, study: str) -> list[Trial]:
    rows = warehouse.rows(
        "SELECT params, score, seconds, error FROM tuning_trials WHERE study = ? ORDER BY trial",
        [study],
    )
    return [Trial(json.loads(params), *rest) for params, *rest in rows]


def append_trial(
    warehouse: Warehouse, run_id: int, target: str, model: str, study: str, trial: Trial
) -> None:
    warehouse.append_row(
        "tuning_trials",
        run_id=run_id,
        target=target,
        model=model,
        study=study,
        trial=warehouse.value("SELECT count(*) FROM tuning_trials WHERE study = ?", [study]),
        status="failed" if trial.error else "ok",
        **trial._asdict() | {"params": json.dumps(trial.params)},
    )


def append_decision(
    warehouse: Warehouse, run_id: int, target: str, model: str, at: datetime, decision: Decision
) -> None:
    versions = warehouse.value(
        "SELECT count(version) FROM tuning_decisions WHERE target = ? AND model = ?",
        [target, model],
    )
    warehouse.append_row(
        "tuning_decisions",
        run_id=run_id,
        target=target,
        model=model,
        chosen_at=at,
        version=versions + 1 if decision.is_adopted else None,
        params=decision.params and json.dumps(decision.params),
        holdout_score=decision.holdout_score,
        incumbent_holdout_score=decision.incumbent_holdout_score,
        reason=decision.reason,
    )
