"""One verdict on a home, for a script or a monitor."""

from typing import NamedTuple

from schemas.common.clock import now
from schemas.home import Home
from schemas.settings import ScheduleSettings
from tasks.inform.monitoring.failures import read_noted_failures
from tasks.inform.monitoring.schedule import list_missed
from warehouse.alerts import read_open_alerts
from warehouse.published import open_published
from warehouse.runs import read_forecast_times

_NO_FORECAST = "There is no live forecast. Issue one with `emas run`, without --as-of."


class Health(NamedTuple):
    is_well: bool
    reason: str


def check_health(home: Home, schedule: ScheduleSettings) -> Health:
    if not home.published_file.exists():
        return Health(False, _NO_FORECAST)
    with open_published(home) as warehouse:
        issued, alerts = read_forecast_times(warehouse), read_open_alerts(warehouse)
    if not issued:
        return Health(False, _NO_FORECAST)
    newest = issued[0]
    age = f"The newest forecast is as of {newest:%Y-%m-%d %H:%M}"
    if missed := list_missed(schedule, newest, now()):
        return Health(False, f"{age}, and the next is overdue since {missed[0]:%Y-%m-%d %H:%M}.")
    # Drift in a model outside `alerts.drift_models` is stored but not sent, and is no fault here.
    critical = [each.title for each in alerts if each.severity == "critical" and each.is_announced]
    if critical:
        return Health(False, f"A critical alert is open: {', '.join(critical)}. See `emas alerts`.")
    if failure := next(read_noted_failures(home), None):
        return Health(False, str(failure.finding.message))
    return Health(True, f"{age}, and no critical alert is open.")
