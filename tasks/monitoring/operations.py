"""Findings about the pipeline itself: stale series, and failed sources, checks, models and runs."""

from collections.abc import Iterable, Iterator
from datetime import date, datetime

import pandas as pd
from warehouse.health import QualityCheck, SourceCheck

from schemas.series import SeriesSpec
from schemas.settings import Settings
from tasks.forecasting.storage import Fit
from tasks.monitoring.ledger import Finding
from warehouse.runs import RunRecord


def judge_freshness(
    spec: SeriesSpec, last_date: date, as_of: datetime, *, is_target: bool
) -> Finding:
    age_days = (as_of.date() - last_date).days
    message = None
    if age_days > spec.stale_after_days:
        message = (
            f"The last value of {spec.id} is for {last_date}, {age_days} days ago; the limit is "
            f"{spec.stale_after_days}. Its sources are probably blocked or down. "
            "See `emas status`, and load newer values with `emas import`."
        )
    return Finding(
        "stale_series", spec.id, message=message, severity="critical" if is_target else "warning"
    )


def judge_series(spans: pd.DataFrame, settings: Settings, as_of: datetime) -> Iterator[Finding]:
    for series, last_date in spans.groupby("series")["date"].max().items():
        spec = settings.catalogue[str(series)]
        yield judge_freshness(spec, last_date.date(), as_of, is_target=series in settings.targets)


def judge_sources(checks: Iterable[SourceCheck]) -> Iterator[Finding]:
    for check in checks:
        effect = (
            "A fallback supplied its series."
            if check.is_covered
            else "Its series were not updated."
        )
        message = (
            f"{check.source}: {check.outcome}. {check.message} {effect} See `emas status`; if this "
            "lasts, import a saved copy or switch the source off in emas.toml."
        )
        yield Finding(
            "failed_source",
            subject=check.source,
            message=message if check.is_failure else None,
            severity="info" if check.is_covered else "warning",
        )


def judge_quality(checks: Iterable[QualityCheck]) -> Iterator[Finding]:
    # A stale series has an alert of its own.
    for check in (check for check in checks if check.check_name != "freshness"):
        message = (
            f"{check.message} A source may have sent wrong values. Look at them in the view "
            "observation_history, and undo a bad load with `emas withdraw`."
        )
        subject = f"{check.check_name} {check.series}"
        yield Finding(
            "failed_quality_check", subject=subject, message=None if check.is_passed else message
        )


def judge_fits(fits: Iterable[Fit]) -> Iterator[Finding]:
    for fit in fits:
        model, message = fit.job.model.name, None
        if isinstance(fit.outcome, str):
            message = (
                f"{model} failed for {fit.target}: {fit.outcome}. The forecast goes without it. "
                f"Check [model.{model}] in emas.toml, or leave the model out of `models`."
            )
        yield Finding("failed_model", fit.target, model, message=message)


def judge_run(run: RunRecord) -> Finding:
    message = None
    if run.has_failed:
        message = (
            f"The {run.kind} run as of {run.as_of:%Y-%m-%d %H:%M} failed: {run.problems[-1]} "
            "Earlier forecasts are unchanged. Mend the cause and run it again."
        )
    return Finding("failed_run", subject=run.kind, message=message, severity="critical")
