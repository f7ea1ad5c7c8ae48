"""A file's bytes, read and unpacked in memory within the limits on size.

Zip, gzip, bzip2 and xz files are unpacked.
"""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path, PurePosixPath

from schemas.errors import InputRefusedError
from tasks.ingest.parsing.unreadable import UnreadableError

MAX_FILE_BYTES = 32 * 2**20
MAX_CELLS = 3_000_000
# A parsed tag costs as much time and memory as this many cells.
_CELLS_IN_A_TAG = 10
DATA_SUFFIXES = (
    ".csv",
    ".tsv",
    ".txt",
    ".xlsx",
    ".xls",
    ".json",
    ".jsonl",
    ".html",
    ".htm",
    ".xml",
)
ARCHIVE_SUFFIXES = (".zip", ".gz", ".bz2", ".xz")
# Spreadsheets are zip files too, and hold one of these.
_WORKBOOK_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "mimetype"}
_MAX_MEMBERS = 1000
_DAMAGE = (OSError, EOFError, ValueError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_OPENERS: dict[bytes, Callable[[io.BytesIO], io.BufferedIOBase]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh.1AY&SY": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_TAR_SIGN = slice(257, 262)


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
    """Whether more marks could start a cell than the limit allows. Nothing is parsed."""
    marks = sum(map(content.count, b",;\t|\n\r[{"))
    return marks + _CELLS_IN_A_TAG * content.count(b"<") > MAX_CELLS


def is_data_file(name: str, suffixes: tuple[str, ...] = DATA_SUFFIXES) -> bool:
    """Whether the name has a data suffix, and is no hidden file or spreadsheet's lock file."""
    path = PurePosixPath(name)
    return path.suffix.lower() in suffixes and not path.name.startswith((".", "~"))


def unpack(name: str, content: bytes) -> list[tuple[str, bytes]]:
    """The name and bytes of each data file in an archive; any other file is returned as it is."""
    try:
        is_zip = content.startswith(b"PK")
        files = _unzip(name, content) if is_zip else [(name, _decompress(content))]
    except UnreadableError:
        raise
    # zipfile raises RuntimeError for a password, and for a method that it lacks.
    except (*_DAMAGE, RuntimeError) as error:
        cause = "it has a password" if "password" in str(error) else error
        raise UnreadableError(
            f"it cannot be unpacked ({cause}). Download it again, or unpack it yourself."
        ) from None
    if not files:
        raise UnreadableError(
            "it is an archive with no CSV, xlsx, JSON or HTML file in it. Check its contents."
        )
    if any(unpacked[_TAR_SIGN] == b"ustar" for _, unpacked in files):
        raise UnreadableError("it is a tar archive. Unpack it, and import the folder.")
    return files


def _decompress(content: bytes) -> bytes:
    if not (opener := next((of for sign, of in _OPENERS.items() if re.match(sign, content)), None)):
        return content
    with opener(io.BytesIO(content)) as file:
        unpacked = file.read(MAX_FILE_BYTES + 1)
    _check_size(len(unpacked), 1)
    return unpacked


def _unzip(name: str, content: bytes) -> list[tuple[str, bytes]]:
    # A damaged workbook is explained by its own reader.
    if not name.lower().endswith(".zip") and not zipfile.is_zipfile(io.BytesIO(content)):
        return [(name, content)]
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if _WORKBOOK_PARTS & set(archive.namelist()):
            return [(name, content)]
        members = [member for member in archive.infolist() if is_data_file(member.filename)]
        # Beside other data, a text file is a licence or a report.
        members = [m for m in members if not m.filename.lower().endswith(".txt")] or members
        _check_size(sum(member.file_size for member in members), len(members))
        files = []
        for member in sorted(members, key=lambda member: member.filename):
            with archive.open(member) as file:
                own_name = PurePosixPath(member.filename).name
                # The name of an archive says what it holds only if that is one file.
                own_name = f"{name}/{own_name}" if len(members) == 1 else own_name
                files.append((own_name, file.read(member.file_size)))
        return files


def _check_size(n_bytes: int, n_files: int) -> None:
    if n_bytes > MAX_FILE_BYTES or n_files > _MAX_MEMBERS:
        raise UnreadableError(
            f"it unpacks to more than {MAX_FILE_BYTES // 2**20} MB or {_MAX_MEMBERS:,} files. "
            "Unpack it, and import it in parts."
        )
