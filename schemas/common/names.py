"""Names, as people write them in flags and variables: in lists, and misspelt."""

import logging
import os
import re
from collections.abc import Collection, Iterator, Sequence
from difflib import get_close_matches
from functools import cache
from typing import Any, get_origin

from pydantic import BaseModel

logger = logging.getLogger("emas")
_PREFIX = "EMAS_"
_DELIMITER = "__"


def split_names(value: Any) -> Any:
    """Accept `a,b` and `["a", "b"]` alike."""
    return re.findall(r"[^\s,\[\]\"']+", value) if isinstance(value, str) else value


def read_names(given: str | Sequence[str] | None) -> list[str] | None:
    """The names of a flag, each once. None if the flag was left out."""
    return None if given is None else list(dict.fromkeys(split_names(given)))


def warn_of_unknown_name(fault: str, name: str, known: Collection[str]) -> None:
    warn_once(f"Warning: {fault}. Did you mean {get_close_matches(name, known, 1, 0)[0]}?")


def warn_of_unknown_variables(settings_type: type[BaseModel]) -> None:
    """Names each `EMAS_*` variable that sets nothing, but not its value, which may be a token."""
    fields = dict(_list_variables(settings_type, _PREFIX))
    open_tables = tuple(name + _DELIMITER for name, is_open in fields.items() if is_open)
    known = ["EMAS_HOME", *fields]
    for written in sorted(os.environ):
        name = written.upper()
        is_known = written == "EMAS_HOME" or name in fields or name.startswith(open_tables)
        if name.startswith(_PREFIX) and not is_known:
            warn_of_unknown_name(f"the variable {written} is not a setting", name, known)


def _list_variables(table: type[BaseModel], prefix: str) -> Iterator[tuple[str, bool]]:
    """Each variable, and whether it is a table whose keys the user chooses."""
    for key, field in table.model_fields.items():
        name, kind = prefix + key.upper(), field.annotation
        yield name, get_origin(kind) is dict
        if isinstance(kind, type) and issubclass(kind, BaseModel):
            yield from _list_variables(kind, name + _DELIMITER)


@cache
def warn_once(message: str) -> None:
    # One command loads the settings several times.
    logger.warning(message)
