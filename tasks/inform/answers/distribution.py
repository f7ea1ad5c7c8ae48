"""The current forecast of `recommended` as one distribution, from which every chance is read."""

from bisect import bisect_right
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta
from typing import TYPE_CHECKING, NamedTuple

from schemas.errors import EmasError
from tasks.inform.answers.caution import add_cautions
from tasks.inform.answers.paths import Direction, StepDistribution, draw_paths
from warehouse.connection import Record, Warehouse
from warehouse.issued import read_current_paths, read_points
from warehouse.prices import Posting
from warehouse.queries import require_series

if TYPE_CHECKING:
    from schemas.common.arrays import Floats

# A chance that is counted on this many paths is within about a point of the true one.
N_PATHS = 2000
_CHANCE_DECIMALS = 4
# A forecast made longer than this before the newest price no longer describes it.
_OLDEST_FORECAST = timedelta(days=7)


class Odds(NamedTuple):
    # Of being beyond the price at the last posting up to the date.
    on_date: float
    # Of being beyond it at any posting up to the date; 1 if the last price is there already.
    by_date: float


@dataclass(frozen=True)
class PriceDistribution:
    target: str
    last_date: date
    last_value: float
    dates: list[date]
    steps: list[StepDistribution]
    # The stored path, with its `unit`, `calendar` and `caution`.
    forecast: Record
    _paths: dict[int, "Floats"] = field(default_factory=dict, init=False)

    def count_steps(self, by: date) -> int:
        return bisect_right(self.dates, by)

    def paths(self, n_steps: int) -> "Floats":
        """Sample paths as [step, path]. They are cached, since a ledger asks about many prices."""
        if n_steps not in self._paths:
            self._paths[n_steps] = draw_paths(self.steps[:n_steps], N_PATHS)
        return self._paths[n_steps]

    def odds(self, price: float, by: date, *, is_above: bool) -> Odds | None:
        """The chances of passing a price, or None for a date that the forecast does not cover."""
        if not self.dates[0] <= by <= self.dates[-1]:
            return None
        n_steps = self.count_steps(by)
        on_date = by_date = self.steps[n_steps - 1].chance_beyond(price, is_above=is_above)
        if self.has_reached(price, is_above=is_above):
            by_date = 1.0
        elif n_steps > 1:
            paths = self.paths(n_steps)
            has_passed = paths.max(axis=0) > price if is_above else paths.min(axis=0) < price
            # Far out in a tail, no path may pass a price that has a small chance on the date.
            by_date = max(float(has_passed.mean()), on_date)
        return Odds(round(on_date, _CHANCE_DECIMALS), round(by_date, _CHANCE_DECIMALS))

    def has_reached(self, price: float, *, is_above: bool) -> bool:
        return self.last_value >= price if is_above else self.last_value <= price

    def after(self, newest: Posting) -> "PriceDistribution | None":
        """The steps after the newest price, which may have been posted since the forecast was made.

        They are scaled by the ratio of that price to what was forecast for it. The result is None
        if the forecast is too old.
        """
        n_posted = self.count_steps(newest.date)
        if newest.date - self.last_date > _OLDEST_FORECAST or n_posted == len(self.dates):
            return None
        expected = self.steps[n_posted - 1].value if n_posted else self.last_value
        return replace(
            self,
            last_date=newest.date,
            last_value=newest.value,
            dates=self.dates[n_posted:],
            steps=[step.scaled(newest.value / expected) for step in self.steps[n_posted:]],
        )


def read_distribution(
    warehouse: Warehouse, target: str, as_of: datetime | None = None
) -> PriceDistribution:
    """The current daily forecast. A later refresh replaces the steps up to its own."""
    if not (paths := read_current_paths(warehouse, target, as_of)):
        require_series(warehouse, [target])
        raise EmasError(
            f"No recommended forecast of {target} is stored, and the answer comes from one. "
            f"Make it with `emas run --targets {target} --models recommended`."
        )
    newest, points = paths[0], read_points(warehouse, paths[0]["path_id"])
    for daily in paths[1:]:
        if daily["kind"] == "live":
            later = read_points(warehouse, daily["path_id"])
            points += [row for row in later if row["target_date"] > points[-1]["target_date"]]
    dates = [row.pop("target_date") for row in points]
    steps = [StepDistribution(**row) for row in points]
    # A forecast stored in format 1 has no chances of a rise or a fall.
    if newest["p_up"] is not None:
        direction = Direction(newest["last_value"], newest["p_up"], newest["p_down"])
        steps[0] = replace(steps[0], direction=direction)
    add_cautions(warehouse, [newest], as_of)
    return PriceDistribution(
        target, newest["last_date"], newest["last_value"], dates, steps, newest
    )
