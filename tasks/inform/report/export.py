"""Writing a frame as CSV, Parquet or xlsx, such that no text becomes a spreadsheet formula."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from schemas.common.inert_text import as_csv_cell
from schemas.errors import InputRefusedError
from warehouse.files import replacing

_XLSX_MAX_ROWS = 1_048_575


def export(rows: pd.DataFrame, path: Path) -> None:
    write = _WRITERS.get(path.suffix.lower())
    if not write:
        raise InputRefusedError(
            f"Cannot tell the format of {path}. End it in {', '.join(_WRITERS)}."
        )
    try:
        with replacing(path) as draft:
            write(rows, draft)
    except (TypeError, ValueError) as error:
        raise InputRefusedError(
            f"A column cannot be written as {path.suffix}: {error}. Leave it out, or cast it to "
            "VARCHAR."
        ) from None


def _write_csv(rows: pd.DataFrame, path: Path) -> None:
    texts = rows.select_dtypes(exclude=["number", "datetime", "bool"])
    defused = rows.assign(**{name: texts[name].map(as_csv_cell) for name in texts.columns})
    defused.rename(columns=as_csv_cell).to_csv(path, index=False)


def _write_parquet(rows: pd.DataFrame, path: Path) -> None:
    rows.to_parquet(path, index=False)


def _write_xlsx(rows: pd.DataFrame, path: Path) -> None:
    if len(rows) > _XLSX_MAX_ROWS:
        raise InputRefusedError(
            f"{len(rows):,} rows are more than a sheet holds. Narrow the query, or write .parquet."
        )
    write_workbook({"emas": rows}, path)


def write_workbook(rows_by_sheet: Mapping[str, pd.DataFrame], path: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    workbook = Workbook(write_only=True)

    def to_cell(value: Any) -> Any:
        if pd.api.types.is_scalar(value) and not isinstance(value, str):
            if pd.isna(value):
                return None
            return value.tz_localize(None) if isinstance(value, pd.Timestamp) else value
        cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub(" ", str(value)))
        cell.data_type = "s"
        return cell

    for name, rows in rows_by_sheet.items():
        sheet = workbook.create_sheet(name)
        for row in (tuple(rows.columns), *rows.astype(object).itertuples(index=False, name=None)):
            sheet.append([to_cell(value) for value in row])
    workbook.save(path)


_WRITERS: dict[str, Callable[[pd.DataFrame, Path], None]] = {
    ".csv": _write_csv,
    ".parquet": _write_parquet,
    ".xlsx": _write_xlsx,
}
