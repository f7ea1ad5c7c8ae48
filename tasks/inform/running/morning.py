"""Which morning message is owed."""

from datetime import datetime, timedelta

from schemas.settings import Settings
from tasks.inform.monitoring.delivery import Message
from tasks.inform.monitoring.schedule import morning_starts
from tasks.inform.report.answer import morning_message
from warehouse.connection import Warehouse
from warehouse.runs import read_forecast_times

# Prices move on, so a forecast that a channel could not take does not wait for it for long.
_OWED_FOR = timedelta(days=1)


def morning_messages(warehouse: Warehouse, settings: Settings, moment: datetime) -> list[Message]:
    """That of the newest forecast which was not issued at an odd hour, if there is one."""
    if settings.alerts.morning_message and settings.alerts.urls:
        for as_of in read_forecast_times(warehouse, since=moment - _OWED_FOR):
            if as_of >= morning_starts(settings.schedule.daily, as_of.date()):
                return [morning_message(warehouse, settings.language, as_of)]
    return []
