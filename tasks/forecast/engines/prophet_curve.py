"""Fitting Prophet, and keeping only the curve that it found."""

import logging
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import Field

from schemas.common.arrays import Days, Floats
from tasks.forecast.engines.contract import Params, Span

SEARCH_SPACE = {
    "changepoint_prior_scale": Span(0.001, 0.5, is_log=True),
    "seasonality_prior_scale": Span(0.001, 10.0, is_log=True),
}
_YEARLY_WAVES = 10
# Both libraries log every fit, and set their own levels when imported.
for _name in ("cmdstanpy", "prophet", "prophet.plot", "prophet.models"):
    logging.getLogger(_name).disabled = True


class ProphetParams(Params):
    # The first study's scales, with every digit: rounding them changes where Stan's search stops.
    changepoint_prior_scale: float = Field(0.016439324494196616, gt=0, le=100)
    seasonality_prior_scale: float = Field(7.886714129990491, gt=0, le=100)
    # No holidays are modelled, but Prophet gives its regressors this prior too.
    holidays_prior_scale: float = Field(0.01095960453692584, gt=0, le=100)
    in_logs: bool = True
    starts_from_last_price: bool = True
    training_rows: int = Field(2000, ge=0, description="0 for all")


@dataclass(frozen=True)
class Curve:
    """Prophet's point prediction. Days are counted from 1970, as Prophet counts them."""

    last_day: float
    last_trend: float
    # Past the last changepoint, which is all that a forecast needs.
    slope_per_day: float
    # One entry for each Fourier term.
    radians_per_day: Floats
    sine_weights: Floats
    cosine_weights: Floats
    regressor_weights: Mapping[str, float]
    regressor_means: Mapping[str, float]

    def at(self, dates: Days) -> Floats:
        """The trend and the seasons, on dates from the last training date on."""
        days = dates.astype(float)
        angles = days[:, None] * self.radians_per_day
        waves = np.sin(angles) * self.sine_weights + np.cos(angles) * self.cosine_weights
        trend = self.last_trend + self.slope_per_day * (days - self.last_day)
        return np.asarray(trend + waves.sum(axis=1))

    def effect(self, regressors: Mapping[str, Floats]) -> Floats:
        """What the given regressors add. One that is left out stands at its training mean."""
        effects = [
            self.regressor_weights[id] * (values - self.regressor_means[id])
            for id, values in regressors.items()
        ]
        return np.asarray(np.sum(effects, axis=0))


def fit_prophet(
    dates: Days,
    values: Floats,
    regressors: Mapping[str, Floats],
    params: ProphetParams,
    holidays_of: str | None = None,
) -> Any:
    import pandas as pd
    from prophet import Prophet

    rows_a_year = round(365.25 / np.median(np.diff(dates).astype(float)))
    # Prophet's usual ten yearly waves are more than months or quarters can tell apart.
    is_coarse = rows_a_year < 2 * _YEARLY_WAVES and len(dates) >= 2 * rows_a_year
    model = Prophet(
        yearly_seasonality=rows_a_year // 2 if is_coarse else "auto",
        changepoint_prior_scale=params.changepoint_prior_scale,
        seasonality_prior_scale=params.seasonality_prior_scale,
        holidays_prior_scale=params.holidays_prior_scale,
        uncertainty_samples=0,
    )
    # Numbered, because Prophet keeps names such as `trend` and `y` for itself.
    columns = {f"regressor_{at}": column for at, column in enumerate(regressors.values())}
    for name in columns:
        model.add_regressor(name)
    if holidays_of:
        model.add_country_holidays(holidays_of)
    frame = pd.DataFrame({"ds": dates.astype("datetime64[ns]"), "y": values, **columns})
    return model.fit(frame, seed=0)


def read_curve(model: Any, regressor_ids: Iterable[str]) -> Curve:
    weights = model.params["beta"][0] * model.y_scale
    seasons = model.seasonalities.values()
    radians_per_day = np.array(
        [2 * np.pi * (n + 1) / s["period"] for s in seasons for n in range(s["fourier_order"])]
    )
    n_waves = 2 * len(radians_per_day)
    regressors = dict(zip(regressor_ids, model.extra_regressors.values(), strict=True))
    last_row = model.history.tail(1)
    slope = model.params["k"][0, 0] + model.params["delta"][0].sum()
    return Curve(
        last_day=float(last_row["ds"].to_numpy("datetime64[D]").astype(float)[0]),
        last_trend=float(np.asarray(model.predict_trend(last_row))[0]),
        slope_per_day=float(slope * model.y_scale / model.t_scale.days),
        radians_per_day=radians_per_day,
        sine_weights=weights[0:n_waves:2],
        cosine_weights=weights[1:n_waves:2],
        regressor_weights={
            id: float(weights[n_waves + at] / regressor["std"])
            for at, (id, regressor) in enumerate(regressors.items())
        },
        regressor_means={id: float(regressor["mu"]) for id, regressor in regressors.items()},
    )
