"""The ASP.NET forms of Bank Indonesia's pages. Control names vary, so their endings are used."""

import re
from collections.abc import Mapping

from bs4 import Tag

from tasks.ingest.parsing.pages import read_html, text_of
from tasks.ingest.parsing.reply_errors import SourceError


class Form:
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
