"""Text from a file or a source, made to stay text where it is shown."""

import re
from typing import Any

# Control codes, and the marks that turn the direction of writing round.
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
# A spreadsheet set to Indonesian starts a new cell at a semicolon or a line, whatever the quotes.
_FORMULA_START = re.compile(r'^(?=\s*[=+\-@])|[;\n]"*(?=[=+\-@])')
_NEGATIVE_NUMBER = re.compile(r"-[\d.,]*(e[-+]?\d+)?%?", re.IGNORECASE)


def without_controls(text: str, kept: str = "") -> str:
    return _CONTROLS.sub(lambda mark: mark[0] if mark[0] in kept else " ", text)


def as_csv_cell(value: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets an apostrophe before it."""
    if not isinstance(value, str) or _NEGATIVE_NUMBER.fullmatch(value):
        return value
    return _FORMULA_START.sub(r"\g<0>'", without_controls(value, kept="\t\n"))
