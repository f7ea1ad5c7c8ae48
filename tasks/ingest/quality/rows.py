"""The pandera contract of single rows: a plausible value and date."""

from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np
import pandas as pd
from pandera.errors import SchemaErrors

from schemas.frames import observation_schema
from schemas.readings import Reading
from schemas.series import SeriesSpec


def find_invalid(spec: SeriesSpec, readings: Sequence[Reading], today: date) -> dict[int, str]:
    """The reason for each reading that breaks the series' contract, by position."""
    rows = pd.DataFrame(
        {
            "date": np.array([reading.date for reading in readings], "datetime64[us]"),
            "value": np.array([reading.value for reading in readings], float),
        }
    )
    reasons = {
        position: "a quote without a time of day"
        for position, reading in enumerate(readings)
        if spec.is_intraday and reading.stamp is None
    }
    try:
        # A reseller posts tomorrow's price the evening before.
        observation_schema(spec, today + timedelta(days=1)).validate(rows, lazy=True)
    except SchemaErrors as errors:
        failures = errors.failure_cases.drop_duplicates("index")
        reasons.update(zip(failures["index"].astype(int), failures["check"], strict=True))
    return reasons
