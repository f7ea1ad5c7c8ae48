"""Reading a source's HTML: its text, its tables and its forms."""

import re
from collections.abc import Mapping
from typing import Any

from bs4 import BeautifulSoup, Tag

from tasks.ingest.parsing.replies import SourceError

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


class Form:
    """An ASP.NET form, as on Bank Indonesia's pages. A control is found by its name's ending."""

    def __init__(self, content: bytes) -> None:
        form = read_html(content).select_one("form#aspnetForm")
        if form is None:
            raise SourceError("The page has no form to ask for older rows with.")
        self._form = form

    def control(self, ending: str) -> Tag:
        control = self._form.select_one(f'[name$="${ending}"]')
        if control is None:
            raise SourceError(f"The page's form has no control {ending}.")
        return control

    def fill(self, values: Mapping[str, str]) -> dict[str, str]:
        """Every hidden field, as the server expects them back, and the given controls."""
        hidden = self._form.select("input[type=hidden][name]")
        return {str(field["name"]): str(field.get("value", "")) for field in hidden} | {
            str(self.control(ending)["name"]): value for ending, value in values.items()
        }

    def turn_page(self) -> dict[str, str] | None:
        """The fields that ask for the next page, or None on the last."""
        if button := self._form.select_one("span.pagination input[type=image].next[name]"):
            if button.has_attr("disabled"):
                return None
            click = {f"{button['name']}.{axis}": "1" for axis in "xy"}
            return self.fill({}) | click | {"__EVENTTARGET": ""}
        # Only a link after the current page leads forward; an earlier "..." goes back.
        for link in self._form.select("span.pagination span.active ~ a[href]"):
            target = re.search(r"__doPostBack\('([^']+)'", str(link["href"]))
            if target and re.fullmatch(r"\d+|\.\.\.", text_of(link)):
                return self.fill({}) | {"__EVENTTARGET": target[1], "__EVENTARGUMENT": ""}
        return None
