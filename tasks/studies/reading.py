"""A study's series, from the warehouse or from a file."""

from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path

import numpy as np

from schemas.arrays import Days, Floats
from schemas.errors import InputRefusedError
from schemas.home import Home
from schemas.series import BUILT_IN_SERIES
from tasks.importing.date_column import read_date_column
from tasks.importing.grids import read_grids
from tasks.importing.number_column import is_blank, read_number_column
from tasks.importing.options import UnreadableError
from tasks.importing.table import Table, choose_table
from tasks.parsing.size import read_bytes
from tasks.studies.data import Observed
from warehouse.observations import read_standing
from warehouse.reader import open_published


def read_warehouse(home: Home, series: Sequence[str]) -> Observed:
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
        _, table = choose_table(read_grids(read_bytes(path)), None)
        if table.number_columns[: len(series)] != list(range(1, len(series) + 1)):
            raise UnreadableError(f"it needs {len(series)} column(s) of numbers after the date.")
        return {id: _read_column(table, at, id) for at, id in enumerate(series, start=1)}
    except UnreadableError as error:
        raise InputRefusedError(
            f"Cannot use {path}: {error}\nGive a table with the columns date (as 2020-12-31), "
            f"{', '.join(series)}. For any other layout, use `emas import` and leave --file out."
        ) from None


def _read_column(table: Table, at: int, id: str) -> tuple[Days, Floats]:
    """Blanks are gaps. There is no quarantine here, so any other bad cell refuses the file."""
    spec, cells = BUILT_IN_SERIES[id], table.column(at)
    whens = read_date_column(table.dates, None, is_daily=True)
    numbers = read_number_column(cells, None, spec)
    values: dict[date, float] = {}
    for written, when, cell, number in zip(table.dates, whens, cells, numbers, strict=True):
        if is_blank(cell):
            continue
        if when is None or number is None or (spec.is_price and number <= 0):
            raise UnreadableError(f"{written!r:.40} with {cell!r:.40} is no dated value of {id}.")
        if (day := when.moment.date()) in values:
            raise UnreadableError(f"{day} appears twice.")
        values[day] = number
    return _to_arrays(values)


def _to_arrays(values: Mapping[date, float]) -> tuple[Days, Floats]:
    days = sorted(values)
    return np.array(days, "datetime64[D]"), np.array([values[day] for day in days], float)
