"""Several rows for one date: copies, a day on which the price changed, or a contradiction."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime, time
from itertools import pairwise

from schemas.readings import BadRow, Reading
from schemas.series import SeriesSpec
from tasks.ingest.importing.row_filters import advise_filter
from tasks.ingest.parsing.replies import hold_back
from tasks.ingest.parsing.table import Table
from tasks.ingest.parsing.unreadable import UnreadableError

# More dates than this with several values means that the table is not one value a date.
_MAX_SHARE_IN_CONFLICT = 0.2
# Shop prices and monthly series are allowed more: Antam reprices on many days of a volatile month,
# and one wrong daily cell puts a whole month of inflation in conflict.
_MAX_SHARE_REPRICED_OR_MONTHLY = 0.5
_MAX_ROWS_A_DATE = 5
_MAX_REPRICING = 0.05
_MIN_SHARE_IN_ORDER = 0.9
_SHOWN_REPRICINGS = 3


def settle_repeats(
    readings: Sequence[Reading], spec: SeriesSpec, notes: list[str]
) -> tuple[list[Reading], list[BadRow]]:
    """The readings that stand, and those that contradict each other. They come in file order."""
    groups, order = _group(readings, spec)
    agreed = sorted((rows[0].date, rows[0].value) for rows in groups if _agree(rows))
    kept, bad_rows, repriced = [], [], []
    period = "month" if spec.calendar == "monthly" else "date"
    reason = f"another row gives a different value for the same {period}"
    for rows in groups:
        if _agree(rows):
            kept.append(rows[0])
        elif order and _is_repricing(rows, agreed):
            kept += [rows[-1]] if rows[-1].stamp else _place_in_day(rows, order)
            repriced.append(rows[-1])
        else:
            distinct = {row.value: row for row in rows}.values()
            bad_rows += [hold_back(row, reason) for row in distinct]
    if repriced:
        notes.append(_describe_repricing(repriced, order))
    return kept, bad_rows


def _place_in_day(rows: Sequence[Reading], order: int) -> list[Reading]:
    """The hour of the change is unknown, so no backtest may see it before the day is over."""
    first, last = (
        replace(row, stamp=datetime.combine(row.date, clock))
        for row, clock in ((rows[0], time()), (rows[-1], time(23, 59, 59)))
    )
    # In a file that is newest first, either row may be the afternoon's price.
    return [first, last] if order > 0 else [last]


def _describe_repricing(taken: Sequence[Reading], order: int) -> str:
    fault = (
        f"{len(taken):,} date(s) of {taken[0].series} are listed with several prices and no time"
    )
    shown = ", ".join(f"{r.date} is {r.value:,.10g}" for r in taken[:_SHOWN_REPRICINGS])
    shown += ", ..." * (len(taken) > _SHOWN_REPRICINGS)
    if order > 0:
        return f"{fault}; the later row stands: {shown}"
    return (
        f"warning: {fault}. The file is newest first, so the upper row was taken as the later: "
        f"{shown}. That is a guess, since sorting by date may leave a day's rows oldest first; to "
        "correct a price, import a file that holds only the right row"
    )


def _group(readings: Sequence[Reading], spec: SeriesSpec) -> tuple[list[list[Reading]], int]:
    """The rows of each date and time, earliest first, and the file's `_direction`.

    The direction is 0 too if the series has one price a day, so that no row may replace another.
    """
    direction, groups = _direction(readings), defaultdict(list)
    for reading in reversed(readings) if direction < 0 else readings:
        groups[reading.date, reading.stamp].append(reading)
    return list(groups.values())[:: direction or 1], direction if spec.is_shop_price else 0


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
    groups, order = _group(readings, spec)
    conflicts = [rows for rows in groups if not _agree(rows)]
    if spec.calendar == "monthly":
        if len(conflicts) > max(_MAX_SHARE_REPRICED_OR_MONTHLY * len(groups), 2) or (
            len(conflicts) == len(groups) > 1
        ):
            remedy = advise_filter(table) or (
                "Keep one value a month, or leave that series out with --series or --column."
            )
            raise UnreadableError(
                f"{spec.id} changes within most months, as in {conflicts[0][0].date:%Y-%m}, so the "
                f"rows do not give one value a month. {remedy}"
            )
        return
    share = _MAX_SHARE_REPRICED_OR_MONTHLY if order else _MAX_SHARE_IN_CONFLICT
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
