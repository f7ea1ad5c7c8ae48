"""Every model's forecasts with their bounds, for one target from one or many origins."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from schemas.common.arrays import Flags, Floats, Ints
from tasks.forecast.combination import constants
from tasks.forecast.combination.calibration import Bands, Calibration
from tasks.forecast.combination.market_state import MarketStates
from tasks.forecast.combination.weights import ByModel
from tasks.forecast.evaluation.scoring import Outcomes
from tasks.forecast.models.registry import RECOMMENDED
from tasks.forecast.panel.history import History

_MOST_DIGITS, _FEWEST_DIGITS = 7, 4
# Bounds are kept to this share of a usual day's move, less than intervals grow in a step.
_BOUND_PRECISION_OF_MOVE = 0.02


@dataclass(frozen=True)
class Outlook:
    states: MarketStates
    steps: Ints
    # By model, with naive first, and rounded as they are stored.
    bands: dict[str, Bands]
    is_conformal: dict[str, Flags]
    # `p_up`, `p_down` and `p_held` of `recommended`; empty without it.
    chances: dict[str, Floats]
    # Why all its intervals are wider than a usual morning's.
    widened_because: str | None = None

    @classmethod
    def issue(
        cls,
        calibration: Calibration,
        rows: slice,
        steps: Ints,
        paths: ByModel,
        selling: "Outlook | None" = None,
    ) -> "Outlook":
        """Add `recommended` and the bounds to the models' `paths` at these origins and steps.

        For a buyback price, `selling` is the selling price's outlook, which caps its growth.
        """
        states, medians = calibration.states.rows(rows), dict(paths)
        if calibration.weights:
            medians[RECOMMENDED] = calibration.recommend(rows, steps, paths)
            if selling:
                _cap_growth(medians[RECOMMENDED], states, steps, selling)
        return cls(
            states,
            steps,
            {
                model: _round_bands(calibration.bands(model, rows, steps, values), states)
                for model, values in medians.items()
            },
            {model: spread.is_conformal[rows] for model, spread in calibration.spreads.items()},
            {name: _round_chances(of[rows]) for name, of in calibration.chances.items()},
        )

    @property
    def models(self) -> list[str]:
        return list(self.bands)

    def outcomes(
        self, history: History, as_of: datetime, rows: slice | Flags = slice(None)
    ) -> Iterator[Outcomes]:
        """Each step's forecasts from these origins, beside the prices known at `as_of`."""
        dates, scales = self.states.target_dates(self.steps)[rows], self.states.mase_scales[rows]
        actuals = history.actuals(dates, as_of)
        for at, step in enumerate(self.steps.tolist()):
            by_model = [[band[rows, at] for band in bands] for bands in self.bands.values()]
            bands = np.stack(by_model, axis=-1)
            yield Outcomes(
                step, self.models, dates[:, at], actuals[:, at], scales, bands
            ).scorable()


def _cap_growth(buyback: Floats, states: MarketStates, steps: Ints, selling: Outlook) -> None:
    """Stop a buyback price's later steps from growing past the selling price."""
    dates = states.target_dates(steps[1:]).astype(int)
    selling_dates = selling.states.target_dates(selling.steps).astype(int)
    ceilings = constants.MAX_BUYBACK_SHARE * selling.bands[RECOMMENDED].value
    _, *shared = np.intersect1d(states.moments, selling.states.moments, return_indices=True)
    for row, its_row in zip(*shared, strict=True):
        ceiling = np.interp(dates[row], selling_dates[its_row], ceilings[its_row])
        buyback[row, 1:] = np.where(ceiling < buyback[row, 1:], ceiling, buyback[row, 1:])


def _round_bands(bands: Bands, states: MarketStates) -> Bands:
    """Further digits mean nothing, and would triple the size of the warehouse."""
    usual_move = states.last_values * np.sqrt(states.long_run_variance)
    decimals = np.full(bands.value.shape, np.inf)
    decimals[:, 1:] = np.ceil(-np.log10(_BOUND_PRECISION_OF_MOVE * usual_move))[:, None]
    return Bands(_round(bands.value, np.inf), *(_round(bound, decimals) for bound in bands[1:]))


def _round(prices: Floats, decimals: Floats | float) -> Floats:
    first_digit = np.floor(np.log10(prices)) + 1
    most = np.maximum(_MOST_DIGITS - first_digit, 0)
    decimals = np.clip(decimals, _FEWEST_DIGITS - first_digit, most)
    # Powers of ten below 1 are not exact in binary, so the two directions are kept apart.
    up, down = 10.0 ** np.maximum(decimals, 0), 10.0 ** np.maximum(-decimals, 0)
    return np.asarray(np.round(prices * up / down) * down / up)


def _round_chances(chances: Floats) -> Floats:
    """Down, so that those of a rise and a fall never add up to more than 1."""
    return np.asarray(np.floor(np.round(chances * 1e4, 6)) / 1e4)
