"""Where a backtest refits."""

from datetime import date, datetime
from itertools import groupby

from schemas.clock import morning_of

_MONTHS_BETWEEN_REFITS = {"yearly": 12, "half-yearly": 6, "quarterly": 3}


def fold_start(day: date, refit: str) -> date:
    months = _MONTHS_BETWEEN_REFITS[refit]
    return date(day.year, 1 + (day.month - 1) // months * months, 1)


def group_into_folds(
    origins: list[datetime], refit: str, earliest_fit: datetime
) -> dict[datetime, list[datetime]]:
    """The origins that roll forward from each refit.

    Boundaries are fixed in the calendar, so that tomorrow's backtest shares today's folds.
    """

    def fitted_at(origin: datetime) -> datetime:
        return max(morning_of(fold_start(origin.date(), refit)), earliest_fit)

    return {boundary: list(rolled) for boundary, rolled in groupby(origins, fitted_at)}
