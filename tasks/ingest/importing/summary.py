"""Telling the user what was understood of a file."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, datetime

from schemas.readings import BadRow, Reading
from schemas.series import Catalogue
from tasks.ingest.importing.files import ReadFile

_SHOWN_BAD_ROWS = 5


def describe_file(file: ReadFile, catalogue: Catalogue) -> Iterator[str]:
    yield from file.found.notes
    by_series = values_by_series(file.found.readings)
    sources = {reading.series: reading.source for reading in file.found.readings}
    for series, values in by_series.items():
        first, last, spec = min(values), max(values), catalogue[series]
        if spec.is_intraday:
            bars = sorted((r.stamp, r.value) for r in file.found.readings if r.series == series)
            yield (
                f"{series} ({spec.unit}, source {sources[series]}): {len(bars):,} bars, from "
                + " to ".join(f"{v:,.10g} at {at:%Y-%m-%d %H:%M}" for at, v in (bars[0], bars[-1]))
            )
            continue
        yield (
            f"{series} ({spec.unit}, source {sources[series]}): {len(values):,} dates, from "
            f"{values[first]:,.10g} on {first} to {values[last]:,.10g} on {last}; "
            f"mean {sum(values.values()) / len(values):,.2f}"
        )
        if spec.calendar == "monthly" and (missing := _missing_months(values)):
            more = f" and {len(missing) - 12} more" if len(missing) > 12 else ""
            yield f"warning: {series} is missing {', '.join(missing[:12])}{more}"
    if "bi_7day_repo" in by_series and "bi_rate" in by_series:
        decisions = by_series["bi_7day_repo"] | by_series["bi_rate"]
        yield (
            f"{len(decisions)} decisions from {min(decisions)}; those before the seven-day rate "
            "became the policy rate are kept apart"
        )


def describe_bad_rows(rows: Sequence[BadRow]) -> Iterator[str]:
    for row in rows[:_SHOWN_BAD_ROWS]:
        yield f"quarantine: {row.raw} ({row.reason})"
    if rows:
        yield f"{len(rows):,} row(s) for quarantine; see `emas quarantine`"


def values_by_series(readings: Sequence[Reading]) -> dict[str, dict[date, float]]:
    by_series: dict[str, dict[date, float]] = defaultdict(dict)
    for reading in sorted(readings, key=lambda r: (r.series, r.stamp or datetime.min)):
        by_series[reading.series][reading.date] = reading.value
    return by_series


def _missing_months(values: dict[date, float]) -> list[str]:
    months = {12 * day.year + day.month - 1 for day in values}
    return [
        f"{n // 12}-{n % 12 + 1:02}" for n in range(min(months), max(months)) if n not in months
    ]
