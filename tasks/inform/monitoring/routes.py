"""Findings about the sources: they fail, they differ, or they repeat one price."""

from collections.abc import Collection, Iterator, Sequence

import pandas as pd

from schemas.history_advice import advise_on_history
from schemas.series import WORLD_PRICES, Catalogue
from tasks.forecast.evaluation.folds import MIN_POSTINGS
from tasks.inform.monitoring.findings import Finding, Severity
from tasks.inform.monitoring.operations import clear_unchecked
from tasks.ingest.fetching.summary import CollectionSummary
from warehouse.alerts import Alert
from warehouse.checks import SourceCheck
from warehouse.source_history import Disagreement

# A smaller difference is usually two postings of one day.
_ANNOUNCED_DIFFERENCE_PCT = 1.0
# From 2010 to 2019, Antam itself held one price for this many postings once.
_STUCK_AFTER_POSTINGS = 9
# A seller has no reason to change its price while world gold stays within this range.
_FLAT_GOLD_RATIO = 1.005


def judge_sources(
    collected: CollectionSummary, targets: Collection[str], open_alerts: Sequence[Alert]
) -> Iterator[Finding]:
    yield from _judge_sites(collected, targets, open_alerts)
    yield from _judge_targets(collected, targets)
    yield from _judge_disagreements(collected, targets, open_alerts)


def _judge_sites(
    collected: CollectionSummary, targets: Collection[str], open_alerts: Sequence[Alert]
) -> Iterator[Finding]:
    """One alert for each site, however many of its routes failed."""
    failures: dict[str, list[SourceCheck]] = {}
    for check in collected.checks:
        if check.is_failure:
            failures.setdefault(collected.sites[check.source], []).append(check)
    # A brief collection leaves routes out, so only a whole one shows that a site has recovered.
    if collected.is_whole:
        unasked = collected.spared - {check.source for check in collected.checks}
        in_doubt = {*failures, *(collected.sites[source] for source in unasked)}
        yield from clear_unchecked("failed_source", in_doubt, open_alerts)
    for site, checks in failures.items():
        by_fault: dict[str, list[str]] = {}
        for check in checks:
            by_fault.setdefault(f"{check.outcome}. {check.message}", []).append(check.source)
        faults = " ".join(f"{', '.join(sources)}: {fault}" for fault, sources in by_fault.items())
        series = {id for check in checks for id in check.failed_series}
        message = (
            f"{faults} {_describe_effect(collected, series, targets)} If this lasts, run "
            "`emas doctor`, or switch the source off in emas.toml."
        )
        severity: Severity = "warning" if series & collected.lacking else "info"
        yield Finding("failed_source", subject=site, message=message, severity=severity)


def _describe_effect(
    collected: CollectionSummary, failed_series: set[str], targets: Collection[str]
) -> str:
    if lost := sorted(failed_series & collected.lacking):
        return f"No source supplied {' or '.join(lost)}."
    counts = collected.date_counts
    too_short = {id for id in targets if counts.get(id, MIN_POSTINGS) < MIN_POSTINGS}
    if short := sorted(failed_series & too_short):
        return " ".join(
            f"The history of {id} is missing: it has {counts[id]} of the {MIN_POSTINGS} prices "
            f"that a forecast needs. {advise_on_history(id)}"
            for id in short
        )
    if failed_series and failed_series <= collected.supplied:
        return "A fallback supplied its series."
    return "No target or driver is missing for it."


def _judge_targets(collected: CollectionSummary, targets: Collection[str]) -> Iterator[Finding]:
    """Find the targets that no source supplied. Each source's own alert may be open already."""
    for target in targets:
        routes = [check for check in collected.checks if target in check.series]
        # A price in quarantine has an alert of its own.
        is_held = any(target in check.held_series for check in routes)
        if target in collected.lacking and not is_held:
            outcomes = ", ".join(f"{check.source} is {check.outcome}" for check in routes)
            message = (
                f"No source supplied {target}: {outcomes}. Forecasts start from the last stored "
                "price. Run `emas doctor`; load newer prices with `emas import`, or add a source "
                "of your own as [sources.custom.NAME]."
            )
            yield Finding("no_route", target, message=message)
        elif routes or target in collected.supplied or collected.is_whole:
            yield Finding("no_route", target)


def _judge_disagreements(
    collected: CollectionSummary, targets: Collection[str], open_alerts: Sequence[Alert]
) -> Iterator[Finding]:
    """One alert for each series, which names its newest dispute and lasts while there is one."""
    disputes: dict[str, list[Disagreement]] = {}
    for found in collected.disagreements:
        disputes.setdefault(found.series, []).append(found)
    if collected.is_whole:
        yield from clear_unchecked("source_disagreement", disputes, open_alerts)
    for series, of_series in disputes.items():
        shown = max(of_series, key=lambda d: (d.is_outvoted, d.date, abs(d.difference_pct)))
        is_wide = any(abs(d.difference_pct) >= _ANNOUNCED_DIFFERENCE_PCT for d in of_series)
        remedy = (
            f"{shown.other_source} may be stuck or misread. If this lasts, switch it off."
            if shown.is_outvoted
            else "If it is the wrong one, take it back with `emas withdraw`."
        )
        yield Finding(
            "source_disagreement",
            subject=series,
            message=f"{shown} {remedy}",
            severity="warning" if shown.is_outvoted else "info",
            is_announced=shown.is_outvoted or (is_wide and series in targets),
        )


def judge_stuck_prices(spans: pd.DataFrame, catalogue: Catalogue) -> Iterator[Finding]:
    """Find the daily prices that have repeated one value under new dates, while gold moved."""
    standing = spans[spans["replaced_at"].isna()]
    for series, rows in standing.groupby("series"):
        spec, last = catalogue[str(series)], rows.iloc[-1]
        if not (spec.is_daily and spec.is_price):
            continue
        n_repeats = int((rows["value"] == last["value"])[::-1].cummin().sum())
        since = rows["date"].iloc[-n_repeats]
        if n_repeats < _STUCK_AFTER_POSTINGS:
            yield Finding("stuck_price", spec.id)
        elif spec.unit != "IDR/g" or not _is_gold_flat(standing[standing["date"] >= since]):
            message = (
                f"{spec.id} has been {last['value']:,.10g} on {n_repeats} dates in a row, since "
                f"{since:%Y-%m-%d}. The seller may be holding its price, or the source "
                f"{last['source']} may be stuck. Check the price at its publisher; if it differs, "
                "load it with `emas import` and switch the source off."
            )
            yield Finding("stuck_price", spec.id, message=message)


def _is_gold_flat(prices: pd.DataFrame) -> bool:
    """Without a world price, nothing is known to be flat."""
    gold = prices[prices["series"].isin(WORLD_PRICES)].groupby("series")["value"]
    return bool(len(gold) and (gold.max() < _FLAT_GOLD_RATIO * gold.min()).all())
