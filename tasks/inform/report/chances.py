"""The chances that the next price is lower, unchanged or higher, as they are shown."""

from typing import NamedTuple

from tasks.inform.buying.waiting import say_chance
from tasks.inform.wording import Wording
from warehouse.connection import Record


class Chance(NamedTuple):
    side: str
    share_pct: int
    text: str


def split_chances(row: Record, say: Wording) -> list[Chance]:
    """Whole percents that sum to 100. An earlier release, or a single model, stored none."""
    if row["p_up"] is None:
        return []
    up = round(100 * row["p_up"])
    down = min(round(100 * row["p_down"]), 100 - up)
    same = 100 - up - down
    return [
        Chance("higher", up, say_chance(row["p_up"], say)),
        *([Chance("unchanged", same, say.percent(same, 0))] if same else []),
        Chance("lower", down, say_chance(row["p_down"], say)),
    ]


def say_chances(row: Record, say: Wording) -> str:
    return ", ".join(f"{say(side)} {text}" for side, _, text in split_chances(row, say))
