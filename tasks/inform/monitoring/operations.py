"""Findings about the pipeline itself: stale or held-back prices, failed checks and models."""

from collections.abc import Container, Iterable, Iterator, Sequence
from datetime import date, datetime, timedelta

import pandas as pd

from schemas.series import SeriesSpec
from schemas.settings import Settings
from tasks.forecast.fits.storage import Fit
from tasks.forecast.models.registry import select_models
from tasks.inform.monitoring.findings import Finding, key_of
from warehouse.alerts import Alert
from warehouse.checks import QualityCheck
from warehouse.connection import Warehouse
from warehouse.quarantine import read_held_prices


def judge_freshness(
    spec: SeriesSpec, last_date: date, as_of: datetime, *, is_target: bool
) -> Finding:
    message = None
    if reason := spec.explain_staleness(last_date, as_of):
        message = (
            f"The last value of {spec.id} is for {last_date}, {reason}. Its sources are probably "
            "blocked, down or showing an old page. See `emas status`, and load newer values with "
            "`emas import`."
        )
    return Finding(
        "stale_series", spec.id, message=message, severity="critical" if is_target else "warning"
    )


def judge_series(spans: pd.DataFrame, settings: Settings, as_of: datetime) -> Iterator[Finding]:
    for series, last_date in spans.groupby("series")["date"].max().items():
        spec = settings.catalogue[str(series)]
        yield judge_freshness(spec, last_date.date(), as_of, is_target=series in settings.targets)


def judge_held_back(warehouse: Warehouse, target: str, as_of: datetime) -> Finding:
    """Whether a target's new price is in quarantine, so that forecasts start from an older one."""
    # A reseller posts tomorrow's price the evening before.
    held = read_held_prices(warehouse, target, until=as_of.date() + timedelta(days=1))
    message = None
    if held:
        newest, row = held[0], held[0]["quarantine_id"]
        message = (
            f"The price of {target} for {newest['date']}, {newest['value']:,.10g} from "
            f"{newest['source']}, is held back: {newest['reason']}. Forecasts start from an older "
            f"price. If it is true, run `emas quarantine --release {row}`; if not, "
            f"`emas quarantine --dismiss {row}`."
        )
    return Finding("held_back_price", target, message=message, severity="critical")


def judge_quality(
    checks: Iterable[QualityCheck], open_alerts: Iterable[Alert]
) -> Iterator[Finding]:
    # A stale series has an alert of its own.
    by_subject = {f"{c.check_name} {c.series}": c for c in checks if c.check_name != "freshness"}
    yield from clear_unchecked("failed_quality_check", by_subject, open_alerts)
    for subject, check in by_subject.items():
        message = (
            f"{check.message} A source may have sent wrong values. Look at them in the view "
            "observation_history, and undo a bad load with `emas withdraw`."
        )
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


def retire_unused(
    findings: Iterable[Finding], open_alerts: Iterable[Alert], in_use: Sequence[Settings]
) -> list[Finding]:
    """The findings, with all that concerns a series or model no longer in use found clear."""
    targets = {None, *(target for settings in in_use for target in settings.targets)}
    series = {None, *(id for settings in in_use for id in settings.series_in_use)}
    models = {None, *(model for settings in in_use for model in select_models(settings.models))}

    def is_in_use(about: Finding | Alert) -> bool:
        return about.model in models and about.target in (targets if about.model else series)

    retired = [Finding(*key_of(alert)) for alert in open_alerts if not is_in_use(alert)]
    return [*filter(is_in_use, findings), *retired]


def clear_unchecked(
    kind: str, subjects: Container[str], open_alerts: Iterable[Alert]
) -> Iterator[Finding]:
    """Resolve the alerts of subjects that are no longer checked, such as a disabled source."""
    for alert in open_alerts:
        if alert.kind == kind and alert.subject not in subjects:
            yield Finding(*key_of(alert))
