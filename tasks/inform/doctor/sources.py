"""The doctor's checks of the sources: each one alone, then their values against each other."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import date, datetime
from itertools import combinations
from pathlib import Path
from statistics import median

import pandas as pd

from schemas.common.clock import now
from schemas.common.new_york import last_closed_day
from schemas.readings import Reading
from schemas.series import EXCHANGE_RATES, WORLD_PRICES, Catalogue
from schemas.settings import Settings
from tasks.inform.doctor.installation import Check
from tasks.ingest.custom_sources import list_sources
from tasks.ingest.fetching.chains import Attempt, advise, ask
from tasks.ingest.fetching.contract import Collection, RequestContext, Source, is_plausible
from tasks.ingest.fetching.loading import find_unwanted
from tasks.ingest.publishers import spot
from tasks.ingest.quality.measures import Measure, take_measures
from warehouse.checks import Outcome

# Shorter than a run's limits, so that the answer comes within a minute whatever the sites do.
_REPLY_SECONDS = 20
_SOURCE_SECONDS = 35
_CAUSES: dict[Outcome, str] = {
    "blocked": "Blocked",
    "down": "Down",
    "changed_layout": "Changed layout",
    "stale": "Stale",
}
_SERIES_SHOWN = 2
# Futures have stood 1.3% above spot, and Bank Indonesia's two rates are 1% apart.
_MAX_DIFFERENCE_PCT = 3.0
_DATES_COMPARED = 5
_CHECK_BY_EYE = (
    "Compare the values above with the publishers' own pages. Switch off the source that is wrong, "
    "and report it with `emas doctor --report FILE`."
)


@dataclass(frozen=True)
class Answer:
    """What one source gave the doctor."""

    attempt: Attempt
    # The plausible readings alone.
    readings: Sequence[Reading]
    # The series for which it is a working route.
    supplied: frozenset[str]
    check: Check


def ask_each_source(settings: Settings, replies_folder: Path) -> list[Attempt]:
    """Ask every enabled source for its recent values, side by side and with no retry."""
    given = settings.sources
    limits = {
        "retries": 0,
        "max_retry_after_seconds": 0,
        "reply_timeout_seconds": min(given.reply_timeout_seconds, _REPLY_SECONDS),
        "source_timeout_seconds": min(given.source_timeout_seconds, _SOURCE_SECONDS),
    }
    brief, catalogue = given.model_copy(update=limits), settings.catalogue
    shared = Collection(brief, {}, replies_folder, now)
    # A built-in source is not asked for an id that the user has declared anew.
    replaced = find_unwanted(settings) & settings.series.keys()

    def ask_alone(source: Source) -> Attempt:
        # A collection of its own, so that no source passes on the strength of another's values.
        own = Collection(brief, {}, replies_folder, now, shared.is_online, is_brief=True)
        own.paces, own.catalogue, own.unwanted = shared.paces, catalogue, replaced
        # A source of the current quote is sound even though it has the close only near the close.
        own.fetched_dates[spot.CLOSE].add(last_closed_day(now()))
        return ask(RequestContext(source, own))

    sources = [
        source
        for source in list_sources(settings).values()
        if given.is_enabled(source.site) and (source.is_custom or set(source.series) - replaced)
    ]
    with ThreadPoolExecutor(max(len(sources), 1)) as threads:
        return list(threads.map(ask_alone, sources))


def judge_attempt(attempt: Attempt, settings: Settings) -> Answer:
    source, catalogue, moment = attempt.source, settings.catalogue, attempt.ended_at
    readings = sorted(
        (
            reading
            for reading in attempt.readings
            if (source.is_custom or reading.series not in settings.series)
            and is_plausible(reading, catalogue)
            and reading.date <= moment.date()
        ),
        key=lambda reading: (reading.date, reading.stamp or datetime.min),
    )
    newest = {reading.series: reading for reading in readings}
    stale = {id for id in newest if catalogue[id].explain_staleness(newest[id].date, moment)}
    supplied = newest.keys() - stale
    if not attempt.error and (source.has_every_series or source.may_be_empty):
        supplied |= set(source.series) - stale
    own = [newest[id] for id in source.series or newest if id in newest]
    check = _describe(attempt, own, stale, catalogue)
    return Answer(attempt, readings, frozenset(supplied), check)


def _describe(
    attempt: Attempt, newest: Sequence[Reading], stale: set[str], catalogue: Catalogue
) -> Check:
    source, error = attempt.source, attempt.error
    values = "; ".join(_show(reading, catalogue) for reading in newest[:_SERIES_SHOWN])
    if (more := len(newest) - _SERIES_SHOWN) > 0:
        values += f"; and {more} more series"
    if error:
        detail = f"{_CAUSES[error.outcome]}: {error}" + (f" It gave {values}." if values else "")
        return Check("source", source.name, "failed", detail, advise(source, error.outcome))
    if late := [reading for reading in newest if reading.series in stale]:
        detail = f"Stale: its newest is {_show(late[0], catalogue)}."
        is_all = len(late) == len(newest)
        remedy = advise(source, "stale")
        return Check("source", source.name, "failed" if is_all else "warning", detail, remedy)
    detail = f"{values}." if values else "It answered, but gives no value at this hour."
    if bad_rows := attempt.bad_rows:
        detail += f" {len(bad_rows):,} row(s) would go to quarantine: {bad_rows[0].reason}."
        return Check("source", source.name, "warning", detail, advise(source, "changed_layout"))
    return Check("source", source.name, "ok", detail)


def _show(reading: Reading, catalogue: Catalogue) -> str:
    spec = catalogue[reading.series]
    when = f"{reading.stamp:%F %R}" if spec.is_intraday and reading.stamp else reading.date
    return f"{spec.id} {reading.value:,.2f}".removesuffix(".00") + f" {spec.unit} on {when}"


def check_values(answers: Sequence[Answer], catalogue: Catalogue) -> Iterator[Check]:
    """Local prices against world gold in rupiah, buyback against selling, and source by source."""
    world = [
        reading
        for answer in answers
        for reading in answer.readings
        if reading.series in (*WORLD_PRICES, *EXCHANGE_RATES)
    ]
    # Of several for a date, the last counts.
    world.sort(key=lambda reading: -catalogue[reading.series].rank_of(reading.source))
    premiums, spreads = [], []
    for answer in answers:
        name, series = answer.check.name, {reading.series for reading in answer.readings}
        if not any(catalogue[id].unit in ("IDR/g", "IDR/USD") for id in series):
            continue
        for measure in _measure([*world, *answer.readings], catalogue):
            if measure.series in series and measure.check_name == "premium_over_parity":
                premiums.append((name, measure))
            elif measure.series in series and measure.check_name.endswith("below_selling"):
                spreads.append((name, measure))
    if premiums:
        yield _judge_measures("premium", premiums)
    elif spreads:
        detail = "Not checked: no source gave a recent world price, or none an exchange rate."
        yield Check("values", "premium", "warning", detail, "Fix one of their sources.")
    if spreads:
        yield _judge_measures("spread", spreads)
    yield from _check_agreement(answers, catalogue)


def _measure(readings: Iterable[Reading], catalogue: Catalogue) -> Iterator[Measure]:
    """The measures that a run's quality checks take, of these readings alone."""
    rows = [(r.series, pd.Timestamp(r.date), r.value, r.source, n) for n, r in enumerate(readings)]
    values = pd.DataFrame(rows, columns=["series", "date", "value", "source", "available_at"])
    return take_measures(values, values[:0], catalogue, now())


def _judge_measures(name: str, measures: Sequence[tuple[str, Measure]]) -> Check:
    def show(source: str, measure: Measure) -> str:
        day, value = measure.by_date.index[-1], measure.by_date.iloc[-1]
        shown = f"{value:,.1f}".removesuffix(".0")
        return f"{measure.series} from {source} on {day:%F}, {measure.label}: {shown}"

    faults = []
    for source, measure in measures:
        value, lowest, highest = measure.by_date.iloc[-1], measure.lowest, measure.highest
        if lowest is not None and value < lowest:
            faults.append(f"{show(source, measure)}; it should be at least {lowest:g}.")
        elif highest is not None and value > highest:
            faults.append(f"{show(source, measure)}; it should be at most {highest:g}.")
    if faults:
        return Check("values", name, "warning", " ".join(faults), _CHECK_BY_EYE)
    detail = f"{show(*measures[0])}. All {len(measures)} prices checked are within bounds."
    return Check("values", name, "ok", detail)


def _check_agreement(answers: Sequence[Answer], catalogue: Catalogue) -> Iterator[Check]:
    """Compare every two quotes of one quantity. The median forgives a single wild day."""
    quantity_of = {id: related[0] for related in (WORLD_PRICES, EXCHANGE_RATES) for id in related}
    quotes: dict[tuple[str, str], dict[date, float]] = defaultdict(dict)
    for answer in answers:
        for reading in answer.readings:
            spec = catalogue[reading.series]
            if spec.is_daily and spec.is_price and reading.value > 0 and spec.unit != "IDR/bar":
                quotes[spec.id, answer.check.name][reading.date] = reading.value
    compared, faults = 0, []
    for (one, ones), (other, others) in combinations(quotes.items(), 2):
        days = sorted(ones.keys() & others.keys())[-_DATES_COMPARED:]
        if days and quantity_of.get(one[0], one[0]) == quantity_of.get(other[0], other[0]):
            compared += 1
            gap_pct = 100 * median(ones[day] / others[day] - 1 for day in days)
            if abs(gap_pct) > _MAX_DIFFERENCE_PCT:
                faults.append(f"{' from '.join(one)} is {gap_pct:+.1f}% on {' from '.join(other)}.")
    if faults:
        yield Check("values", "agreement", "warning", " ".join(faults), _CHECK_BY_EYE)
    elif compared:
        detail = f"{compared} pair(s) of prices agree within {_MAX_DIFFERENCE_PCT:g}%."
        yield Check("values", "agreement", "ok", detail)
