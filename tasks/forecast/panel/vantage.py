"""The point from which a forecast is made: its hour, and the inputs that are late."""

from dataclasses import dataclass
from datetime import date, datetime, time
from typing import NamedTuple

from schemas.clock import ORIGIN_TIME

# Each late series, with the number of its newest values that are due but not known.
Lateness = tuple[tuple[str, int], ...]
# The date of step 1, and a digest of the rows known. Origins that share one have the same panel.
Knowledge = tuple[date, bytes]


class Origin(NamedTuple):
    moment: datetime
    # Values to hide, so that a past forecast knows no more than a live one that lacks them.
    late: Lateness = ()


@dataclass(frozen=True)
class Vantage:
    asked_at: time = ORIGIN_TIME
    late: Lateness = ()

    def on(self, day: date) -> Origin:
        return Origin(datetime.combine(day, self.asked_at), self.late)
