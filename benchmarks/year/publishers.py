"""What the sources show at any moment: a simulated market, with the script's faults in it."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from benchmarks.year.script import FIRST_DAY
from schemas.readings import Reading
from schemas.series import BUILT_IN_SERIES
from tests.markets import market

TARGET, CLOSE = "antam_sell", "gold_spot_close"
_SOURCES = {TARGET: "logam_mulia", CLOSE: "wgc"}
_HISTORY = timedelta(days=130)
# As the real ones do, a source repeats its recent values, the wrong ones too.
_SHOWN_FOR = timedelta(days=14)
_DAY = timedelta(days=1)


@dataclass(frozen=True)
class Posting:
    reading: Reading
    shown_from: datetime
    shown_until: datetime = datetime.max


@dataclass(frozen=True)
class Mistake:
    """A wrong price that is close enough to pass the checks."""

    wrong: Reading
    true_value: float
    is_corrected_by_import: bool


class Publishers:
    def __init__(self, script, seed):
        self.history, self.mistakes, self._postings = [], [], []
        # The wrong prices that two other sources contradict.
        self.outvoted = []
        faults = {day.date: day.price_fault for day in script}
        for reading in market(FIRST_DAY - _HISTORY, script[-1].date, seed):
            if reading.series not in _SOURCES:
                continue
            true = replace(reading, source=_SOURCES[reading.series])
            if _release_of(true).date() < FIRST_DAY:
                self.history.append(true)
            else:
                self._postings += self._post(true, faults.get(true.date) or "")
        frozen_days = {day.date for day in script if day.is_frozen}
        self._postings = [_after_freeze(posting, frozen_days) for posting in self._postings]

    def show(self, moment):
        """The readings of each source."""
        shown = {}
        for posting in self._postings:
            if moment - _SHOWN_FOR < posting.shown_from <= moment < posting.shown_until:
                shown.setdefault(posting.reading.source, []).append(posting.reading)
        return shown

    def newest_price_date(self, moment):
        """Of the target. A price that was shown and then taken down has still been posted."""
        posted = [of.reading for of in self._postings if of.shown_from <= moment]
        return max(of.date for of in (*self.history, *posted) if of.series == TARGET)

    def _post(self, true, fault):
        due = _release_of(true)
        if true.series == CLOSE:
            return [Posting(true, due + _DAY if fault == "late close" else due)]
        if fault == "late price":
            return [Posting(true, due + 2 * _DAY)]
        if fault == "corrected price":
            first = replace(true, value=true.value + 9000, source="kontan")
            return [Posting(first, due, due + 3 * _DAY), Posting(true, due + 3 * _DAY)]
        if fault == "outvoted source":
            self.outvoted.append(wrong := replace(true, value=round(true.value * 1.025, -3) + 999))
            others = (replace(true, source=source) for source in ("kontan", "galeri24"))
            return [Posting(reading, due) for reading in (wrong, *others)]
        if fault == "wild price":
            wild = replace(true, value=true.value * 10)
            return [Posting(wild, due, due + 2 * _DAY), Posting(true, due + 2 * _DAY)]
        if fault.startswith("wrong price"):
            # No other price has these last digits, so the wrong one is known wherever it shows.
            wrong = replace(true, value=true.value + 12_001 + len(self.mistakes))
            self.mistakes.append(Mistake(wrong, true.value, fault.endswith("imported")))
            if fault.endswith("imported"):
                return [Posting(wrong, due)]
            return [Posting(wrong, due, due + 4 * _DAY), Posting(true, due + 4 * _DAY)]
        return [Posting(true, due)]


def _after_freeze(posting, frozen_days):
    """A price of the target that is due during a freeze shows only when that has ended."""
    while posting.reading.series == TARGET and posting.shown_from.date() in frozen_days:
        posting = replace(posting, shown_from=posting.shown_from + _DAY)
    return posting


def _release_of(reading):
    return BUILT_IN_SERIES[reading.series].released_at(reading.date)
