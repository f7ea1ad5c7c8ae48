"""Columns that label a row with its brand, product or shop, and the `--where` filter on them."""

import re
import shlex
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

from schemas.common.numbers import parse_grams
from tasks.ingest.importing.series_names import ANTAM, OTHER_BRAND
from tasks.ingest.parsing.number_column import is_blank
from tasks.ingest.parsing.table import Table, words_of
from tasks.ingest.parsing.unreadable import UnreadableError

_SHOWN_LABELS = 12
_USUAL = re.compile(r"antam|xau|^usd$")
# Antam's price may have been noted at another brand's shop.
_SOURCE_HEADER = re.compile(r"\b(sumber|source|url|link|catatan|notes?)\b")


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
                f"no row has {wanted!r} in the column {table.name_column(at)!r}, which holds "
                f"{_list_labels(cells)}. Check --where."
            )
        table = table.only_rows(matches)
    return table


def list_common_brands(table: Table) -> list[str]:
    """The labels that name a brand and stand in every row."""
    return [labels[0] for labels in _find_brand_columns(table).values() if len(labels) == 1]


def refuse_mixed_brands(table: Table, series: str) -> None:
    """Two brands' prices are close enough to pass for one price that changed during the day."""
    mixed = [
        at
        for at, labels in _find_brand_columns(table).items()
        if len({_name_brands(label) for label in labels} - {frozenset()}) > 1
    ]
    if mixed:
        raise UnreadableError(
            f"it lists several brands, and {series} is one price. {_advise(table, mixed)}"
        )


def advise_filter(table: Table) -> str | None:
    """Says which columns tell the rows of one date apart, and the flags that choose among them."""
    return _advise(table, columns) if (columns := _find_label_columns(table)) else None


def _name_brands(label: str) -> frozenset[str]:
    words = words_of(label)
    if ANTAM.search(words):
        return frozenset(["antam"])
    return frozenset(brand.replace(" ", "") for brand in OTHER_BRAND.findall(words))


def _find_brand_columns(table: Table) -> dict[int, list[str]]:
    """The labels of each column in which most rows name a brand."""
    found = {}
    for at in set(range(table.width)) - set(table.number_columns):
        cells = table.column(at)
        if not _SOURCE_HEADER.search(table.headers[at]):
            branded = {cell for cell in set(map(str, cells)) if _name_brands(cell)}
            if 2 * sum(str(cell) in branded for cell in cells) > len(cells):
                found[at] = _distinct(cells)
    return found


def _advise(table: Table, columns: list[int]) -> str:
    flags = []
    for at in columns:
        labels = _distinct(table.column(at))
        example = next((label for label in labels if _USUAL.search(words_of(label))), labels[0])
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
    shown = ", ".join(labels[:_SHOWN_LABELS]) or "only blank cells"
    return shown + ", ..." * (len(labels) > _SHOWN_LABELS)
