"""Findings about the sources: a failed route, a target with none left, and routes that differ."""

from collections.abc import Collection, Iterator, Sequence

from schemas.history_advice import advise_on_history
from tasks.forecast.evaluation.folds import MIN_POSTINGS
from tasks.inform.monitoring.findings import Finding
from tasks.inform.monitoring.operations import clear_unchecked
from tasks.ingest.fetching.summary import CollectionSummary
from warehouse.alerts import Alert

# A smaller difference is usually two postings of one day.
_ANNOUNCED_DIFFERENCE_PCT = 1.0


def judge_sources(
    collected: CollectionSummary, targets: Collection[str], open_alerts: Sequence[Alert]
) -> Iterator[Finding]:
    if collected.is_whole:
        standing = {check.source for check in collected.checks} | set(collected.spared)
        yield from clear_unchecked("failed_source", standing, open_alerts)
    yield from _judge_routes(collected, targets)
    yield from _judge_targets(collected, targets)
    yield from _judge_disagreements(collected, targets, open_alerts)


def _judge_routes(collected: CollectionSummary, targets: Collection[str]) -> Iterator[Finding]:
    counts = collected.date_counts
    too_short = {id for id in targets if counts.get(id, MIN_POSTINGS) < MIN_POSTINGS}
    for check in collected.checks:
        if lost := sorted(check.failed_series & collected.lacking):
            effect = f"No source supplied {' or '.join(lost)}."
        elif short := sorted(check.failed_series & too_short):
            effect = " ".join(
                f"The history of {id} is missing: it has {counts[id]} of the {MIN_POSTINGS} prices "
                f"that a forecast needs. {advise_on_history(id)}"
                for id in short
            )
        elif check.failed_series and check.failed_series <= collected.supplied:
            effect = "A fallback supplied its series."
        else:
            effect = "No target or driver is missing for it."
        message = (
            f"{check.source}: {check.outcome}. {check.message} {effect} If this lasts, run "
            "`emas doctor`, or switch the source off in emas.toml."
        )
        yield Finding(
            "failed_source",
            subject=check.source,
            message=message if check.is_failure else None,
            severity="warning" if lost else "info",
        )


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
    widest = sorted(collected.disagreements, key=lambda found: abs(found.difference_pct))
    by_subject = {f"{found.series} {found.date}": found for found in widest}
    if collected.is_whole:
        yield from clear_unchecked("source_disagreement", by_subject, open_alerts)
    for subject, found in by_subject.items():
        is_wide = abs(found.difference_pct) >= _ANNOUNCED_DIFFERENCE_PCT
        yield Finding(
            "source_disagreement",
            subject=subject,
            message=f"{found} If it is the wrong one, take it back with `emas withdraw`.",
            severity="info",
            is_announced=is_wide and found.series in targets,
        )
