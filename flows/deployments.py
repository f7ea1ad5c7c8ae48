"""The scheduled deployments. prefect.yaml defines the same ones for a team's own server."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from prefect import Flow

from flows.daily import collect_flow, daily_flow
from flows.refresh import refresh_flow
from flows.runtime.catch_up import last_started
from flows.tune import tune_flow
from schemas.home import Home
from schemas.settings import ScheduleSettings
from tasks.inform.monitoring.schedule import ticks
from warehouse.runs import RunKind


@dataclass(frozen=True)
class Deployment:
    name: str
    flow: Flow[..., Any]
    kind: RunKind
    crons: tuple[str, ...]

    def last_due(self, before: datetime) -> datetime:
        latest = (ticks(self.name, cron, before, reverse=True) for cron in self.crons)
        return max((next(times, datetime.min) for times in latest), default=datetime.min)


def define_deployments(schedule: ScheduleSettings) -> list[Deployment]:
    return [
        Deployment("daily", daily_flow, "live", (schedule.daily,)),
        Deployment("collect", collect_flow, "collect", schedule.collect),
        Deployment("tune", tune_flow, "tune", (schedule.tune,)),
        Deployment("refresh", refresh_flow, "intraday", schedule.refresh),
    ]


def find_missed(
    home: Home, deployments: list[Deployment], moment: datetime
) -> Iterator[Deployment]:
    """Each deployment that fell due since it last ran, once, however many times it did."""
    is_forecasting = False
    for deployment in deployments:
        # A daily run collects and refreshes too. A home that never tuned counts from its last one.
        kinds: tuple[RunKind, ...] = (deployment.kind, "live")
        if deployment.kind == "tune" and last_started(home, "tune"):
            kinds = ("tune",)
        started, due = last_started(home, *kinds), deployment.last_due(moment)
        is_missed = started < due if started else deployment.kind == "live"
        if is_missed and not (deployment.kind in ("collect", "intraday") and is_forecasting):
            is_forecasting = is_forecasting or deployment.kind == "live"
            yield deployment
