"""Reading a source's HTML."""

from typing import Any

from bs4 import BeautifulSoup, Tag

from tasks.ingest.parsing.reply_errors import SourceError

# Rows without end tags nest in one another, and reading them would take cubic time.
_MAX_DEPTH = 200


class _ShallowSoup(BeautifulSoup):
    def handle_starttag(self, *args: Any, **kwargs: Any) -> Tag | None:
        if len(self.tagStack) > _MAX_DEPTH:
            raise SourceError(f"The page nests more than {_MAX_DEPTH} tags deep.")
        return super().handle_starttag(*args, **kwargs)


def read_html(content: bytes) -> BeautifulSoup:
    # The leading element stops BeautifulSoup from taking a short reply for a file name or XML.
    return _ShallowSoup("<br>" + content.decode("utf-8-sig", "replace"), "html.parser")


def text_of(element: Tag) -> str:
    return " ".join(element.get_text(" ").split())


def read_cells(table: Tag) -> list[list[str]]:
    rows = (row.find_all("td", recursive=False) for row in table.find_all("tr"))
    return [list(map(text_of, cells)) for cells in rows if cells]


def read_headers(table: Tag) -> list[str]:
    return [text_of(cell) for cell in table.find_all("th")]
