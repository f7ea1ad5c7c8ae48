"""Lists of names, as people write them in flags and variables."""

import re
from typing import Any


def split_names(value: Any) -> Any:
    """Accept `a,b` and `["a", "b"]` alike."""
    return re.findall(r"[^\s,\[\]\"']+", value) if isinstance(value, str) else value
