"""The series checks, on what the warehouse knew at a run's origin."""

from datetime import datetime

import pandas as pd

from schemas.home import Home
from schemas.settings import Settings
from tasks.ingest.quality.series_checks import check_series
from warehouse.checks import QualityCheck
from warehouse.connection import Warehouse
from warehouse.observations import read_revisions


def check_stored_series(
    warehouse: Warehouse, home: Home, settings: Settings, spans: pd.DataFrame, as_of: datetime
) -> list[QualityCheck]:
    series, standing = list(spans["series"].unique()), spans[spans["replaced_at"].isna()]
    revisions, docs = read_revisions(warehouse, series), home.reports / "data-docs"
    return check_series(standing, revisions, settings.catalogue, series, as_of, docs)
