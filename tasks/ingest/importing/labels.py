"""Columns that label a row with its brand, product or shop, and the `--where` filter on them."""

import shlex
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

from schemas.common.numbers import parse_grams
from tasks.ingest.parsing.number_column import is_blank
from tasks.ingest.parsing.table import Table, words_of
from tasks.ingest.parsing.unreadable import UnreadableError

_SHOWN_LABELS = 12


def keep_matching_rows(table: Table, where: Mapping[str, str]) -> Table:
    """The rows that hold every wanted value. Case, spaces and punctuation do not count."""
    for name, wanted in where.items():
        if (at := table.find_column(name)) is None:
            names = (table.name_column(at) for at in range(table.width))
            raise UnreadableError(
                f"--where {name} does not name one column. Choose from: {', '.join(names)}."
            )
        cells, key = table.column(at), _key(wanted)
        if not any(matches := [_key(cell) == key for cell in cells]):
            raise UnreadableError(
                f"no row has {wanted!r} in the column {table.name_column(at)!r}. Give --where "
                f"with one of: {_list_labels(cells)}."
            )
        table = table.only_rows(matches)
    return table


def advise_filter(table: Table) -> str | None:
    """Says which columns tell the rows of one date apart, and the flags that choose among them."""
    if not (columns := _find_label_columns(table)):
        return None
    flags = []
    for at in columns:
        labels = _distinct(table.column(at))
        example = next((label for label in labels if "antam" in label.lower()), labels[0])
        flags.append("--where " + shlex.quote(f"{table.name_column(at)}={example}"))
    holds = " and ".join(
        f"column {table.name_column(at)!r} holds {_list_labels(table.column(at))}" for at in columns
    )
    return f"Its {holds}. Choose with --where, such as {' '.join(flags)}."


def _find_label_columns(table: Table) -> list[int]:
    """The fewest columns of repeating labels that split the dates' rows, the most telling first."""
    keys = {}
    for at in range(table.width):
        cells = [_key(cell) for cell in table.column(at)]
        is_price = at in table.number_columns and not _holds_codes(cells)
        if not is_price and at != table.clock_column and 1 < len(set(cells)) <= len(cells) / 2 + 1:
            keys[at] = cells
    groups: list[Any] = list(map(str, table.dates))
    chosen = []
    while keys:
        at = max(keys, key=lambda at: len(set(zip(groups, keys[at], strict=True))))
        split = list(zip(groups, keys.pop(at), strict=True))
        # A label that differs on a few dates only is a remark, not a product.
        if len(set(split)) < 1.2 * len(set(groups)):
            break
        groups = split
        chosen.append(at)
    return chosen


def _holds_codes(keys: Iterable[str | float]) -> bool:
    """A few small numbers, such as carats or the ids of shops."""
    distinct = set(keys)
    return len(distinct) <= _SHOWN_LABELS and all(
        key <= 1000 if isinstance(key, float) else not key for key in distinct
    )


def _key(cell: Any) -> str | float:
    """What must be equal for two cells to match: 1, 1.0 and `1 gr` are the same."""
    if is_blank(cell):
        return ""
    try:
        return parse_grams(str(cell))
    except ValueError:
        return words_of(cell).replace(" ", "") or str(cell).strip().casefold()


def _distinct(cells: Iterable[Any]) -> list[str]:
    spellings = defaultdict(list)
    for cell in cells:
        if not is_blank(cell):
            spellings[_key(cell)].append(str(cell).strip()[:40])
    return [written[0] for written in spellings.values()]


def _list_labels(cells: Iterable[Any]) -> str:
    labels = _distinct(cells)
    return ", ".join(labels[:_SHOWN_LABELS]) + ", ..." * (len(labels) > _SHOWN_LABELS)
