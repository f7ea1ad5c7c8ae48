"""What goes wrong on which day."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

# The year includes a New Year, when the backtest starts a new fold.
FIRST_DAY = date(2023, 6, 5)
# Each table gives the spells in a year, and the days that one can last. A shorter simulation
# still has one spell of each kind.
LAPSES = {
    "machine off": (10, 4),
    "power cut": (7, 1),
    "killed": (7, 1),
    "error": (6, 2),
    "lock held": (5, 1),
    "damaged warehouse": (3, 2),
    "lost warehouse": (3, 2),
    "bad settings": (4, 5),
    "full disk": (3, 3),
    "full disk, no run": (3, 3),
}
PRICE_FAULTS = {
    "late price": (12, 1),
    "late close": (10, 1),
    "corrected price": (10, 1),
    "outvoted source": (3, 10),
    "wild price": (6, 1),
    "wrong price, then imported": (6, 1),
    "wrong price, then fixed at the source": (6, 1),
}
EXTRA_RUNS = {
    "collection": (24, 1),
    "night run": (7, 1),
    "afternoon run": (7, 1),
    "clock ahead": (4, 1),
    "rehearsal of the past": (5, 1),
    "rehearsal of the future": (5, 1),
}
OUTAGES = {"channel down": (10, 4), "monitor down": (4, 2)}
# The sources answer, but show no new price of the target for this many days.
_FREEZES_A_YEAR, _FROZEN_DAYS = 4, 6
# Left free of faults at the end, so that all that is owed falls due.
_CALM_DAYS = 2


@dataclass(frozen=True)
class Day:
    date: date
    lapse: str | None
    price_fault: str | None
    extra_run: str | None
    outage: str | None
    is_frozen: bool

    def at(self, hour):
        return datetime.combine(self.date, time()) + timedelta(hours=hour)


def write_script(n_days, rng):
    dates = [FIRST_DAY + timedelta(n) for n in range(n_days)]
    # The first day is calm too: a run cannot be missed before there has been one.
    eventful = dates[1:-_CALM_DAYS]
    lapses = _scatter(LAPSES, eventful, rng)
    price_faults = _scatter(PRICE_FAULTS, [d for d in dates[:-4] if d.weekday() < 5], rng)
    extra_runs = _scatter(EXTRA_RUNS, [d for d in dates[1:] if d not in lapses], rng)
    tables = (lapses, price_faults, extra_runs, _scatter(OUTAGES, eventful, rng))
    starts = rng.sample(dates[:-_FROZEN_DAYS], max(1, round(_FREEZES_A_YEAR * n_days / 365)))
    frozen = {start + timedelta(n) for start in starts for n in range(_FROZEN_DAYS)}
    return [Day(day, *(table.get(day) for table in tables), day in frozen) for day in dates]


def _scatter(kinds, dates, rng):
    share = len(dates) / 365
    spells = [
        [kind] * rng.randint(1, max(1, round(longest * share)))
        for kind, (a_year, longest) in kinds.items()
        for _ in range(max(1, round(a_year * share)))
    ]
    if (n_free := len(dates) - sum(map(len, spells))) < 0:
        raise ValueError("There are too few days for one fault of each kind. Give 17 or more.")
    spells += [[None]] * n_free
    rng.shuffle(spells)
    drawn = [kind for spell in spells for kind in spell]
    return {day: kind for day, kind in zip(dates, drawn, strict=True) if kind}
