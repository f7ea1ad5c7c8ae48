"""pandera contracts for the frames that cross a boundary."""

from datetime import date

import numpy as np
import pandas as pd
import pandera.pandas as pa

from schemas.series import SeriesSpec

_FINITE = pa.Check(np.isfinite, error="must be finite")
_PRICE = [_FINITE, pa.Check.gt(0)]
_MOMENT = "datetime64[us]"
EARLIEST_DATE = date(1950, 1, 1)


def observation_schema(spec: SeriesSpec, latest_date: date) -> pa.DataFrameSchema:
    """Rows of one series. Each check's `error` becomes the reason given in quarantine."""
    value_checks = [
        pa.Check(
            lambda values: values.between(spec.lowest, spec.highest),
            error=f"outside the plausible range of {spec.lowest:,.0f} to {spec.highest:,.0f} "
            f"{spec.unit}",
            ignore_na=False,
        )
    ]
    if spec.is_price:
        value_checks.append(pa.Check(lambda values: values > 0, error="not above zero"))
    date_checks = [
        pa.Check(lambda days: days <= pd.Timestamp(latest_date), error="dated in the future"),
        pa.Check(lambda days: days >= pd.Timestamp(EARLIEST_DATE), error="dated before 1950"),
    ]
    if spec.calendar == "monthly":
        date_checks.append(
            pa.Check(lambda days: days.dt.day == 1, error="not dated the first of its month")
        )
    return pa.DataFrameSchema(
        {
            "date": pa.Column(_MOMENT, date_checks),
            "value": pa.Column(float, value_checks, nullable=True),
        }
    )


PANEL = pa.DataFrameSchema(
    {
        "target": pa.Column(str),
        "series": pa.Column(str),
        "date": pa.Column(_MOMENT, coerce=True),
        "value": pa.Column(float, _FINITE),
        "is_imputed": pa.Column(bool),
    },
    unique=["series", "date"],
    strict=True,
)

FORECASTS = pa.DataFrameSchema(
    {
        "step": pa.Column(int, pa.Check.ge(1)),
        "target_date": pa.Column(_MOMENT, coerce=True),
        **{name: pa.Column(float, _PRICE) for name in ("value", "lo80", "hi80", "lo95", "hi95")},
    },
    checks=pa.Check(
        lambda f: (
            (f["lo95"] <= f["lo80"])
            & (f["lo80"] <= f["value"])
            & (f["value"] <= f["hi80"])
            & (f["hi80"] <= f["hi95"])
        ),
        error="the intervals must nest around the forecast",
    ),
)

DIRECTIONS = pa.DataFrameSchema(
    {name: pa.Column(float, [pa.Check.gt(0), pa.Check.lt(1)]) for name in ("p_up", "p_down")},
    checks=pa.Check(
        lambda f: f["p_up"] + f["p_down"] <= 1 + 1e-9, error="the chances must not exceed 1"
    ),
)

METRICS = pa.DataFrameSchema(
    {
        "target": pa.Column(str),
        "model": pa.Column(str),
        "step": pa.Column(int, pa.Check.ge(1)),
        "n": pa.Column(int, pa.Check.ge(1)),
        "smape": pa.Column(float, pa.Check.in_range(0, 200)),
        "naive_smape": pa.Column(float, pa.Check.in_range(0, 200)),
        **{name: pa.Column(float, pa.Check.ge(0)) for name in ("mape", "rmse", "mae")},
        # Undefined when the training rows never changed.
        "mase": pa.Column(float, pa.Check.ge(0), nullable=True),
    },
    unique=["target", "model", "step"],
)
