"""Where a backtest refits."""

from datetime import date, datetime, timedelta

from schemas.common.clock import ORIGIN_TIME, morning_of

# No model is fitted on fewer.
MIN_POSTINGS = 60
_MONTHS_BETWEEN_REFITS = {"yearly": 12, "half-yearly": 6, "quarterly": 3}


def fold_start(day: date, refit: str) -> date:
    months = _MONTHS_BETWEEN_REFITS[refit]
    return date(day.year, 1 + (day.month - 1) // months * months, 1)


def refit_before(known_until: datetime, refit: str, earliest_fit: datetime) -> datetime:
    """The refit from which an origin rolls forward.

    Boundaries are fixed in the calendar, so that tomorrow's backtest shares today's folds.
    """
    day = (known_until - timedelta(hours=ORIGIN_TIME.hour)).date()
    return max(morning_of(fold_start(day, refit)), earliest_fit)
