import io

import openpyxl
import pytest

from tasks.ingest.parsing import grids
from tasks.ingest.parsing.unreadable import UnreadableError


@pytest.fixture
def content():
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Kurs", 12345])
    book.save(saved)
    return saved.getvalue()


def test_cells_keep_their_types(content):
    assert grids.read_grids(content) == {"Sheet": [["Kurs", 12345]]}


@pytest.mark.parametrize("limit", ["MAX_UNPACKED_BYTES", "MAX_CELLS"])
def test_oversized_workbook_is_refused(content, limit, monkeypatch):
    monkeypatch.setattr(grids, limit, 1)
    with pytest.raises(UnreadableError, match="more than"):
        grids.read_grids(content)


def test_a_long_sheet_is_refused_without_reading_it_all(monkeypatch):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.active["A1000"] = "a stray cell"
    book.save(saved)
    monkeypatch.setattr(grids, "MAX_ROWS", 10)
    monkeypatch.setattr(grids, "MAX_CELLS", 100)
    with pytest.raises(UnreadableError, match="more than 10 rows"):
        grids.read_grids(saved.getvalue())
