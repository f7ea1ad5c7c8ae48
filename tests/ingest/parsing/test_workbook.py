import io

import openpyxl
import pytest

from tasks.ingest.parsing import workbook


@pytest.fixture
def content():
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Kurs", 12345])
    book.save(saved)
    return saved.getvalue()


def test_cells_keep_their_types(content):
    assert workbook.read_sheets(content) == {"Sheet": [["Kurs", 12345]]}


@pytest.mark.parametrize("limit", ["MAX_UNPACKED_BYTES", "MAX_CELLS"])
def test_oversized_workbook_is_refused(content, limit, monkeypatch):
    monkeypatch.setattr(workbook, limit, 1)
    with pytest.raises(ValueError, match="more than"):
        workbook.read_sheets(content)
