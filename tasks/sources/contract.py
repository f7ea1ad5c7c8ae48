"""What every source provides, and the one error that it may raise."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime
from functools import wraps
from typing import TYPE_CHECKING, Concatenate, ParamSpec, TypeVar

from schemas.errors import EmasError
from schemas.readings import Reading
from tasks.parsing.size import MAX_CELLS, has_too_many_cells
from warehouse.checks import Outcome

if TYPE_CHECKING:
    from tasks.sources.visit import Visit

P = ParamSpec("P")
T = TypeVar("T")

_MAX_MESSAGE_CHARACTERS = 400
_REFUSAL = re.compile(
    rb"access denied|just a moment|request rejected|attention required|cf-chl|"
    rb"verify (?:that )?you are (?:a )?human|checking your browser",
    re.IGNORECASE,
)
_MAINTENANCE = re.compile(rb"<title>\s*maintenance", re.IGNORECASE)


class SourceError(EmasError):
    def __init__(self, message: str, outcome: Outcome = "changed_layout") -> None:
        # Messages quote replies, which may be long or hold control codes.
        shown = message[:_MAX_MESSAGE_CHARACTERS]
        super().__init__("".join(letter if letter.isprintable() else " " for letter in shown))
        self.outcome = outcome


@dataclass(frozen=True)
class Backlog:
    """What a source offers of the past, and how to ask for it."""

    first_date: date
    window_days: int
    # Recent days are asked for again, to catch revisions.
    overlap_days: int = 30
    # A longer stretch without a value is a hole to fill. Eid closes offices for up to 12 days.
    max_gap_days: int = 14


@dataclass(frozen=True)
class Source:
    name: str
    # Its table in the settings, and the `source` of its readings.
    site: str
    series: tuple[str, ...]
    # Makes the requests. The visit keeps and parses each reply.
    fetch: Callable[["Visit"], None]
    # A pure function of a reply and when it arrived, so that a kept reply can be read again.
    parse: Callable[[bytes, datetime], list[Reading]]
    backlog: Backlog | None = None
    # Whether it has something to add even though an earlier source of its chain has answered.
    is_wanted: Callable[["Visit"], bool] = lambda visit: False
    # The part of a reply that tells it from another.
    identify: Callable[[bytes], bytes] = lambda content: content
    is_retried: bool = True
    # True if a sound reply may hold no value, as a spot quote far from the close does.
    may_be_empty: bool = False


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
