"""Several rows for one date: copies, a day on which the price changed, or a contradiction."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time
from itertools import pairwise

from schemas.readings import BadRow, Reading
from schemas.series import BAR_UNIT, SeriesSpec
from tasks.ingest.importing.row_filters import advise_filter
from tasks.ingest.parsing.replies import hold_back
from tasks.ingest.parsing.table import Table
from tasks.ingest.parsing.unreadable import UnreadableError

# More dates than this with several values means that the table is not one value a date.
_MAX_SHARE_IN_CONFLICT = 0.2
# Antam has repriced on many days of a wild month, and one wrong cell spoils a month's inflation.
_MAX_SHARE_REPRICED_OR_MONTHLY = 0.5
_MAX_ROWS_A_DATE = 5
_MAX_REPRICING = 0.05
_MIN_SHARE_IN_ORDER = 0.9


@dataclass
class Settled:
    readings: list[Reading] = field(default_factory=list)
    bad_rows: list[BadRow] = field(default_factory=list)
    # Those of `readings` that replaced an earlier row of their day.
    repriced: list[Reading] = field(default_factory=list)


def settle_repeats(readings: Sequence[Reading], spec: SeriesSpec) -> Settled:
    """`readings` are in the file's order. Rows that disagree and have no order are held back."""
    groups, can_reprice = _group(readings, spec)
    agreed = sorted((rows[0].date, rows[0].value) for rows in groups if _agree(rows))
    settled = Settled()
    period = "month" if spec.calendar == "monthly" else "date"
    reason = f"another row gives a different value for the same {period}"
    for rows in groups:
        if _agree(rows):
            settled.readings.append(rows[0])
        elif can_reprice and _is_repricing(rows, agreed):
            settled.readings += [rows[-1]] if rows[-1].stamp else _place_in_day(rows[0], rows[-1])
            settled.repriced.append(rows[-1])
        else:
            distinct = {row.value: row for row in rows}.values()
            settled.bad_rows += [hold_back(row, reason) for row in distinct]
    return settled


def can_change_within_day(spec: SeriesSpec) -> bool:
    """Only Antam's kind of price is posted again on the same day."""
    return spec.unit in ("IDR/g", BAR_UNIT)


def _place_in_day(first: Reading, last: Reading) -> list[Reading]:
    """The hour of the change is unknown, so no backtest may see it before the day is over."""
    return [
        replace(first, stamp=datetime.combine(first.date, time())),
        replace(last, stamp=datetime.combine(last.date, time(23, 59, 59))),
    ]


def _group(readings: Sequence[Reading], spec: SeriesSpec) -> tuple[list[list[Reading]], bool]:
    """The rows of each date and time, earliest first, and whether a later one may replace them."""
    direction, groups = _direction(readings), defaultdict(list)
    for reading in reversed(readings) if direction < 0 else readings:
        groups[reading.date, reading.stamp].append(reading)
    return list(groups.values())[:: direction or 1], can_change_within_day(spec) and direction != 0


def _agree(rows: Sequence[Reading]) -> bool:
    return len({row.value for row in rows}) == 1


def _direction(readings: Sequence[Reading]) -> int:
    """1 for oldest first, -1 for newest first, and 0 where the order of rows says nothing."""
    rises = [a.date < b.date for a, b in pairwise(readings) if a.date != b.date]
    if rises and max(sum(rises), len(rises) - sum(rises)) >= _MIN_SHARE_IN_ORDER * len(rises):
        return 1 if 2 * sum(rises) > len(rises) else -1
    return 0


def _is_repricing(rows: Sequence[Reading], agreed: Sequence[tuple[date, float]]) -> bool:
    """The last row is a small change, or corrects a slip: it is the nearest to the day before."""
    last = rows[-1].value
    if all(abs(row.value - last) <= _MAX_REPRICING * last for row in rows):
        return True
    if not agreed:
        return False
    _, neighbour = agreed[max(bisect_left(agreed, (rows[0].date,)) - 1, 0)]
    return min(rows, key=lambda row: abs(row.value - neighbour)).value == last


def refuse_many_rows_a_date(readings: Sequence[Reading], spec: SeriesSpec, table: Table) -> None:
    groups, can_reprice = _group(readings, spec)
    conflicts = [rows for rows in groups if not _agree(rows)]
    if spec.calendar == "monthly":
        if len(conflicts) > max(_MAX_SHARE_REPRICED_OR_MONTHLY * len(groups), 2) or (
            len(conflicts) == len(groups) > 1
        ):
            raise UnreadableError(
                f"{spec.id} changes within most months, as in {conflicts[0][0].date:%Y-%m}, so the "
                "rows do not say which month a value describes. Keep one value a month, or leave "
                "that series out with --series or --column."
            )
        return
    share = _MAX_SHARE_REPRICED_OR_MONTHLY if can_reprice else _MAX_SHARE_IN_CONFLICT
    is_crowded = sum(map(len, groups)) > _MAX_ROWS_A_DATE * len(groups)
    if is_crowded or len(conflicts) > max(share * len(groups), 1):
        weights = ", head a column of bar weights `Berat`" if spec.unit == "IDR/g" else ""
        remedy = advise_filter(table) or (
            f"Keep one row a date{weights}, or leave that series out with --series."
        )
        raise UnreadableError(
            f"it has several rows of {spec.id} for one date, as for "
            f"{(conflicts or groups)[0][0].date}. {remedy}"
        )
