"""Tells a model that has got worse from a more volatile market, by the errors at step 1."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from schemas.common.arrays import Days, Flags, Floats
from schemas.settings import AlertSettings
from tasks.forecast.evaluation.metrics import symmetric_errors_pct, tracking_signal
from tasks.inform.answers.error_trend import (
    RECENT_POSTINGS,
    REFERENCE_POSTINGS,
    SUSTAINED_POSTINGS,
    Errors,
    ErrorTrend,
)
from tasks.inform.monitoring.findings import Finding

_COVERAGE_POSTINGS = 60
# Long enough for the recent window to hold none of the errors that raised the alert.
_QUIET_AFTER_DRIFT = timedelta(days=14)
# Errors are put down to bias if they scatter by less than this share of their mean.
_BIAS_MAX_SCATTER = 0.4
# Each alert opens past one bound and resolves only within a nearer one.
_VOLATILITY_OPENS, _VOLATILITY_RESOLVES = 2.0, 1.4
_CEILING_RESOLVES = 0.9
_COVERAGE_OPENS_PCT, _COVERAGE_RESOLVES_PCT = 60, 70


@dataclass(frozen=True)
class FirstSteps:
    """A target's scored step-1 forecasts as [date, model], NaN where there was none."""

    target: str
    models: list[str]
    dates: Days
    # Positive where the forecast was too high.
    errors_pct: Floats
    is_inside_80: Flags
    # Earlier rows come from a backtest, and serve only as the reference.
    first_issued_row: int

    @classmethod
    def from_rows(cls, target: str, rows: pd.DataFrame, first_issued_date: date) -> "FirstSteps":
        """`rows` has model, target_date, value, lo80, hi80 and actual."""
        # A stored track record may hold two origins for one date, if a price was known before dawn.
        rows = rows.drop_duplicates(["model", "target_date"])
        value, actual = rows["value"].to_numpy(float), rows["actual"].to_numpy(float)
        wide = rows.assign(
            error=np.sign(value - actual) * symmetric_errors_pct(actual, value),
            inside=rows["actual"].between(rows["lo80"], rows["hi80"]),
        ).pivot(index="target_date", columns="model", values=["error", "inside"])
        dates = wide.index.to_numpy("datetime64[D]")
        return cls(
            target,
            list(wide["error"].columns),
            dates,
            wide["error"].to_numpy(float),
            wide["inside"].to_numpy(float) == 1,
            int(np.searchsorted(dates, np.datetime64(first_issued_date))),
        )

    def through(self, n_rows: int) -> "FirstSteps":
        """As it was when only the first `n_rows` had been scored."""
        rows = slice(n_rows)
        return replace(
            self,
            dates=self.dates[rows],
            errors_pct=self.errors_pct[rows],
            is_inside_80=self.is_inside_80[rows],
        )


def judge_errors(record: FirstSteps, settings: AlertSettings) -> Iterator[Finding]:
    start = max(len(record.dates) - REFERENCE_POSTINGS - SUSTAINED_POSTINGS, 0)
    naive = np.abs(record.errors_pct[start:, record.models.index("naive")])
    for at, model in enumerate(record.models):
        errors = record.errors_pct[start:, at]
        is_scored = ~np.isnan(errors + naive)
        n_issued = is_scored[max(record.first_issued_row - start, 0) :].sum()
        if n_issued < RECENT_POSTINGS:
            continue
        is_sent = model in settings.drift_models
        about = Finding("", record.target, model, is_announced=is_sent, keeps_first_message=True)
        errors = errors[is_scored]
        if trend := ErrorTrend.measure(np.abs(errors).tolist(), naive[is_scored].tolist()):
            yield from _judge_drift(about, trend, errors)
        yield from _judge_ceiling(about, np.abs(errors), settings.smape_ceiling_pct)
        if n_issued >= _COVERAGE_POSTINGS:
            yield from _judge_coverage(about, record.is_inside_80[start:, at][is_scored])


def _judge_drift(about: Finding, trend: ErrorTrend, errors: Floats) -> Iterator[Finding]:
    reference, sustained, recent = trend

    def describe(window: Errors) -> str:
        return (
            f"SMAPE over the last {window.n} postings is "
            f"{window.smape:.2f}%, against {reference.smape:.2f}% before. Naive's is "
            f"{window.naive_smape:.2f}% on the same days, against {reference.naive_smape:.2f}%."
        )

    if worst := trend.drifted:
        # The ratio comes first, since in a calm spell SMAPE itself may have fallen.
        message = (
            f"{about.target}, {about.model}: {_say_lost_ground(worst, reference)} "
            f"{describe(worst)} {_explain_drift(errors[-worst.n :])}"
        )
        yield replace(about, kind="smape_drift", message=message, severity="critical")
    elif trend.has_recovered:
        yield replace(about, kind="smape_drift", least_quiet=_QUIET_AFTER_DRIFT)

    growth = min(recent.smape / reference.smape, recent.naive_smape / reference.naive_smape)
    if growth > _VOLATILITY_OPENS and not worst:
        message = (
            f"{about.target}, {about.model}: {describe(recent)} "
            "The market is more volatile; the model is no worse. "
            "Nothing needs fixing; go by the intervals, which widen with it."
        )
        yield replace(about, kind="market_volatility", message=message, severity="info")
    elif (
        max(recent.naive_smape, sustained.naive_smape)
        < _VOLATILITY_RESOLVES * reference.naive_smape
    ):
        yield replace(about, kind="market_volatility")


def _say_lost_ground(window: Errors, reference: Errors) -> str:
    # The ratio has no bound while the price stands still.
    times = "over 100" if window.ratio > 100 else f"{window.ratio:.2f}"
    return (
        f"It has lost ground to the naive forecast. Over the last {window.n} postings its "
        f"error was {times} times naive's, up from {reference.ratio:.2f}."
    )


def _explain_drift(errors: Floats) -> str:
    # An alert often opens a few postings into a bias, so look from where the errors turned.
    sums = np.abs(np.cumsum(errors[::-1])) / np.sqrt(np.arange(1, len(errors) + 1))
    latest = errors[-2 - int(np.argmax(sums[1:])) :]
    bias = latest.mean()
    if np.abs(latest - bias).mean() < _BIAS_MAX_SCATTER * abs(bias):
        signal = tracking_signal(np.zeros(len(latest)), latest)
        cause = (
            f"It ran {abs(bias):.2f}% too {'high' if bias > 0 else 'low'} on the last "
            f"{len(latest)}, with a tracking signal of {signal:+.1f}: the premium has probably "
            "shifted."
        )
    else:
        cause = "A driver is probably late, or the price no longer follows it."
    return f"{cause} Check `emas status`, and trust the forecast less until this resolves."


def _judge_ceiling(about: Finding, errors: Floats, ceiling_pct: float | None) -> Iterator[Finding]:
    smape = errors[-RECENT_POSTINGS:].mean()
    if ceiling_pct is None or smape < _CEILING_RESOLVES * ceiling_pct:
        yield replace(about, kind="smape_ceiling")
    elif smape > ceiling_pct:
        message = (
            f"{about.target}, {about.model}: SMAPE over the last {RECENT_POSTINGS} postings is "
            f"{smape:.2f}%, above your ceiling of {ceiling_pct:g}%. Unless smape_drift is open "
            "too, the likely cause is the market. Compare it with naive in the report."
        )
        yield replace(about, kind="smape_ceiling", message=message)


def _judge_coverage(about: Finding, is_inside: Flags) -> Iterator[Finding]:
    coverage_pct = 100 * is_inside[-_COVERAGE_POSTINGS:].mean()
    if coverage_pct >= _COVERAGE_RESOLVES_PCT:
        yield replace(about, kind="poor_coverage")
    elif coverage_pct < _COVERAGE_OPENS_PCT:
        message = (
            f"{about.target}, {about.model}: only {coverage_pct:.0f}% of the last "
            f"{_COVERAGE_POSTINGS} prices fell inside the 80% interval. Errors have probably grown "
            "faster than the intervals could follow. Go by the 95% interval until this resolves."
        )
        yield replace(about, kind="poor_coverage", message=message)
