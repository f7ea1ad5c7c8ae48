"""The one way in: readings are checked, given their availability, and appended if new."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd
from pandera.errors import SchemaErrors

from schemas.common.clock import now
from schemas.errors import InputRefusedError
from schemas.frames import observation_schema
from schemas.readings import BadRow, Reading
from schemas.series import BUILT_IN_SERIES, GRAMS_OF_SERIES, Catalogue, SeriesSpec
from tasks.ingest.parsing.replies import hold_back
from tasks.ingest.quality.jumps import find_jumps, find_unlike_one_gram
from warehouse.connection import Warehouse
from warehouse.loads import read_load_kind, read_withdrawn, record_arrival, start_load
from warehouse.observations import append_observations, read_quotes, read_revisions, read_standing
from warehouse.quarantine import append_quarantine, read_dismissed, resolve_quarantined


@dataclass
class Admission:
    """Counts by series. `added` includes `revised`; `quarantined` lists new entries only."""

    added: Counter[str] = field(default_factory=Counter)
    revised: Counter[str] = field(default_factory=Counter)
    quarantined: list[BadRow] = field(default_factory=list)
    # The series whose newest reading is in quarantine, from this load or an earlier one.
    held_series: set[str] = field(default_factory=set)
    # The readings left out because the operator had withdrawn them, with the load that held each.
    withdrawn: dict[Reading, int] = field(default_factory=dict)
    # Quotes left out: stamped after they were received, or unlike the one stored for their minute.
    unfinished: Counter[str] = field(default_factory=Counter)
    contradicting: Counter[str] = field(default_factory=Counter)


@dataclass(frozen=True, slots=True)
class _Arrival:
    reading: Reading
    available_at: datetime
    is_revision: bool


def admit(
    warehouse: Warehouse,
    catalogue: Catalogue,
    load_id: int,
    readings: Iterable[Reading],
    bad_rows: Iterable[BadRow] = (),
    *,
    received_at: datetime,
    batch_at: datetime | None = None,
    is_reviewed: bool = False,
) -> Admission:
    """Store what is new and quarantine what is bad. The caller holds the transaction.

    Loads that came together share `batch_at`, so that none counts as correcting another.
    `is_reviewed` skips the jump guard, for values that an operator has released.
    """
    by_series = defaultdict(list)
    for reading in readings:
        is_quote = catalogue[reading.series].is_intraday
        by_series[reading.series].append(_to_the_minute(reading) if is_quote else reading)
    admission, suspects = Admission(), list(bad_rows)
    # A fetch's load is recorded only afterwards, so it has no kind yet.
    is_operators = read_load_kind(warehouse, load_id) in ("import", "release")
    # Antam's 1 g price is stored first, since the other prices of gold are judged by it.
    for series, offered in sorted(by_series.items(), key=lambda pair: pair[0] != "antam_sell"):
        spec = catalogue[series]
        withdrawn = read_withdrawn(warehouse, series, is_import=is_operators and not is_reviewed)
        admission.withdrawn |= {r: withdrawn[r.key] for r in offered if r.key in withdrawn}
        barred = withdrawn.keys() | (set() if is_operators else read_dismissed(warehouse, series))
        if not (candidates := [reading for reading in offered if reading.key not in barred]):
            continue
        invalid = find_invalid(spec, candidates, received_at.date())
        suspects += _as_bad_rows(candidates, invalid)
        valid = [reading for at, reading in enumerate(candidates) if at not in invalid]
        standing: Mapping[Any, float]
        if spec.is_intraday:
            standing = read_quotes(warehouse, series)
            arrivals = list(_find_new_quotes(valid, standing, received_at, admission))
        else:
            arrivals = list(
                _find_new(spec, valid, read_revisions(warehouse, [series]), received_at)
            )
            standing = read_standing(warehouse, series) if arrivals else {}
        new = [arrival.reading for arrival in arrivals]
        jumps = {} if is_reviewed else _find_implausible(warehouse, spec, new, standing)
        suspects += _as_bad_rows(new, jumps)
        kept = [arrival for at, arrival in enumerate(arrivals) if at not in jumps]
        append_observations(warehouse, load_id, _to_frame(kept))
        admission.added[series] = len(kept)
        admission.revised[series] = sum(arrival.is_revision for arrival in kept)
        if max(candidates, key=_posting_order) in (row.reading for row in suspects):
            admission.held_series.add(series)
    if admission.added.total():
        record_arrival(warehouse, load_id, received_at, batch_at or received_at)
    admission.quarantined = append_quarantine(warehouse, load_id, suspects)
    return admission


def _find_implausible(
    warehouse: Warehouse, spec: SeriesSpec, new: Sequence[Reading], standing: Mapping[Any, float]
) -> dict[int, str]:
    """The reason for each reading that is far from the 1 g price or its neighbours, by position."""
    reasons = {}
    grams = GRAMS_OF_SERIES.get(spec.id) if BUILT_IN_SERIES.get(spec.id) == spec else None
    if new and grams and spec.id != "antam_sell":
        reasons = find_unlike_one_gram(new, grams, read_standing(warehouse, "antam_sell"))
    rest = [at for at in range(len(new)) if at not in reasons]
    jumps = find_jumps(spec, [new[at] for at in rest], standing)
    return reasons | {rest[at]: reason for at, reason in jumps.items()}


def _posting_order(reading: Reading) -> tuple[date, datetime]:
    return reading.date, reading.stamp or datetime.min


def _find_new(
    spec: SeriesSpec, readings: Sequence[Reading], stored: pd.DataFrame, received_at: datetime
) -> Iterator[_Arrival]:
    newest: dict[tuple[date, str], float] = {}
    stamped: dict[tuple[date, str, datetime], float] = {}
    row: Any
    for row in stored.itertuples():
        newest[row.date.date(), row.source] = row.value
        if pd.notna(row.stamp):
            stamped[row.date.date(), row.source, row.stamp.to_pydatetime()] = row.value
    # Of several readings with the same date, source and stamp, the last stands.
    distinct = {(r.date, r.source, r.stamp): r for r in readings}.values()
    for reading in sorted(distinct, key=_posting_order):
        key = (reading.date, reading.source)
        previous = stamped.get((*key, reading.stamp)) if reading.stamp else newest.get(key)
        if previous == reading.value:
            continue
        released_at = max(spec.released_at(reading.date), reading.stamp or datetime.min)
        # A correction was not known until it arrived; backdating it would be look-ahead.
        # What corrects another source is dated by the view store.dated_observations.
        available_at = min(released_at, received_at) if previous is None else received_at
        yield _Arrival(reading, available_at, is_revision=previous is not None)


def _to_the_minute(quote: Reading) -> Reading:
    if quote.stamp is None:
        return quote
    stamp = quote.stamp.replace(second=0, microsecond=0)
    raw = quote.raw or f"{stamp:%Y-%m-%d %H:%M} {quote.value}"
    return replace(quote, date=stamp.date(), stamp=stamp, raw=raw)


def _find_new_quotes(
    quotes: Sequence[Reading],
    stored: Mapping[datetime, float],
    received_at: datetime,
    admission: Admission,
) -> Iterator[_Arrival]:
    """The first quote for a minute stands, so that what a forecast saw never changes."""
    known = dict(stored)
    for quote in sorted(quotes, key=_posting_order):
        if quote.stamp is None or quote.stamp > received_at:
            admission.unfinished[quote.series] += 1
        elif quote.stamp not in known:
            known[quote.stamp] = quote.value
            yield _Arrival(quote, quote.stamp, is_revision=False)
        elif known[quote.stamp] != quote.value:
            admission.contradicting[quote.series] += 1


def _as_bad_rows(readings: Sequence[Reading], reasons: dict[int, str]) -> list[BadRow]:
    return [hold_back(readings[at], reason) for at, reason in sorted(reasons.items())]


def _to_frame(arrivals: Sequence[_Arrival]) -> pd.DataFrame:
    return pd.DataFrame(
        [
            (r.series, r.date, r.value, r.source, r.stamp, arrival.available_at)
            for arrival in arrivals
            for r in [arrival.reading]
        ],
        columns=["series", "date", "value", "source", "stamp", "available_at"],
    ).astype({"stamp": "datetime64[us]"})


def find_invalid(spec: SeriesSpec, readings: Sequence[Reading], today: date) -> dict[int, str]:
    """The reason for each reading that breaks the series' contract, by position."""
    rows = pd.DataFrame(
        {
            "date": np.array([reading.date for reading in readings], "datetime64[us]"),
            "value": np.array([reading.value for reading in readings], float),
        }
    )
    reasons = {
        position: "a quote without a time of day"
        for position, reading in enumerate(readings)
        if spec.is_intraday and reading.stamp is None
    }
    try:
        # A reseller posts tomorrow's price the evening before.
        observation_schema(spec, today + timedelta(days=1)).validate(rows, lazy=True)
    except SchemaErrors as errors:
        failures = errors.failure_cases.drop_duplicates("index")
        reasons.update(zip(failures["index"].astype(int), failures["check"], strict=True))
    return reasons


def release_rows(warehouse: Warehouse, catalogue: Catalogue, quarantine_ids: Iterable[int]) -> int:
    """Accept the values as true, and return their load. The caller holds the transaction."""
    readings = []
    for quarantine_id in quarantine_ids:
        reading = resolve_quarantined(warehouse, quarantine_id, "released")
        if reading is None or reading.series not in catalogue:
            fault: str | None = "without a date, number or series that emas can read"
        else:
            fault = find_invalid(catalogue[reading.series], [reading], now().date()).get(0)
            readings.append(reading)
        if fault:
            raise InputRefusedError(
                f"Nothing was released: row {quarantine_id} is {fault}. Import a corrected row, "
                "and dismiss this one."
            )
    load_id = start_load(warehouse, "release", "quarantine")
    admission = admit(warehouse, catalogue, load_id, readings, received_at=now(), is_reviewed=True)
    for reading, withdrawn_from in admission.withdrawn.items():
        raise InputRefusedError(
            f"Nothing was released: {reading.value:,.10g} for {reading.series} on {reading.date} "
            f"was withdrawn. If it is true after all, run `emas withdraw {withdrawn_from} --undo "
            f"--series {reading.series} --date {reading.date}`; if not, dismiss the row."
        )
    return load_id
