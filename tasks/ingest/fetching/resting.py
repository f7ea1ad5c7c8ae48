"""A source that stays blocked is asked less and less often."""

from datetime import datetime, timedelta

from warehouse.source_history import SourceHistory

_FIRST_REST = timedelta(hours=6)
_LONGEST_REST = timedelta(days=7)
_MAX_DOUBLINGS = 10


def rest_after(blocks_in_a_row: int) -> timedelta:
    """One block may be chance. From the second on, each doubles the rest."""
    if blocks_in_a_row < 2:
        return timedelta(0)
    return min(_FIRST_REST * (1 << min(blocks_in_a_row - 2, _MAX_DOUBLINGS)), _LONGEST_REST)


def is_resting(history: SourceHistory | None, now: datetime) -> bool:
    if history is None:
        return False
    # A clock that was once set wrong must not rest a source for years.
    return timedelta(0) <= now - history.last_asked_at < rest_after(history.blocks_in_a_row)
