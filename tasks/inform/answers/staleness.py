"""Warnings that an answer rests on prices or a forecast that have been left behind."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime, timedelta

from schemas.series import BUILT_IN_SERIES
from warehouse.connection import Record, Warehouse
from warehouse.prices import Posting, read_postings

# A day, and time for the next run to end. The report's clock.js goes by the same.
_FORECAST_STALE_AFTER = timedelta(hours=26)


def warn_of_old_prices(newest: Mapping[str, Posting | None], moment: datetime) -> Iterator[str]:
    for id, posting in newest.items():
        if posting and BUILT_IN_SERIES[id].explain_staleness(posting.date, moment):
            age_days = (moment.date() - posting.date).days
            yield f"The newest {id} is {age_days:,} days old. Collect newer with `emas run`."


def warn_of_old_forecasts(made: Iterable[datetime | None], moment: datetime) -> Iterator[str]:
    for as_of in sorted(set(filter(None, made))):
        if moment - as_of > _FORECAST_STALE_AFTER:
            yield (
                f"The forecast of {as_of:%Y-%m-%d %H:%M} is over a day old. "
                "Make a new one with `emas run`."
            )


def warn_of_forecasts(
    warehouse: Warehouse, forecasts: Sequence[Record], moment: datetime
) -> Iterator[str]:
    """Warn of each forecast that is over a day old, or was made before its newest price."""
    yield from warn_of_old_forecasts((forecast["as_of"] for forecast in forecasts), moment)
    since = min((forecast["last_date"] for forecast in forecasts), default=moment.date())
    postings = read_postings(warehouse, [of["target"] for of in forecasts], moment, since)
    for forecast in forecasts:
        for day, price, _ in postings[forecast["target"]][-1:]:
            if day >= forecast["last_date"] and price != forecast["last_value"]:
                yield (
                    f"The forecast of {forecast['target']} did not know its newest price, "
                    f"{price:,.10g} on {day}."
                )
