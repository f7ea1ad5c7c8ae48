"""The point from which a forecast is made: its hour, and the inputs that are late."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time
from typing import NamedTuple

import pandas as pd

from schemas.common.arrays import Moments
from schemas.common.clock import ORIGIN_TIME

# Each late series, with the number of its newest values that are due but not known.
Lateness = tuple[tuple[str, int], ...]
# The date of step 1, and a digest of the rows known. Origins that share one have the same panel.
InformationKey = tuple[date, int]


class Origin(NamedTuple):
    moment: datetime
    # Values to hide, so that a past forecast lacks the same inputs as the live one.
    late: Lateness = ()


def moments_of(origins: Sequence[Origin]) -> Moments:
    # Ten times as fast as NumPy at reading datetimes.
    return pd.DatetimeIndex([origin.moment for origin in origins]).to_numpy("datetime64[us]")


@dataclass(frozen=True)
class InformationSet:
    """What a forecast can know: the time of day at which it is made, and the late series."""

    asked_at: time = ORIGIN_TIME
    late: Lateness = ()

    def on(self, day: date) -> Origin:
        return Origin(datetime.combine(day, self.asked_at), self.late)
