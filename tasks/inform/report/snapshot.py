"""All that the first page and the feed show, read once: forecasts, and the standing prices."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from statistics import fmean
from typing import NamedTuple

from schemas.common.clock import now
from schemas.distribution import BAND_CHANCES
from schemas.series import WEEKMASKS
from schemas.settings import Settings
from tasks.inform.answers.error_trend import RECENT_POSTINGS, Errors
from tasks.inform.answers.forecasts import read_shown_prices, share_cautions
from tasks.inform.answers.paths import StepDistribution
from tasks.inform.buying.bars import BOOK_SERIES, PRODUCT_SERIES, SELL, PriceBook
from tasks.inform.buying.break_even import compare_break_evens, read_buyback_outlooks
from tasks.inform.buying.margins import Margin
from tasks.inform.buying.next_posting import is_still_ahead
from tasks.inform.report.answer import Answer, word_answers
from tasks.inform.report.tables import order_by_product
from tasks.inform.wording import Wording
from warehouse.alerts import Alert, read_open_alerts
from warehouse.connection import Record, Warehouse
from warehouse.issued import ScoredForecast, read_scored_forecasts
from warehouse.prices import Posting, read_last_dates, read_postings
from warehouse.report_data import DailyForecast, read_daily_forecasts, read_skill_by_hour
from warehouse.runs import RunRecord, read_run

# Steps in Antam's six-day week. Errors are measured at these steps.
_NAMED_STEPS = {"week": 6, "month": 25, "quarter": 75, "year": 300}
# The forecast's end is offered too, unless it is about where the last named horizon is.
_FURTHER_RATIO = 1.25
_DAYS_IN_A_MONTH = 30.44


class Horizon(NamedTuple):
    """Steps ahead, as people say them: a week, a month, a year."""

    name: str
    step: int
    label: str


@dataclass(frozen=True)
class Ahead:
    horizon: Horizon
    # The daily forecast at that step, with the errors quoted for it.
    row: Record
    # The chance of a price above the last one. None if the forecast was made before that one.
    p_up: float | None


@dataclass(frozen=True)
class LiveRecord:
    """How the daily forecasts of the next price turned out, of those issued in real time."""

    errors: Errors
    first_date: date
    coverage80: float
    # Newest first.
    latest: list[ScoredForecast]


@dataclass(frozen=True)
class Target:
    answer: Answer
    history: list[Posting]
    # None if it has only been refreshed.
    daily: DailyForecast | None
    ahead: list[Ahead]
    skill_by_hour: list[Record]
    # None until a live forecast has been scored.
    live_record: LiveRecord | None

    @property
    def id(self) -> str:
        return str(self.answer.row["target"])

    @property
    def last(self) -> Posting:
        return self.history[-1]

    @property
    def is_overtaken(self) -> bool:
        """Whether a price has been posted, corrected or withdrawn since the forecast was made."""
        return not is_still_ahead(self.answer.row, self.last)


@dataclass(frozen=True)
class Snapshot:
    run: RunRecord
    daily_run: RunRecord | None
    targets: list[Target]
    # None without a price of Antam's.
    book: PriceBook | None
    # What 1 g of each product costs and fetches, and its chances of breaking even.
    products: list[Record]
    alerts: list[Alert]
    problems: list[str]

    @property
    def is_simulated(self) -> bool:
        in_forecasts = any(target.answer.row["is_simulated"] for target in self.targets)
        return in_forecasts or bool(self.book and self.book.is_simulated)

    @property
    def margins(self) -> list[Margin]:
        return self.book.margins if self.book else []


def read_snapshot(
    warehouse: Warehouse, settings: Settings, say: Wording, as_of: datetime | None = None
) -> Snapshot:
    """Read what the page and the feed show, as it stands now or as it stood at `as_of`."""
    rows = read_shown_prices(warehouse, as_of, settings.targets)
    run = read_run(warehouse, max((row["as_of"], row["run_id"]) for row in rows)[1])
    dailies = read_daily_forecasts(warehouse, run.as_of)
    share_cautions(warehouse, [row for of in dailies.values() for row in of.path], rows, run.as_of)
    daily_run_id = max(dailies.values()).run_id if dailies else None
    rows = order_by_product(rows)
    ids = [row["target"] for row in rows]
    moment = as_of or max(now(), run.as_of)
    postings = read_postings(warehouse, [*ids, *BOOK_SERIES], moment)
    if run.is_rehearsal and not as_of:
        moment, postings = run.as_of, _cut_at_rehearsal(warehouse, postings, rows, run.as_of)
    # The models pass over a value on a day off the calendar, as on Christmas Eve in London.
    # `emas price` quotes a product's price on any day, so those stay.
    for id in {*ids}.intersection(settings.catalogue).difference(PRODUCT_SERIES):
        while postings[id] and not settings.catalogue[id].is_due_on(postings[id][-1].date):
            postings[id].pop()
    outcomes = read_scored_forecasts(warehouse, rows, run.as_of)
    targets = [
        Target(
            answer,
            postings[id],
            dailies.get(id),
            _look_ahead(answer.row, postings[id][-1], dailies[id], say) if id in dailies else [],
            read_skill_by_hour(warehouse, id),
            _score_live(outcomes[id, answer.row["model"]]),
        )
        for id, answer in zip(ids, word_answers(warehouse, rows, say), strict=True)
        if postings[id]
    ]
    book = PriceBook(moment, settings.buying, postings)
    has_antam = book.find(SELL) is not None
    daily_run = read_run(warehouse, daily_run_id) if daily_run_id else None
    return Snapshot(
        run,
        daily_run,
        targets,
        book if has_antam else None,
        compare_break_evens(book, read_buyback_outlooks(warehouse, book)) if has_antam else [],
        # A price alert holds the user's own levels, and these files may be published.
        [alert for alert in read_open_alerts(warehouse) if alert.is_fault],
        list(dict.fromkeys([*(daily_run.problems if daily_run else ()), *run.problems])),
    )


def _cut_at_rehearsal(
    warehouse: Warehouse, postings: dict[str, list[Posting]], rows: list[Record], as_of: datetime
) -> dict[str, list[Posting]]:
    """A rehearsal's page shows later corrections of the days that it knew, but no later day."""
    ends = dict.fromkeys(postings, date.min) | read_last_dates(warehouse, postings, as_of)
    ends |= {row["target"]: max(row["last_date"], ends[row["target"]]) for row in rows}
    return {id: [of for of in days if of.date <= ends[id]] for id, days in postings.items()}


def _score_live(outcomes: Sequence[ScoredForecast]) -> LiveRecord | None:
    if not (live := [outcome for outcome in outcomes if outcome.is_real]):
        return None
    coverage80 = 100 * fmean(outcome.lo80 <= outcome.actual <= outcome.hi80 for outcome in live)
    return LiveRecord(Errors.of(live), live[0].date, coverage80, live[::-1][:RECENT_POSTINGS])


def _look_ahead(newest: Record, last: Posting, daily: DailyForecast, say: Wording) -> list[Ahead]:
    def chance_of_rise(row: Record) -> float | None:
        if not (daily.has_odds and is_still_ahead(newest, last)):
            return None
        distribution = StepDistribution(**{name: row[name] for name in BAND_CHANCES})
        return distribution.chance_beyond(last.value, is_above=True)

    after = max(newest["target_date"], last.date)
    return [
        Ahead(horizon, row, chance_of_rise(row))
        for horizon in list_horizons(daily.calendar, len(daily.path), say)
        if (row := daily.path[horizon.step - 1])["target_date"] > after
    ]


def list_horizons(calendar: str, last_step: int, say: Wording) -> list[Horizon]:
    steps_a_week = WEEKMASKS[calendar].count("1")
    horizons = [
        Horizon(name, step, say(f"horizon_{name}"))
        for name, of_six_days in _NAMED_STEPS.items()
        if (step := round(of_six_days * steps_a_week / 6)) <= last_step
    ]
    if not horizons or last_step > _FURTHER_RATIO * horizons[-1].step:
        horizons.append(Horizon("end", last_step, _say_span(last_step * 7 / steps_a_week, say)))
    return horizons


def _say_span(days: float, say: Wording) -> str:
    if days >= 2 * _DAYS_IN_A_MONTH:
        return say("horizon_months", count=round(days / _DAYS_IN_A_MONTH))
    return say("horizon_days", count=round(days)) if round(days) > 1 else say("horizon_day")
