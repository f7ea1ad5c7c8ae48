"""Scores by step, always beside naive on the same dates. One path serves live and past runs."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from schemas.common.arrays import Days, Floats
from schemas.distribution import BAND_CHANCES
from schemas.frames import METRICS
from tasks.forecast.evaluation import metrics
from tasks.forecast.evaluation.comparison import compare_with_naive, confidence_set
from tasks.forecast.evaluation.steps import HEADLINE_STEPS
from tasks.forecast.panel.history import History

BANDS = tuple(BAND_CHANCES)


@dataclass(frozen=True)
class Outcomes:
    """One step's forecasts beside the prices that came, in date order."""

    step: int
    # Naive is first.
    models: list[str]
    dates: Days
    actuals: Floats
    mase_scales: Floats
    # [band, date, model]; NaN where a model had no forecast.
    bands: Floats

    def where(self, rows: Any) -> "Outcomes":
        return Outcomes(
            self.step,
            self.models,
            self.dates[rows],
            self.actuals[rows],
            self.mase_scales[rows],
            self.bands[:, rows],
        )

    def scorable(self) -> "Outcomes":
        return self.where(~np.isnan(self.actuals) & ~np.isnan(self.bands[0, :, 0]))

    def errors_pct(self) -> Floats:
        return metrics.symmetric_errors_pct(self.actuals[:, None], self.bands[0])


def outcomes_of_stored(
    stored: pd.DataFrame, history: History, as_of: datetime
) -> Iterator[Outcomes]:
    """Pair the forecasts that `warehouse.results.read_issued` gives with the prices that came."""
    for step, rows in stored.groupby("step"):
        models = sorted({"naive", *rows["model"]}, key=lambda model: (model != "naive", model))
        dates, date_at = np.unique(
            rows["target_date"].to_numpy("datetime64[D]"), return_inverse=True
        )
        bands = np.full((len(BANDS), len(dates), len(models)), np.nan)
        model_at = pd.Index(models).get_indexer(pd.Index(rows["model"]))
        bands[:, date_at, model_at] = rows[list(BANDS)].to_numpy(float).T
        scales = np.empty(len(dates))
        scales[date_at] = rows["mase_scale"].to_numpy(float)
        actuals = history.actuals(dates, as_of)
        yield Outcomes(int(str(step)), models, dates, actuals, scales, bands).scorable()


def score(target: str, by_step: Iterable[Outcomes]) -> pd.DataFrame:
    """One row for each model and step that has something to score."""
    rows = [row for outcomes in by_step for row in _score_step(outcomes)]
    return METRICS.validate(pd.DataFrame(rows).assign(target=target)) if rows else pd.DataFrame()


def quote_errors(by_step: Iterable[Outcomes], age_steps: int = 0) -> pd.DataFrame:
    """The few scores that are shown beside a forecast, in the columns of `quoted_errors`.

    If the last price is `age_steps` old, each error spans that many more steps, and the test of
    significance allows for that.
    """
    rows = [row for of in by_step for row in _compare_with_naive(of, age_steps)]
    return pd.DataFrame(rows).drop(columns=["ratio_to_naive", "dm_p_value"], errors="ignore")


def _compare_with_naive(outcomes: Outcomes, age_steps: int = 0) -> list[dict[str, Any]]:
    """A row for each model that has forecasts, on the dates for which it has them."""
    errors = outcomes.errors_pct()
    losses = {
        model: (errors[is_made, at], errors[is_made, 0])
        for at, model in enumerate(outcomes.models)
        if (is_made := ~np.isnan(errors[:, at])).any()
    }
    tests = compare_with_naive(losses, outcomes.step + age_steps)
    return [
        {"model": model, "step": outcomes.step, "n": len(own)}
        | {"smape": own.mean(), "naive_smape": naive.mean(), **tests[model]}
        for model, (own, naive) in losses.items()
    ]


def _score_step(outcomes: Outcomes) -> Iterator[dict[str, Any]]:
    errors = outcomes.errors_pct()
    is_made = ~np.isnan(errors)
    # The set compares models on the same dates, so one with few forecasts stays out of the test.
    tested = np.flatnonzero(is_made.sum(axis=0) >= len(errors) / 2)
    members = None
    if outcomes.step in HEADLINE_STEPS:
        members = confidence_set(errors[is_made[:, tested].all(axis=1)][:, tested], outcomes.step)
    is_member = dict(zip(tested.tolist(), members or (), strict=False))
    for compared in _compare_with_naive(outcomes):
        at = outcomes.models.index(compared["model"])
        made = outcomes.where(is_made[:, at])
        yield {
            **compared,
            "first_date": made.dates[0],
            "last_date": made.dates[-1],
            **_measure(made, at),
            "is_in_confidence_set": is_member.get(at),
        }


def _measure(outcomes: Outcomes, model_at: int) -> dict[str, float]:
    """The stored metrics other than SMAPE. A new one needs only a line here."""
    actual = outcomes.actuals
    forecast, lo80, hi80, lo95, hi95 = outcomes.bands[:, :, model_at]
    return {
        "mape": metrics.mape_pct(actual, forecast),
        "mase": metrics.mase(actual, forecast, outcomes.mase_scales),
        "rmse": metrics.rmse(actual, forecast),
        "mae": metrics.mae(actual, forecast),
        "coverage80": metrics.coverage_pct(actual, lo80, hi80),
        "coverage95": metrics.coverage_pct(actual, lo95, hi95),
        "interval_score80": metrics.interval_score(actual, lo80, hi80, 80),
        "interval_score95": metrics.interval_score(actual, lo95, hi95, 95),
        "pinball_loss": metrics.pinball_loss(
            actual, outcomes.bands[:, :, model_at], tuple(BAND_CHANCES.values())
        ),
        "below_lo95": metrics.share_below_pct(actual, lo95),
        "below_lo80": metrics.share_below_pct(actual, lo80),
        "below_value": metrics.share_below_pct(actual, forecast, tie_counts=0.5),
        "tracking_signal": metrics.tracking_signal(actual, forecast),
    }
