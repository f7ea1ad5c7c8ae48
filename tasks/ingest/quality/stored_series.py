"""The series checks, on what the warehouse knew at a run's origin."""

from collections.abc import Callable
from datetime import datetime
from functools import partial

import pandas as pd

from schemas.settings import Settings
from tasks.ingest.quality.series_checks import CheckedSeries, check_series
from warehouse.connection import Warehouse
from warehouse.observations import read_revisions


def prepare_checks(
    warehouse: Warehouse, settings: Settings, spans: pd.DataFrame, as_of: datetime
) -> Callable[[], CheckedSeries]:
    """Work that carries its data, so that a worker can do it."""
    series, standing = list(spans["series"].unique()), spans[spans["replaced_at"].isna()]
    revisions = read_revisions(warehouse, series)
    return partial(check_series, standing, revisions, settings.catalogue, series, as_of)
