"""Fitting each model on each fold's training rows, and scoring it by both protocols.

In a `holdout`, one origin forecasts every test row. By `one_step`, each test row is forecast from
the actual values before it. Both use the same fit.
"""

import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count, product
from typing import Any

import numpy as np
import pandas as pd

from schemas.common.arrays import Floats, Ints
from schemas.common.clock import morning_of
from schemas.common.progress import progress
from tasks.forecast.engines.contract import Fitted, Model, Params
from tasks.forecast.engines.fitting import fit_model, forecast_checked
from tasks.forecast.evaluation import metrics
from tasks.forecast.evaluation.comparison import compare_with_naive
from tasks.forecast.panel.panel import Panel
from tasks.forecast.panel.splits import Fold
from tasks.lab.studies.design import Contender

PROTOCOLS = ("holdout", "one_step")
_Z_95 = 1.96
_WORK = "Fitting"

log = logging.getLogger("emas")


@dataclass(frozen=True)
class Outcome:
    params: Params
    # On the last fold's training rows, with the first seed.
    fitted: Fitted
    # By protocol: [seed, fold, test row].
    forecasts: dict[str, Floats]
    # From a fit on all rows: [seed, step].
    final: Floats


@dataclass(frozen=True)
class Experiment:
    table: Panel
    folds: Sequence[Fold]
    # By model. A model that failed has its cause in `failures`, and no outcome.
    outcomes: dict[str, Outcome]
    failures: dict[str, str]

    @property
    def training(self) -> Panel:
        return self.table.rows(self.folds[-1].train)

    @property
    def test_rows(self) -> Ints:
        """The numbers of the tested rows, as [fold, test row]."""
        return np.array([np.r_[fold.test] for fold in self.folds])

    def keep_folds(self, kept: slice) -> "Experiment":
        outcomes = {
            name: replace(
                of, forecasts={key: paths[:, kept] for key, paths in of.forecasts.items()}
            )
            for name, of in self.outcomes.items()
        }
        return replace(self, folds=self.folds[kept], outcomes=outcomes)

    def mean_forecasts(self, protocol: str) -> dict[str, Floats]:
        """By model, the mean over seeds for each test row."""
        return {n: of.forecasts[protocol].mean(axis=0).ravel() for n, of in self.outcomes.items()}

    def final_forecast(self) -> pd.DataFrame:
        """By date, each model's mean over seeds, and then the bounds of naive's 95% range."""
        paths = {name: outcome.final.mean(axis=0) for name, outcome in self.outcomes.items()}
        logs, horizon = np.log(self.table.values), len(paths["naive"])
        widths = np.full(horizon, np.nan)
        for step in range(1, 1 + min(horizon, len(logs) // 2)):
            widths[step - 1] = _Z_95 * metrics.rmse(logs[step:], logs[:-step])
        bounds = {"naive_lo95": np.exp(logs[-1] - widths), "naive_hi95": np.exp(logs[-1] + widths)}
        return pd.DataFrame(paths | bounds, self.table.future_dates(horizon))

    def list_forecasts(self) -> Iterator[dict[str, Any]]:
        """Every forecast of each seed: those of the test rows, and then the `final` ones."""
        table, test_rows = self.table, self.test_rows
        for model, outcome in self.outcomes.items():
            for protocol, forecasts in outcome.forecasts.items():
                for (seed, fold, at), value in np.ndenumerate(forecasts):
                    row = test_rows[fold, at]
                    yield _forecast_row(model, protocol, seed, table.dates[row], value) | {
                        "fold": fold + 1,
                        "actual": float(table.values[row]),
                    }
            dates = table.future_dates(outcome.final.shape[1])
            for (seed, at), value in np.ndenumerate(outcome.final):
                yield _forecast_row(model, "final", seed, dates[at], value)

    def scores(self) -> list[dict[str, Any]]:
        return [score for protocol in PROTOCOLS for score in self.score(protocol)]

    def score(self, protocol: str) -> list[dict[str, Any]]:
        """Each model's errors, as the mean over folds and seeds, and its test against naive."""
        actuals = self.table.values[self.test_rows]
        step = actuals.shape[1] if protocol == "holdout" else 1
        losses = {
            name: metrics.symmetric_errors_pct(actuals, of.forecasts[protocol]).mean(axis=0).ravel()
            for name, of in self.outcomes.items()
        }
        tests = compare_with_naive({n: (of, losses["naive"]) for n, of in losses.items()}, step)
        return [
            {"model": name, "protocol": protocol}
            | self._measure(outcome.forecasts[protocol])
            | tests[name]
            for name, outcome in self.outcomes.items()
        ]

    def _measure(self, forecasts: Floats) -> dict[str, float]:
        values = self.table.values
        actuals = values[self.test_rows]
        scales = np.array([[metrics.mase_scales(values[fold.train])[-1]] for fold in self.folds])
        measures = {"mae": metrics.mae, "rmse": metrics.rmse}
        measures |= {"mape": metrics.mape_pct, "smape": metrics.smape_pct}
        by_seed = {
            name: [np.mean(list(map(measure, actuals, of_seed))) for of_seed in forecasts]
            for name, measure in measures.items()
        }
        return {name: float(np.mean(scores)) for name, scores in by_seed.items()} | {
            "mase": metrics.mase(actuals, forecasts, scales),
            "seeds": len(forecasts),
            "mape_lowest": float(min(by_seed["mape"])),
            "mape_highest": float(max(by_seed["mape"])),
        }


def _forecast_row(model: str, protocol: str, seed: int, day: Any, value: Any) -> dict[str, Any]:
    labels = {"model": model, "protocol": protocol, "repeat": seed + 1, "fold": None}
    return labels | {"date": str(day), "forecast": float(value), "actual": None}


def run_experiment(
    table: Panel, folds: Sequence[Fold], contenders: Sequence[Contender], seeds: int, horizon: int
) -> Experiment:
    """A network is trained with each of `seeds`. With a `horizon` of 0 there is no final fit."""
    outcomes, failures = {}, {}
    seeded = {
        model.name: _seed(params, seeds) if model.uses_tensorflow else [params]
        for model, params in contenders
    }
    total, done = len(folds) * sum(map(len, seeded.values())), count()

    def announce(model: Model[Any]) -> None:
        at = next(done)
        log.info("Fit %d of %d: %s", at + 1, total, model.name, extra=progress(_WORK, at, total))

    for model, _ in contenders:
        try:
            outcomes[model.name] = _try_model(
                table, folds, model, seeded[model.name], horizon, announce
            )
        # Each library has errors of its own, and one model's must not cost the others' results.
        except Exception as error:
            failures[model.name] = str(error)
    log.info("The fits are done", extra=progress(_WORK, total, total))
    return Experiment(table, folds, outcomes, failures)


def _seed(params: Any, seeds: int) -> list[Params]:
    return [params.model_copy(update={"seed": params.seed + n}) for n in range(seeds)]


def _try_model(
    table: Panel,
    folds: Sequence[Fold],
    model: Model[Any],
    seeded: Sequence[Params],
    horizon: int,
    announce: Callable[[Model[Any]], None],
) -> Outcome:
    fits, holdouts, one_steps, finals = [], [], [], []
    for params, fold in product(seeded, folds):
        announce(model)
        origins = [
            replace(table.rows(slice(row)), origin=morning_of(table.dates[row].item()))
            for row in range(fold.test.start, fold.test.stop)
        ]
        fits.append(fit_model(model, origins[0], params))
        holdouts.append(forecast_checked(fits[-1], origins[:1], len(origins)).ravel())
        one_steps.append(forecast_checked(fits[-1], origins, 1).ravel())
        if horizon and fold is folds[-1]:
            finals.append(forecast_checked(fit_model(model, table, params), [table], horizon)[0])
    paths = np.reshape([holdouts, one_steps], (len(PROTOCOLS), len(seeded), len(folds), -1))
    forecasts = dict(zip(PROTOCOLS, paths, strict=True))
    return Outcome(seeded[0], fits[len(folds) - 1], forecasts, np.array(finals))
