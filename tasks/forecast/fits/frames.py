"""An outlook as the rows that the warehouse stores."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from schemas.frames import DIRECTIONS, FORECASTS
from tasks.forecast.combination.outlook import Outlook
from tasks.forecast.fits.same_information import CLOSE_IS_TO_COME
from tasks.forecast.models.registry import RECOMMENDED

# At step 1, at later steps, and at every step of a model that has too few errors.
_METHODS = pd.Index(["conformal", "extrapolated", "volatility"])


def to_frames(outlook: Outlook) -> Iterator[tuple[pd.DataFrame, pd.DataFrame]]:
    """For each model, its paths and their points. A point's `path` is a row of the paths."""
    states, steps = outlook.states, outlook.steps
    every_path = pd.DataFrame(
        {
            "target": states.target.id,
            "as_of": states.moments,
            "horizon": len(steps),
            "last_date": states.last_dates,
            "last_value": states.last_values,
            "mase_scale": states.mase_scales,
            "late_postings": states.age_steps,
            "widening_reason": [
                outlook.widened_because or (CLOSE_IS_TO_COME if holidays else None)
                for holidays in states.holidays_ahead
            ],
        }
    )
    target_dates = states.target_dates(steps)
    for model, bands in outlook.bands.items():
        is_made = ~np.isnan(bands.value[:, 0])
        methods = np.where(outlook.is_conformal[model][is_made, None], steps > 1, 2)
        points = pd.DataFrame(
            {
                "path": np.repeat(np.arange(is_made.sum()), len(steps)),
                "step": np.tile(steps, is_made.sum()),
                "target_date": target_dates[is_made].ravel(),
                **{name: band[is_made].ravel() for name, band in bands._asdict().items()},
                "interval_method": pd.Categorical.from_codes(methods.ravel(), _METHODS),
            }
        )
        paths = every_path.assign(model=model)
        if model == RECOMMENDED:
            paths = paths.assign(**outlook.chances)
            DIRECTIONS.validate(paths[is_made])
        yield paths[is_made], FORECASTS.validate(points)
