"""Steps ahead, as people say them: a week, a month, a year."""

from typing import NamedTuple

from schemas.series import WEEKMASKS
from tasks.inform.wording import Wording

# On Antam's six-day week, where these are the steps at which errors are measured.
_NAMED_STEPS = {"week": 6, "month": 25, "quarter": 75, "year": 300}
# The forecast's end is offered too, unless it is about where the last named horizon is.
_FURTHER_RATIO = 1.25
_DAYS_IN_A_MONTH = 30.44


class Horizon(NamedTuple):
    name: str
    step: int
    label: str


def list_horizons(calendar: str, last_step: int, say: Wording) -> list[Horizon]:
    steps_a_week = WEEKMASKS[calendar].count("1")
    horizons = [
        Horizon(name, step, say(f"horizon_{name}"))
        for name, of_six_days in _NAMED_STEPS.items()
        if (step := round(of_six_days * steps_a_week / 6)) <= last_step
    ]
    if not horizons or last_step > _FURTHER_RATIO * horizons[-1].step:
        horizons.append(Horizon("end", last_step, _say_span(last_step * 7 / steps_a_week, say)))
    return horizons


def _say_span(days: float, say: Wording) -> str:
    if days >= 2 * _DAYS_IN_A_MONTH:
        return say("horizon_months", count=round(days / _DAYS_IN_A_MONTH))
    return say("horizon_days", count=round(days)) if round(days) > 1 else say("horizon_day")
