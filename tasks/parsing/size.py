"""How much a file or a reply may hold."""

MAX_CELLS = 3_000_000
# A parsed tag costs as much time and memory as this many cells.
_CELLS_IN_A_TAG = 10


def has_too_many_cells(content: bytes) -> bool:
    """Counts the marks that can start a cell, so that a huge input costs no memory."""
    marks = sum(map(content.count, b",;\t|\n\r[{"))
    return marks + _CELLS_IN_A_TAG * content.count(b"<") > MAX_CELLS
