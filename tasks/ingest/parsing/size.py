"""How much a file or a reply may hold, checked before it costs any memory."""

from pathlib import Path

from schemas.errors import InputRefusedError

MAX_FILE_BYTES = 32 * 2**20
MAX_CELLS = 3_000_000
# A parsed tag costs as much time and memory as this many cells.
_CELLS_IN_A_TAG = 10


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputRefusedError(f"Cannot read {path} ({error.strerror}). Check the path.") from None
    if len(content) > MAX_FILE_BYTES:
        raise InputRefusedError(
            f"{path} is over the limit of {MAX_FILE_BYTES // 2**20} MB. Split it."
        )
    return content


def has_too_many_cells(content: bytes) -> bool:
    """Counts the marks that can start a cell."""
    marks = sum(map(content.count, b",;\t|\n\r[{"))
    return marks + _CELLS_IN_A_TAG * content.count(b"<") > MAX_CELLS
