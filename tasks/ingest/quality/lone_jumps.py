"""A new Antam price that jumps while world gold is flat waits until it is confirmed."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date, timedelta
from math import inf, log

from schemas.calendars import last_weekday
from schemas.premium import Prices
from schemas.readings import BadRow, Reading
from schemas.series import BUILT_IN_SERIES, WORLD_PRICES
from tasks.ingest.parsing.replies import hold_back
from warehouse.connection import Warehouse
from warehouse.loads import read_withdrawn
from warehouse.observations import read_standing
from warehouse.quarantine import read_dismissed, read_waiting
from warehouse.source_history import count_witnesses, read_standing_ranks, read_values_on

WAITING = "it waits for a second source, or for your word"
# Moves are in logs. From 2010 to 2024, 11 of Antam's 4,432 selling prices moved this much, and
# only one of them while world gold was flat.
_JUMP = 0.03
# The guard against impossible jumps takes over well before this.
_IMPOSSIBLE = log(1.5)
_AGREEMENT = 0.01
# A price is flat if it moved by less than this share of the jump.
_FLAT_SHARE = 1 / 3
# One wrong price that slipped in must not make every later one a jump.
_NEIGHBOURS = 3
# An older price is history that is being backfilled, and never waits.
_NEW_DAYS = 7


def find_lone_jumps(
    warehouse: Warehouse, readings: Sequence[Reading], peers: Sequence[Reading], today: date
) -> list[BadRow]:
    """The new prices that must wait in quarantine.

    `peers` are the readings of the whole collection, which may not be stored yet.
    """
    held: list[BadRow] = []
    selling: Prices = {}
    for series in ("antam_sell", "antam_buyback"):
        if not (offered := _find_undecided(warehouse, series, readings)):
            continue
        if series == "antam_buyback":
            selling = selling or read_standing(warehouse, "antam_sell")
        waiting = [r for r in read_waiting(warehouse, WAITING).values() if r.series == series]
        others = [r for r in peers if r.series == series] + waiting
        prices, in_doubt = read_standing(warehouse, series), {r.date for r in waiting}
        for reading in offered:
            day = reading.date
            is_new = (today - day).days <= _NEW_DAYS or day in in_doubt
            if not (is_new and (since := _find_jump(reading, prices))):
                prices.setdefault(day, reading.value)
            elif abs(move := log(reading.value / prices[since])) > _IMPOSSIBLE:
                continue
            elif (
                _has_second_source(warehouse, reading, others)
                or _would_be_outvoted(warehouse, reading, others)
                or _has_moved_alike(selling, since, day, move)
                or not _is_world_flat(warehouse, peers, since, day, move)
            ):
                prices.setdefault(day, reading.value)
            else:
                before = prices[since]
                jump = f"{reading.value / before - 1:+.1%} from {before:,.0f} on {since}"
                held.append(hold_back(reading, f"{jump}, while world gold was flat; {WAITING}"))
        selling = prices
    return held


def find_confirmed(warehouse: Warehouse) -> Iterator[tuple[int, Reading]]:
    """The waiting rows that now agree with the price that stands, or can no longer replace it."""
    for quarantine_id, reading in read_waiting(warehouse, WAITING).items():
        standing = read_standing(warehouse, reading.series).get(reading.date)
        if standing and (_agree(standing, reading.value) or _would_be_outvoted(warehouse, reading)):
            yield quarantine_id, reading


def _find_undecided(
    warehouse: Warehouse, series: str, readings: Sequence[Reading]
) -> list[Reading]:
    """Oldest first, less what is withdrawn or dismissed, or would be outranked in any case."""
    if not (offered := [r for r in readings if r.series == series and r.value > 0]):
        return []
    decided = {*read_withdrawn(warehouse, series, is_import=False)}
    decided |= read_dismissed(warehouse, series)
    rank, stands = BUILT_IN_SERIES[series].rank_of, read_standing_ranks(warehouse, series)
    return sorted(
        (r for r in offered if r.key not in decided and rank(r.source) <= stands.get(r.date, inf)),
        key=lambda r: r.date,
    )


def _agree(value: float, other: float) -> bool:
    return abs(value - other) <= _AGREEMENT * value


def _has_second_source(warehouse: Warehouse, reading: Reading, others: Iterable[Reading]) -> bool:
    alike = {r.source for r in others if r.date == reading.date and _agree(reading.value, r.value)}
    return count_witnesses(warehouse, {reading.source, *alike}) > 1


def _would_be_outvoted(
    warehouse: Warehouse, reading: Reading, others: Iterable[Reading] = ()
) -> bool:
    """Whether two other sources agree on its date. It is then stored as evidence, harmlessly."""
    said = read_values_on(warehouse, reading.series, reading.date)
    said += [(other.source, other.value) for other in others if other.date == reading.date]
    agreeing = ({source for source, value in said if value == price} for _, price in said)
    return any(reading.source not in of and count_witnesses(warehouse, of) > 1 for of in agreeing)


def _find_jump(reading: Reading, prices: Prices) -> date | None:
    """The date of the last price before it, if it is far from all of its neighbours."""
    days = sorted(day for day in prices if day <= reading.date)[-_NEIGHBOURS:]
    if any(abs(log(reading.value / prices[day])) <= _JUMP for day in days):
        return None
    return max((day for day in days if day < reading.date), default=None)


def _has_moved_alike(selling: Prices, since: date, day: date, move: float) -> bool:
    """Few sources give the buyback price, so a like move in the selling price confirms it."""
    if since not in selling or day not in selling:
        return False
    return log(selling[day] / selling[since]) / move >= 1 - _FLAT_SHARE


def _is_world_flat(
    warehouse: Warehouse, peers: Sequence[Reading], since: date, day: date, move: float
) -> bool:
    """Antam follows the night's close. Without that close, nothing is known to be flat."""
    first, last = (last_weekday(of - timedelta(1)) for of in (since, day))
    for series in WORLD_PRICES:
        closes = {r.date: r.value for r in peers if r.series == series and r.value > 0}
        closes |= read_standing(warehouse, series)
        start = max((each for each in closes if each <= first), default=None)
        if start and last in closes:
            path = [close for each, close in closes.items() if start <= each <= last]
            return log(max(path) / min(path)) < _FLAT_SHARE * abs(move)
    return False
