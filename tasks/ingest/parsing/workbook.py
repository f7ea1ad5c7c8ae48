"""Cells of an xlsx workbook, read within size limits."""

import io
import warnings
import zipfile
from typing import Any

from tasks.ingest.parsing.size import MAX_CELLS

MAX_UNPACKED_BYTES = 100 * 2**20


def is_workbook(content: bytes) -> bool:
    return content.startswith(b"PK")


def read_sheets(content: bytes) -> dict[str, list[list[Any]]]:
    """Rows by sheet name. Raises ValueError for a damaged or oversized workbook."""
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            return _read_within_limits(content)
    # openpyxl has no error type of its own for damage: it raises whatever it trips on.
    except Exception as error:
        raise ValueError(f"cannot read the workbook ({error}); save the sheet as CSV") from error


def _read_within_limits(content: bytes) -> dict[str, list[list[Any]]]:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise ValueError(f"it unpacks to more than {MAX_UNPACKED_BYTES // 2**20} MB")
    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    sheets: dict[str, list[list[Any]]] = {}
    cells = 0
    for sheet in book.worksheets:
        # Some exporters state a wrong size, which would cut rows off.
        sheet.reset_dimensions()
        rows = sheets[sheet.title] = []
        for row in sheet.iter_rows(values_only=True):
            cells += len(row) or 1
            if cells > MAX_CELLS:
                raise ValueError(f"it has more than {MAX_CELLS:,} cells")
            rows.append(list(row))
    return sheets
