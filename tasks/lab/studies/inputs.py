"""A study's series, from the warehouse, a file or a pandas frame."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import date, datetime
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from schemas.common.arrays import Days, Floats
from schemas.common.clock import ORIGIN_TIME
from schemas.errors import InputRefusedError
from schemas.home import Home
from schemas.series import BUILT_IN_SERIES, SIMULATED_SOURCE
from tasks.inform.wording import Wording
from tasks.ingest.importing.files import values_by_series
from tasks.ingest.importing.options import ImportOptions, check_options
from tasks.ingest.importing.plain_table import read_named_columns, read_plain_table
from tasks.ingest.importing.reader import parse_file
from tasks.ingest.parsing.files import read_bytes, unpack
from tasks.ingest.parsing.grids import Grid, read_grids
from tasks.ingest.parsing.unreadable import UnreadableError
from tasks.lab.studies.design import Design
from tasks.lab.studies.tables import Observed

Data: TypeAlias = "str | Path | pd.DataFrame | pd.Series[Any] | None"
_IMPORT_OPTIONS = {"series", "column", "sheet", "dates", "decimal", "where"}


class Source(NamedTuple):
    name: str
    observed: Observed
    notes: list[str]


def read_warehouse(home: Home, series: Sequence[str]) -> Observed:
    # Here, so that a study run on a file does not wait for DuckDB to load.
    from warehouse.observations import read_standing
    from warehouse.published import open_published

    with open_published(home) as warehouse:
        standing = {id: read_standing(warehouse, id) for id in series}
    if missing := [id for id, values in standing.items() if not values]:
        raise InputRefusedError(
            f"The warehouse has no {', '.join(missing)}. Load history with `emas import`, or "
            "give a file."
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


def read_source(home: Home, data: Data, design: Design, words: Wording) -> Source:
    if data is None:
        if not design.series or design.column:
            raise InputRefusedError("Give a file, or --series for a series of the warehouse.")
        return _read_series(home, design.series, design.drivers, words)
    if design.series and (design.drivers or not isinstance(data, str | Path)):
        raise InputRefusedError("Choose the price with --column here, and leave --series out.")
    options = ImportOptions(**design.model_dump(include=_IMPORT_OPTIONS))
    check_options(options, BUILT_IN_SERIES)
    name = Path(data).name if isinstance(data, str | Path) else words("frame")
    try:
        if not isinstance(data, str | Path):
            return _read_table(name, {"": _to_grid(data)}, options, design.drivers, words)
        content = read_bytes(Path(data).expanduser())
        if design.series or len(files := unpack(name, content)) > 1:
            return _read_as_import(name, content, options)
        try:
            return _read_table(name, read_grids(files[0][1]), options, design.drivers, words)
        except UnreadableError:
            # A publisher's own file needs the importer's rules, as for several prices on a day.
            if not design.drivers:
                with suppress(UnreadableError):
                    return _read_as_import(name, content, options)
            raise
    except UnreadableError as error:
        raise InputRefusedError(f"Cannot use {name}: {error}") from None


def _read_table(
    name: str,
    grids: dict[str, Grid],
    options: ImportOptions,
    drivers: Sequence[str],
    words: Wording,
) -> Source:
    columns, rows = read_named_columns(grids, options, drivers)
    notes = [words("drivers_dated")] if drivers else []
    if blanks := rows - len(next(iter(columns.values()))):
        notes.append(words("blanks", count=blanks))
    return Source(name, {id: _to_arrays(values) for id, values in columns.items()}, notes)


def _read_as_import(name: str, content: bytes, options: ImportOptions) -> Source:
    found = parse_file(name, content, options, BUILT_IN_SERIES)
    if len(by_series := values_by_series(found.readings)) != 1:
        raise UnreadableError(f"it holds {len(by_series)} series. Choose one with --series.")
    ((id, prices),) = by_series.items()
    notes = [*found.notes, *(f"left out: {row.raw} ({row.reason})" for row in found.bad_rows)]
    if earlier := len(found.readings) - len(prices):
        notes.append(f"{earlier:,} row(s) left out: a later price of the same day stands")
    return Source(name, {id: _to_arrays(prices)}, notes)


def _to_grid(data: "pd.DataFrame | pd.Series[Any]") -> Grid:
    frame = pd.DataFrame(data).rename(columns=lambda name: str(name or "price"))
    if isinstance(frame.index, pd.PeriodIndex):
        frame = frame.to_timestamp()
    if not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index(names="date", allow_duplicates=True)
    cells = frame.astype(object).where(frame.notna(), None)
    return [list(frame.columns), *cells.to_numpy().tolist()]


def _read_series(home: Home, target: str, drivers: Sequence[str], words: Wording) -> Source:
    """Read from the warehouse. Drivers are dated by their release, so no model sees one early."""
    from warehouse.observations import read_spans
    from warehouse.published import open_published

    observed = dict(read_warehouse(home, [target, *drivers]))
    if target in drivers:
        raise InputRefusedError(f"{target} cannot be its own driver. Take it out of --drivers.")
    with open_published(home) as warehouse:
        spans = read_spans(warehouse, observed, datetime.max).sort_values(["available_at", "date"])
    for id in drivers:
        own = spans[spans["series"] == id]
        # A late correction of an old date is not the driver's newest value.
        own = own[own["date"] == own["date"].cummax()]
        mornings = (own["available_at"] - pd.Timedelta(hours=ORIGIN_TIME.hour)).dt.ceil("D")
        eves = (mornings - pd.Timedelta(days=1)).dt.date
        observed[id] = _to_arrays(dict(zip(eves, own["value"], strict=True)))
    is_simulated = bool((spans["source"] == SIMULATED_SOURCE).any())
    return Source(words("warehouse"), observed, [words("simulated")] * is_simulated)


def _to_arrays(values: Mapping[date, float]) -> tuple[Days, Floats]:
    days = sorted(values)
    return np.array(days, "datetime64[D]"), np.array([values[day] for day in days], float)
