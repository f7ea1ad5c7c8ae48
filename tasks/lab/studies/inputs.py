"""A study's series, from the warehouse or from a file."""

from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path

import numpy as np

from schemas.common.arrays import Days, Floats
from schemas.errors import InputRefusedError
from schemas.home import Home
from schemas.series import BUILT_IN_SERIES
from tasks.ingest.importing.plain_table import read_plain_table
from tasks.ingest.parsing.files import read_bytes
from tasks.ingest.parsing.unreadable import UnreadableError
from tasks.lab.studies.tables import Observed


def read_warehouse(home: Home, series: Sequence[str]) -> Observed:
    # Here, so that a study run on a file does not wait for DuckDB to load.
    from warehouse.observations import read_standing
    from warehouse.published import open_published

    with open_published(home) as warehouse:
        standing = {id: read_standing(warehouse, id) for id in series}
    if missing := [id for id, values in standing.items() if not values]:
        raise InputRefusedError(
            f"The warehouse has no {', '.join(missing)}. Load history with `emas import`, or "
            "give --file."
        )
    return {id: _to_arrays(values) for id, values in standing.items()}


def read_file(path: Path, series: Sequence[str]) -> Observed:
    """The date, then a column for each series, in any format that `emas import` reads."""
    try:
        columns = read_plain_table(read_bytes(path), [BUILT_IN_SERIES[id] for id in series])
    except UnreadableError as error:
        raise InputRefusedError(
            f"Cannot use {path}: {error}\nGive a table with the columns date (as 2020-12-31), "
            f"{', '.join(series)}. For any other layout, use `emas import` and leave --file out."
        ) from None
    return {id: _to_arrays(values) for id, values in columns.items()}


def _to_arrays(values: Mapping[date, float]) -> tuple[Days, Floats]:
    days = sorted(values)
    return np.array(days, "datetime64[D]"), np.array([values[day] for day in days], float)
