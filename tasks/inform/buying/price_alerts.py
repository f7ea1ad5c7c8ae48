"""Levels and moves that the user asked to be told of."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from schemas.buying_settings import PriceAlert
from schemas.common.names import warn_once
from schemas.series import BUILT_IN_SERIES, MARGINS, SeriesSpec
from schemas.settings import Settings
from tasks.inform.answers.forecasts import read_next_prices
from tasks.inform.buying.bars import SELL
from tasks.inform.buying.margins import (
    MARGIN_SERIES,
    Postings,
    list_margin_history,
    rank_margin,
    say_rank,
)
from tasks.inform.buying.next_posting import is_still_ahead
from tasks.inform.monitoring.findings import Finding, key_of
from tasks.inform.wording import Wording
from warehouse.alerts import PRICE_KINDS, read_alerts
from warehouse.connection import Record, Warehouse
from warehouse.prices import Posting, read_postings
from warehouse.runs import RunRecord

_LEVEL, _MOVE, _FORECAST = PRICE_KINDS
# In binary, 1,515,000 is a hair under 1% above 1,500,000.
_DECIMALS_COMPARED = 9


def judge_prices(warehouse: Warehouse, run: RunRecord, settings: Settings) -> list[Finding]:
    """Return a finding for each rule that is met, and clear each alert that no longer is."""
    rules, findings, held = settings.alerts.prices, list[Finding](), set()
    if rules:
        watched = [rule.series for rule in rules]
        inputs = MARGIN_SERIES if set(watched) & set(MARGINS) else ()
        postings = read_postings(warehouse, [*watched, *inputs], run.as_of)
        rows = {row["target"]: row for row in read_next_prices(warehouse, run.as_of)}
        say = Wording(settings.language)
        for rule in rules:
            if spec := settings.catalogue.get(rule.series):
                watch = _Watch(spec, postings[spec.id], rows.get(spec.id), run.as_of, say)
            else:
                watch = _watch_margin(rule.series, postings, run.as_of, say)
            for finding in watch.judge(rule):
                held.add(key_of(finding))
                findings += [finding] if finding.message else []
    return findings + [
        Finding(*key_of(alert))
        for alert in read_alerts(warehouse, run.alert_ledger, since=datetime.max)
        if not alert.is_fault and key_of(alert) not in held
    ]


@dataclass(frozen=True)
class _Watch:
    spec: SeriesSpec
    postings: Sequence[Posting]
    next_price: Record | None
    as_of: datetime
    say: Wording
    # How the newest value compares with its history.
    rank: str = ""

    def judge(self, rule: PriceAlert) -> Iterator[Finding]:
        """Yield the rule's findings. One with no message only keeps an open alert open."""
        if not self.postings:
            warn_once(f"Warning: no {self.spec.id} is stored, so its price alert is not judged.")
            return
        last = self.postings[-1]
        if rule.above is not None and last.value >= rule.above:
            yield self._level("above", rule.above)
        if rule.below is not None and last.value <= rule.below:
            yield self._level("below", rule.below)
        if rule.move_pct and len(self.postings) > 1:
            before = self.postings[-2]
            is_news = (self.as_of.date() - last.date).days <= self.spec.stale_after_days
            yield from self._move(_MOVE, rule.move_pct, before, last, is_news)
        if rule.forecast_move_pct:
            yield from self._forecast_move(rule.forecast_move_pct)

    def _level(self, side: str, level: float) -> Finding:
        message = self._say(f"price_alert_{side}", self.postings[-1], level=self._amount(level))
        if self.rank:
            message += " " + self.say("price_alert_rank", rank=self.rank)
        return self._finding(_LEVEL, f"{side} {level:,.10g}", message)

    def _forecast_move(self, least_pct: float) -> Iterable[Finding]:
        if not (row := self.next_price):
            warn_once(
                f"Warning: {self.spec.id} has no forecast, so its forecast_move_pct is not "
                "judged. It must be in `targets`."
            )
            return []
        before = Posting(row["last_date"], row["last_value"])
        after = Posting(row["target_date"], row["value"], row["is_simulated"])
        is_news = is_still_ahead(row, self.postings[-1]) and after.date >= self.as_of.date()
        low, high = (self._amount(row[bound]) for bound in ("lo80", "hi80"))
        lead = f"{row['caution'].say(self.say.language)} " if row["caution"] else ""
        details = {"lead": lead, "low": low, "high": high}
        return self._move(_FORECAST, least_pct, before, after, is_news, **details)

    def _move(
        self,
        kind: str,
        least_pct: float,
        before: Posting,
        after: Posting,
        is_news: bool,
        **details: str,
    ) -> Iterator[Finding]:
        """Yield a finding for each direction, named by its day, so that it is sent once a day."""
        move_pct = 100 * (after.value - before.value) / abs(before.value) if before.value else 0
        for side, size_pct in (("up", move_pct), ("down", -move_pct)):
            message = None
            if is_news and round(size_pct, _DECIMALS_COMPARED) >= least_pct:
                message = self._say(
                    f"price_alert_{kind.removeprefix('price_')}",
                    after,
                    side=self.say(f"price_alert_{side}"),
                    move=self.say.percent(size_pct),
                    before=self._amount(before.value),
                    day_before=self.say.day(before.date),
                    **details,
                )
            yield self._finding(kind, f"{side} {least_pct:g}% on {after.date}", message)

    def _finding(self, kind: str, subject: str, message: str | None) -> Finding:
        return Finding(kind, self.spec.id, subject=subject, message=message, severity="info")

    def _say(self, key: str, posting: Posting, **values: str) -> str:
        say = self.say
        message = say(
            key,
            series=say.get(self.spec.id, self.spec.title),
            value=self._amount(posting.value),
            day=say.day(posting.date),
            **values,
        )
        return f"{say('simulated')} {message}" if posting.is_simulated else message

    def _amount(self, value: float) -> str:
        unit = self.spec.unit
        return self.say.percent(value) if unit == "%" else self.say.price(value, unit)


def _watch_margin(id: str, postings: Postings, as_of: datetime, say: Wording) -> _Watch:
    """Present the spread or the premium as a series in percent, on Antam's calendar."""
    spec = replace(BUILT_IN_SERIES[SELL], id=id, unit="%")
    history = list_margin_history(id, postings, as_of.date())
    rank = say_rank(rank_margin(id, history), say) if history else ""
    return _Watch(spec, history, None, as_of, say, rank)
