"""The mode of a run: what it does, for which moment, and whether it counts as today's run."""

from dataclasses import dataclass
from datetime import date, datetime, time
from typing import Literal, Self

from schemas.common.clock import ORIGIN_TIME, PUNCTUAL_WITHIN, now, to_jakarta

# As stored: `live` is the daily run, and `intraday` the refresh.
RunKind = Literal["live", "intraday", "replay", "backtest", "collect", "tune"]
# Someone is watching a backtest or a replay; these run by themselves, and so send messages.
UNATTENDED_KINDS: tuple[RunKind, ...] = ("live", "intraday", "collect", "tune")


@dataclass(frozen=True)
class Period:
    """The posting days from which a backtest or replay issues forecasts."""

    first_day: date
    last_day: date
    asked_at: time = ORIGIN_TIME


@dataclass(frozen=True)
class Mode:
    kind: RunKind
    # Of a backtest or a replay.
    period: Period | None = None
    # None means the moment at which collecting ends.
    as_of: datetime | None = None
    # It is as of another time than now.
    is_rehearsal: bool = False
    # A daily run that leaves out a configured target, or models or steps that the day's run has.
    is_partial: bool = False

    @classmethod
    def at(cls, kind: RunKind, as_of: datetime | None) -> Self:
        """The mode of a run that starts now. An origin far from the clock makes a rehearsal."""
        if as_of is None:
            return cls(kind)
        origin = to_jakarta(as_of)
        return cls(kind, as_of=origin, is_rehearsal=abs(origin - now()) > PUNCTUAL_WITHIN)

    @property
    def name(self) -> str:
        """The subject of its `failed_run` alert."""
        return "partial" if self.is_partial else self.kind

    @property
    def is_refresh(self) -> bool:
        return self.kind == "intraday"

    @property
    def is_real(self) -> bool:
        """Whether it concerns the present. Only such a run sends messages."""
        return self.kind in UNATTENDED_KINDS and not self.is_rehearsal

    @property
    def speaks_for_today(self) -> bool:
        """Whether it may ping the monitor, satisfy the schedule, or set off tuning."""
        return self.is_real and not self.is_partial


DAILY = Mode("live")
