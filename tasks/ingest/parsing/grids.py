"""From a file's bytes to grids of cells, whatever its format, encoding and separator."""

import codecs
import csv
import io
import json
import re
import unicodedata
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterator
from html.parser import HTMLParser
from itertools import islice, zip_longest
from typing import Any

from tasks.ingest.parsing.dates import is_written_date
from tasks.ingest.parsing.files import MAX_CELLS, has_too_many_cells
from tasks.ingest.parsing.unreadable import UnreadableError

Grid = list[list[Any]]
MAX_ROWS = 200_000
MAX_COLUMNS = 500
_MAX_JSON_DEPTH = 6
_SAMPLE_LINES = 200
# As in "Monday, March 6, 2023, 10:00".
_MOST_DATE_PARTS = 4
_MOST_LINES_IN_A_CELL = 10
# UTF-32's mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Pasted JSON may stand under a comment or a Markdown fence.
_JSON_START = re.compile(r'\s*(?:(?://|```)[^\n]*\n\s*){0,9}(?=\[\s*[\[{\]]|\{\s*["}])')
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a"))
MAX_UNPACKED_BYTES = 100 * 2**20
# Each cell is a list of its pieces of text.
_Table = list[list[list[str]]]


def read_grids(content: bytes) -> dict[str, Grid]:
    """Grids by name; a delimited file has one, with no name."""
    return _read_workbook(content) if is_workbook(content) else _read_text(decode(content))


def is_workbook(content: bytes) -> bool:
    return content.startswith(b"PK")


def decode(content: bytes) -> str:
    """Return the file's text.

    Dates and digits are ASCII, so a wrong guess among code pages cannot change a value.
    """
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8")
    head = content[:400]
    if encoding == "utf-8" and head.count(0) > len(head) / 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        text = content.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")
    if "\0" in text.rstrip("\0"):
        raise UnreadableError("it is not text or an xlsx workbook. Save it as CSV or xlsx.")
    return _normalise(text.rstrip("\0"))


def _read_workbook(content: bytes) -> dict[str, Grid]:
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            sheets = _read_sheets(content)
    # openpyxl has no error type of its own for damage: it raises whatever it trips on.
    except Exception as error:
        raise UnreadableError(
            f"cannot read the workbook ({error}); save the sheet as CSV."
        ) from None
    return _checked(sheets)


def _read_sheets(content: bytes) -> dict[str, Grid]:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise ValueError(f"it unpacks to more than {MAX_UNPACKED_BYTES // 2**20} MB")
    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    sheets: dict[str, Grid] = {}
    cells = 0
    for sheet in book.worksheets:
        # Some exporters state a wrong size, which would cut rows off.
        sheet.reset_dimensions()
        rows = sheets[sheet.title] = []
        for row in islice(sheet.iter_rows(values_only=True), MAX_ROWS + 1):
            cells += len(row) or 1
            if cells > MAX_CELLS:
                raise ValueError(f"it has more than {MAX_CELLS:,} cells")
            rows.append([_normalise(cell) if isinstance(cell, str) else cell for cell in row])
    return sheets


def _normalise(text: str) -> str:
    """Wide digits and special spaces become plain ones, and invisible marks go."""
    return unicodedata.normalize("NFKC", text).translate(_INVISIBLE)


def _read_text(text: str) -> dict[str, Grid]:
    # Spaces may part cells too.
    if has_too_many_cells(text.encode("utf-8", "replace").replace(b" ", b",")):
        raise UnreadableError(f"it has more than {MAX_CELLS:,} cells. Split it, or cut columns.")
    if start := _JSON_START.match(text):
        bare = text[start.end() :].rstrip().removesuffix("```")
        return _checked(dict(_json_grids(_load_json(bare), "", _MAX_JSON_DEPTH)))
    # A tag that follows a separator is only text in a cell, such as a ledger's note.
    if re.match(r"[^,;\t<]*<", text.lstrip()) and re.search(
        r"<(html|table)\b", text, re.IGNORECASE
    ):
        return _checked(_read_html_tables(text))
    try:
        return _checked({"": _split(text)})
    except csv.Error as error:
        raise UnreadableError(
            f"it is not a well-formed table ({error}). Check its quotes."
        ) from None


def _checked(grids: dict[str, Grid]) -> dict[str, Grid]:
    for grid in grids.values():
        width = max(map(len, grid), default=0)
        if len(grid) > MAX_ROWS or width > MAX_COLUMNS or len(grid) * width > MAX_CELLS:
            raise UnreadableError(
                f"it has more than {MAX_ROWS:,} rows, {MAX_COLUMNS} columns or {MAX_CELLS:,} "
                "cells. Split it."
            )
    return grids


def _split(text: str) -> Grid:
    lines = list(islice(io.StringIO(text, newline=None), MAX_ROWS + 1))
    lines = lines if len(lines) > MAX_ROWS else list(_rejoin_lines(lines))

    def rows(lines: list[str], separator: str) -> Grid:
        # A line at a time, so that one stray quote cannot swallow the rows after it.
        return [
            next(csv.reader([line.rstrip("\n")], delimiter=separator, skipinitialspace=True), [])
            for line in lines
        ]

    def fitness(separator: str) -> tuple[int, int]:
        split = _rejoin_dates([r for r in rows(lines[:_SAMPLE_LINES], separator) if len(r) > 1])
        return sum(any(map(is_written_date, row)) for row in split), len(split)

    best = max("\t;|,", key=fitness)
    if not fitness(best)[0]:
        # Typed tables are lined up with spaces.
        for gap in (" {2,}", " "):
            spaced = [re.split(gap, line.strip()) for line in lines]
            if any(len(row) > 1 and is_written_date(row[0]) for row in spaced[:_SAMPLE_LINES]):
                return spaced
    return _rejoin_dates(rows(lines, best))


def _rejoin_lines(lines: list[str]) -> Iterator[str]:
    """A quoted cell may hold line breaks. A stray quote must not take in the dated rows below."""
    at = 0
    while at < len(lines):
        end = at + 1
        if lines[at].count('"') % 2:
            for below, line in enumerate(lines[end : at + _MOST_LINES_IN_A_CELL], start=end):
                if any(map(is_written_date, re.split("[\t;|,]", line.partition('"')[0])[:20])):
                    break
                if '"' in line:
                    end = below + 1 if line.count('"') % 2 else end
                    break
        yield " ".join(line.rstrip("\n") for line in lines[at:end])
        at = end


def _rejoin_dates(grid: Grid) -> Grid:
    """Rejoins dates such as `Mar 6, 2023` that were written without quotes, and so were cut up."""
    cuts, header_width = Counter[tuple[int, int] | None](), 0
    for row in grid[:_SAMPLE_LINES]:
        spans = [
            (start, start + n)
            for n in range(2, _MOST_DATE_PARTS + 1)
            for start in range(min(len(row) - n + 1, _MOST_DATE_PARTS))
            if is_written_date(", ".join(row[start : start + n]))
        ]
        width, is_dated = _width(row), any(map(is_written_date, row))
        if not spans and not is_dated:
            header_width = header_width if cuts else max(header_width, width)
        elif header_width > 1:
            # The header tells a cut date from a weekday or a year that has a column of its own.
            spare_cells = {width - header_width, 0 if is_dated else len(row) - header_width}
            cuts[next((s for s in spans if s[1] - s[0] - 1 in spare_cells), None)] += 1
        else:
            cuts[None if is_dated else spans[0]] += 1
    if not cuts or (cut := cuts.most_common(1)[0][0]) is None:
        return grid
    start, end = cut
    return [
        [*row[:start], day, *row[end:]] if is_written_date(day) else row
        for row in grid
        for day in [", ".join(row[start:end])]
    ]


def _width(row: list[str]) -> int:
    return max((at + 1 for at, cell in enumerate(row) if cell.strip()), default=0)


def _load_json(text: str) -> Any:
    try:
        try:
            return json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            return [json.loads(line) for line in text.splitlines() if line.strip()]
    except (ValueError, RecursionError) as error:
        raise UnreadableError(f"it is not valid JSON ({error}). Download it again.") from None


def _json_grids(node: Any, name: str, depth: int) -> Iterator[tuple[str, Grid]]:
    """Records, rows, columns and maps from date to value, wherever they are nested."""
    if isinstance(node, list) and node and all(isinstance(row, list) for row in node):
        yield name, node
    elif isinstance(node, list) and node and all(isinstance(row, dict) for row in node):
        records = [dict(_flatten(record)) for record in node]
        keys = list(dict.fromkeys(key for record in records for key in record))[: MAX_COLUMNS + 1]
        if len(keys) * len(records) > MAX_CELLS:
            raise UnreadableError(f"it has more than {MAX_CELLS:,} cells. Split it.")
        yield name, [keys, *([record.get(key) for key in keys] for record in records)]
    elif isinstance(node, dict) and node and depth:
        if all(map(is_written_date, islice(node, 5))):
            records = [
                {"date": day, **(of if isinstance(of, dict) else {"value": of})}
                for day, of in node.items()
            ]
            yield from _json_grids(records, name, depth)
        elif len(node) <= MAX_COLUMNS and all(map(_is_column, node.values())):
            yield name, [list(node), *map(list, islice(zip_longest(*node.values()), MAX_ROWS))]
        else:
            for key, child in node.items():
                yield from _json_grids(child, f"{name}.{key}".lstrip("."), depth - 1)


def _is_column(node: Any) -> bool:
    return isinstance(node, list) and not any(isinstance(cell, list | dict) for cell in node)


def _flatten(record: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    for key, value in record.items():
        if isinstance(value, list | dict):
            parts = value.items() if isinstance(value, dict) else enumerate(value)
            yield from ((f"{key}.{part}", cell) for part, cell in parts)
        else:
            yield key, value


class _TableReader(HTMLParser):
    """Collects the tables of a saved page in one pass.

    A tree builder would nest the cells of a page that leaves out its end tags, as HTML allows, and
    take quadratic time over them.
    """

    def __init__(self) -> None:
        super().__init__()
        self.tables: list[_Table] = []
        self._open_tables: list[_Table] = []
        self._cell: list[str] | None = None

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "table":
            self.tables.append([[]])
            self._open_tables.append(self.tables[-1])
            self._cell = None
        elif tag == "tr" and self._open_tables:
            self._open_tables[-1].append([])
            self._cell = None
        elif tag in ("td", "th") and self._open_tables:
            self._cell = []
            self._open_tables[-1][-1].append(self._cell)

    def handle_endtag(self, tag: str) -> None:
        if tag in ("table", "tr", "td", "th"):
            self._cell = None
        if tag == "table" and self._open_tables:
            self._open_tables.pop()

    def handle_data(self, data: str) -> None:
        if self._cell is not None:
            self._cell.append(data)


def _read_html_tables(text: str) -> dict[str, list[list[str]]]:
    reader = _TableReader()
    try:
        reader.feed(text)
    # This is how the standard library refuses a malformed declaration.
    except AssertionError:
        raise UnreadableError("the page is damaged. Save it again.") from None
    return {
        f"table {number}": [[" ".join(" ".join(cell).split()) for cell in row] for row in table]
        for number, table in enumerate(reader.tables, start=1)
    }
