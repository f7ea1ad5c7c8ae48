"""The one error that a source may raise, and the guard that holds its parser to that."""

import re
from collections.abc import Callable
from functools import wraps
from typing import Concatenate, ParamSpec, TypeVar

from schemas.errors import EmasError
from tasks.ingest.parsing.size import MAX_CELLS, has_too_many_cells
from warehouse.checks import Outcome

P = ParamSpec("P")
T = TypeVar("T")

_MAX_MESSAGE_CHARACTERS = 400
_REFUSAL = re.compile(
    rb"access denied|just a moment|request rejected|attention required|cf-chl|"
    rb"verify (?:that )?you are (?:a )?human|checking your browser",
    re.IGNORECASE,
)
_MAINTENANCE = re.compile(rb"<title>\s*maintenance", re.IGNORECASE)


def make_showable(text: str) -> str:
    """Messages quote replies, which may be long or hold control codes."""
    shown = text[:_MAX_MESSAGE_CHARACTERS]
    return "".join(letter if letter.isprintable() else " " for letter in shown)


class SourceError(EmasError):
    def __init__(self, message: str, outcome: Outcome = "changed_layout") -> None:
        super().__init__(make_showable(message))
        self.outcome = outcome


def parser(
    parse: Callable[Concatenate[bytes, P], T],
) -> Callable[Concatenate[bytes, P], T]:
    """Make a function of a reply raise SourceError alone, whatever the bytes."""

    @wraps(parse)
    def guarded(content: bytes, /, *args: P.args, **kwargs: P.kwargs) -> T:
        if has_too_many_cells(content):
            raise SourceError(f"The reply has more than {MAX_CELLS:,} cells.")
        try:
            return parse(content, *args, **kwargs)
        # The HTML, XML, JSON and workbook libraries share no narrower class.
        except Exception as error:
            if _REFUSAL.search(content):
                raise SourceError("The reply is a refusal or a challenge.", "blocked") from error
            if _MAINTENANCE.search(content):
                raise SourceError("The reply is a maintenance page.", "down") from error
            if isinstance(error, SourceError):
                raise
            raise SourceError(
                f"The reply is not in the expected layout ({type(error).__name__}: {error})."
            ) from error

    return guarded
