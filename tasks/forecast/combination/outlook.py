"""Forecasts with their intervals, for one target from one or many origins."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np
import pandas as pd

from schemas.common.arrays import Flags, Floats, Ints
from schemas.frames import DIRECTIONS, FORECASTS
from tasks.forecast.combination.direction import agree_with_forecast, clip_chances, direction_limits
from tasks.forecast.combination.intervals import METHODS, explain_widening
from tasks.forecast.combination.origins import Origins
from tasks.forecast.evaluation.scoring import BANDS, Outcomes
from tasks.forecast.models.registry import RECOMMENDED
from tasks.forecast.panel.history import History

_MOST_DIGITS, _FEWEST_DIGITS = 7, 4
# Bounds are kept to this share of a usual day's move, less than intervals grow in a step.
_BOUND_PRECISION_OF_MOVE = 0.02
_CHANCE_DECIMALS = 3
_MAX_BUYBACK_SHARE = 0.99


@dataclass(frozen=True)
class FirstStep:
    """What `recommended` says of step 1, beyond its forecast and half-widths."""

    # [up or down, origin]. Read it through `Outlook.direction_chances`.
    directions: Floats
    # The chance that the seller is holding its price; NaN where that is not asked.
    p_held: Floats
    # [bound, origin], lowest first: what is added to the square of each bound's distance, at every
    # step, so that the intervals allow both for holding and for following gold.
    added_squares: Floats

    def rows(self, rows: slice | Flags) -> "FirstStep":
        return FirstStep(self.directions[:, rows], self.p_held[rows], self.added_squares[:, rows])


@dataclass(frozen=True)
class Outlook:
    origins: Origins
    steps: Ints
    # Naive is first.
    models: list[str]
    # [origin, step, model]; NaN where there is no forecast.
    values: Floats
    # [level, origin, step, model], in logs
    half_widths: Floats
    methods: Ints
    # None without `recommended`, which is otherwise the last model.
    first_step: FirstStep | None
    # Why all its intervals are wider than a usual morning's.
    widened_because: str | None = None

    def rows(self, rows: slice | Flags) -> "Outlook":
        return replace(
            self,
            origins=self.origins.rows(rows),
            values=self.values[rows],
            half_widths=self.half_widths[:, rows],
            methods=self.methods[rows],
            first_step=self.first_step and self.first_step.rows(rows),
        )

    def bands(self, steps: slice | int = slice(None), models: slice | int = slice(None)) -> Floats:
        """[band, origin, ...] in the order of BANDS, rounded as they are stored."""
        values = self.values[:, steps, models]
        added = np.zeros((4, len(self.origins), 1, len(self.models)))
        if self.first_step:
            added[:, :, 0, -1] = self.first_step.added_squares
        added = np.broadcast_to(added, (4, *self.values.shape))[:, :, steps, models]
        ratios = np.exp(np.sqrt(self.half_widths[:, :, steps, models][[1, 0, 0, 1]] ** 2 + added))
        bounds = np.concatenate([values / ratios[:2], values * ratios[2:]])
        # Further digits mean nothing, and would triple the size of the warehouse.
        decimals = np.broadcast_to(self._bound_decimals()[..., None], self.values.shape)
        values, bounds = _round(values), _round(bounds, decimals[:, steps, models])
        lo95, lo80, hi80, hi95 = bounds
        lo80, hi80 = np.minimum(lo80, values), np.maximum(hi80, values)
        return np.stack([values, lo80, hi80, np.minimum(lo95, lo80), np.maximum(hi95, hi80)])

    def _bound_decimals(self) -> Floats:
        """[origin, step]. Step 1 keeps every digit, so that a bound is seldom the last price."""
        usual_move = self.origins.last_values * np.sqrt(self.origins.long_run_variance)
        decimals = np.ceil(-np.log10(_BOUND_PRECISION_OF_MOVE * usual_move))
        return np.where(self.steps == 1, np.inf, decimals[:, None])

    def direction_chances(self) -> Floats:
        """[up or down, origin]: `p_up` and `p_down` of `recommended`, as they are stored."""
        if self.first_step is None:
            raise ValueError(f"only {RECOMMENDED} has a chance of rising or falling")
        value, lo80, hi80, lo95, hi95 = self.bands(0, -1)
        last = self.origins.last_values
        limits = direction_limits(last, np.array([lo95, lo80, hi80, hi95]))
        chances = clip_chances(self.first_step.directions, limits)
        up, down = agree_with_forecast(chances, value - last).round(_CHANCE_DECIMALS)
        return np.array([up, np.minimum(down, (1 - up).round(_CHANCE_DECIMALS))])

    def capped_by(self, selling: "Outlook") -> "Outlook":
        """Keep the recommended buyback price under the recommended selling price."""
        if RECOMMENDED not in self.models or RECOMMENDED not in selling.models:
            return self
        values = self.values.copy()
        ours, theirs = self.origins, selling.origins
        our_dates, their_dates = ours.target_dates(self.steps), theirs.target_dates(selling.steps)
        _, rows, their_rows = np.intersect1d(ours.moments, theirs.moments, return_indices=True)
        for row, their_row in zip(rows, their_rows, strict=True):
            ceiling = np.interp(
                our_dates[row].astype(int),
                their_dates[their_row].astype(int),
                selling.values[their_row, :, -1] * _MAX_BUYBACK_SHARE,
            )
            values[row, :, -1] = np.where(ceiling < values[row, :, -1], ceiling, values[row, :, -1])
        return replace(self, values=values)

    def to_frames(self) -> Iterator[tuple[pd.DataFrame, pd.DataFrame]]:
        """For each model, its paths and their points. A point's `path` is a row of the paths."""
        origins, n_steps = self.origins, len(self.steps)
        every_path = pd.DataFrame(
            {
                "target": origins.target.id,
                "as_of": origins.moments,
                "horizon": n_steps,
                "last_date": origins.last_dates,
                "last_value": origins.last_values,
                "mase_scale": origins.mase_scales,
                "interval_note": explain_widening(origins, self.widened_because),
            }
        )
        target_dates = origins.target_dates(self.steps)
        for at, model in enumerate(self.models):
            is_made = ~np.isnan(self.values[:, 0, at])
            bands = self.bands(models=at)[:, is_made].reshape(len(BANDS), -1)
            points = pd.DataFrame(
                {
                    "path": np.repeat(np.arange(is_made.sum()), n_steps),
                    "step": np.tile(self.steps, is_made.sum()),
                    "target_date": target_dates[is_made].ravel(),
                    **dict(zip(BANDS, bands, strict=True)),
                    "interval_method": pd.Categorical.from_codes(
                        self.methods[is_made, :, at].ravel(), pd.Index(METHODS)
                    ),
                }
            )
            paths = every_path.assign(model=model)
            if model == RECOMMENDED and self.first_step:
                paths["p_up"], paths["p_down"] = self.direction_chances()
                paths["p_held"] = self.first_step.p_held.round(_CHANCE_DECIMALS)
                DIRECTIONS.validate(paths[is_made])
            yield paths[is_made], FORECASTS.validate(points)


def outcomes_of_outlook(outlook: Outlook, history: History, as_of: datetime) -> Iterator[Outcomes]:
    origins = outlook.origins
    dates = origins.target_dates(outlook.steps)
    actuals = history.actuals(dates, as_of)
    for at, step in enumerate(outlook.steps.tolist()):
        yield Outcomes(
            step,
            outlook.models,
            dates[:, at],
            actuals[:, at],
            origins.mase_scales,
            outlook.bands(at),
        ).scorable()


def _round(prices: Floats, decimals: Floats | float = np.inf) -> Floats:
    first_digit = np.floor(np.log10(prices)) + 1
    most = np.maximum(_MOST_DIGITS - first_digit, 0)
    decimals = np.clip(decimals, _FEWEST_DIGITS - first_digit, most)
    # Powers of ten below 1 are not exact in binary, so the two directions are kept apart.
    up, down = 10.0 ** np.maximum(decimals, 0), 10.0 ** np.maximum(-decimals, 0)
    return np.asarray(np.round(prices * up / down) * down / up)
