"""The panel: all that a model may know at one origin."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime, time

import numpy as np

from schemas.common.arrays import Days, Flags, Floats, Ints
from schemas.series import SeriesSpec

# The last minute of a day whose news counts for that day's posting. Antam often posts before
# 08:00, so a later quote may have come after its price. Its followers post at about 10:30.
QUOTE_CUTOFF, LEADER_CUTOFF = time(7), time(10, 30)
MIN_TRAINING_ROWS = 30


@dataclass(frozen=True)
class Timetable:
    """A study's own calendar, whose rows may be days, weeks, months or quarters."""

    # Of every row, including those to be forecast.
    dates: Days
    season_rows: int
    min_training_rows: int


@dataclass(frozen=True)
class Driver:
    """Row i holds the newest value known on the morning after row i's date, or at the origin.

    So a forecast of row i + 1 may use rows up to i, and the last row is the night's news.
    Values are NaN until the series starts. A value is flagged as imputed when a newer one was
    due and the old one was carried forward.
    """

    spec: SeriesSpec
    values: Floats
    is_imputed: Flags

    def rows(self, rows: slice) -> "Driver":
        return Driver(self.spec, self.values[rows], self.is_imputed[rows])


@dataclass(frozen=True)
class Panel:
    """One row for each date of the target's calendar, ending on the date before step 1."""

    target: SeriesSpec
    origin: datetime
    dates: Days
    # Always finite and positive: gaps are imputed and flagged.
    values: Floats
    is_imputed: Flags
    drivers: Mapping[str, Driver] = field(default_factory=dict)
    # The hourly world price, as known at 07:00 each day. It is flagged when hours old.
    quote: Driver | None = None
    # How gaps between two prices were filled.
    imputation: str = "linear"
    # The price that the target follows, as known at 10:30 each day, after it is usually posted.
    leader: Driver | None = None
    # Given, it takes the place of the target's calendar.
    timetable: Timetable | None = None

    def __len__(self) -> int:
        return len(self.dates)

    @property
    def age_steps(self) -> int:
        """How many rows at the end only repeat the last real price."""
        return int(np.argmin(self.is_imputed[::-1]))

    @property
    def last_real_rows(self) -> Ints:
        """For each row, itself or the last one before it that was not imputed."""
        return np.maximum.accumulate(np.where(self.is_imputed, 0, np.arange(len(self))))

    @property
    def season_rows(self) -> int:
        """The length of a season: for daily prices, a week."""
        return self.timetable.season_rows if self.timetable else self.target.weekmask.count("1")

    @property
    def min_training_rows(self) -> int:
        return self.timetable.min_training_rows if self.timetable else MIN_TRAINING_ROWS

    def future_dates(self, horizon: int) -> Days:
        if self.timetable:
            return np.extract(self.timetable.dates > self.dates[-1], self.timetable.dates)[:horizon]
        steps = np.arange(1, horizon + 1)
        return np.busday_offset(self.dates[-1], steps, busdaycal=self.target.business_days)

    def rows(self, rows: slice) -> "Panel":
        return Panel(
            self.target,
            self.origin,
            self.dates[rows],
            self.values[rows],
            self.is_imputed[rows],
            {id: driver.rows(rows) for id, driver in self.drivers.items()},
            self.quote and self.quote.rows(rows),
            self.imputation,
            self.leader and self.leader.rows(rows),
            self.timetable,
        )

    def with_drivers(self, ids: Iterable[str]) -> "Panel":
        return replace(self, drivers={id: self.drivers[id] for id in ids})
