"""The tables of a saved page, in one pass.

A tree builder would nest the cells of a page that leaves out its end tags, as HTML allows, and
take quadratic time over them.
"""

from html.parser import HTMLParser

from tasks.ingest.parsing.unreadable import UnreadableError

# Each cell is a list of its pieces of text.
_Table = list[list[list[str]]]


class _TableReader(HTMLParser):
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


def read_html_tables(text: str) -> dict[str, list[list[str]]]:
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
