"""Finding the prices of a site without dates that may still be the day before's."""

from collections.abc import Sequence
from datetime import date, timedelta

from schemas.readings import Reading
from warehouse.connection import Warehouse
from warehouse.source_history import read_values_before

UNDATED_SOURCES = ("harga_emas_net",)
# From Saturday to the Wednesday after two days of holiday.
LONGEST_PAUSE = timedelta(days=4)


def find_repeats(
    warehouse: Warehouse, readings: Sequence[Reading], peers: Sequence[Reading]
) -> dict[Reading, date]:
    """The undated readings that may be an earlier day's, each with that day.

    `peers` are the readings of the whole collection, which may not be stored yet.
    """
    undated = [reading for reading in readings if reading.source in UNDATED_SOURCES]
    repeats: dict[Reading, date] = {}
    gram_since: dict[date, date] = {}
    for reading in sorted(undated, key=lambda reading: reading.series != "antam_sell"):
        since = gram_since.get(reading.date)
        # The bars move with the 1 g price. The buyback price has moved without it.
        if reading.series in ("antam_sell", "antam_buyback"):
            day, values = _find_day_before(warehouse, reading, peers)
            if reading.value in values:
                since = day
            elif reading.date - day <= LONGEST_PAUSE:
                since = None
        if since:
            repeats[reading] = since
            if reading.series == "antam_sell":
                gram_since[reading.date] = since
    return repeats


def _find_day_before(
    warehouse: Warehouse, reading: Reading, peers: Sequence[Reading]
) -> tuple[date, set[float]]:
    earlier = read_values_before(warehouse, reading.series, reading.date) + [
        (other.date, other.value)
        for other in peers
        if other.series == reading.series and other.date < reading.date and other.value > 0
    ]
    last = max((day for day, _ in earlier), default=date.min)
    return last, {value for day, value in earlier if day == last}
