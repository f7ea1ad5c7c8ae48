"""Choosing the rows of one product from a list of several weights, brands or shops.

A series is for one plain bar, and `--where` chooses by any other label.
"""

import re
import shlex
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from schemas.common.numbers import parse_grams
from schemas.series import BAR_UNIT, GRAMS_OF_SERIES, SeriesSpec
from tasks.ingest.importing.series_names import ANTAM, OTHER_BRAND
from tasks.ingest.parsing.numbers import is_blank
from tasks.ingest.parsing.table import Table, words_of
from tasks.ingest.parsing.unreadable import UnreadableError

_SHOWN_LABELS = 12
_USUAL = re.compile(r"antam|xau|^usd$|^indonesia$")
# Antam's price may have been noted at another brand's shop.
_SOURCE_HEADER = re.compile(r"\b(sumber|source|url|link|catatan|notes?)\b")
_WEIGHT_HEADER = re.compile(
    r"(berat|weight|gramasi|pecahan|ukuran|size|denomination|denominasi|satuan|unit)"
    r"( emas| batangan)?( (in |dalam )?(g|gr|grams?))?|grams?|gr"
)
# The words that mark the plain Antam bar, in a column that may list other products too.
_PLAIN_BAR = {
    r"brand|mere?k|vendor( name)?|vendorname": r"(emas |lm )?antam|logam mulia",
    r"variant?|jenis|kategori|category|produk|product|seri": r"|(emas )?batangan|gold( bar)?|emas",
}
_HEAVIEST_BAR_GRAMS = 1000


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


def find_weight_column(table: Table) -> int | None:
    for at, header in enumerate(table.headers):
        if _WEIGHT_HEADER.fullmatch(header):
            weights = [_grams(cell) for cell in table.column(at) if not is_blank(cell)]
            # A column headed "Gram" may hold the price of a gram, and no weight.
            if 2 * sum(0 < grams <= _HEAVIEST_BAR_GRAMS for grams in weights) > len(weights):
                return at
    return None


def keep_own_weight(table: Table, spec: SeriesSpec, is_column_named: bool) -> tuple[Table, float]:
    """The rows of the series' plain bar, or of a savings price's 0.01 g, with that weight."""
    if not spec.is_shop_price or (at := find_weight_column(table)) is None:
        return table, 1
    weights = [_grams(cell) for cell in table.column(at)]
    listed = sorted(set(weights) - {0})
    wanted = [GRAMS_OF_SERIES.get(spec.id, 1)] if spec.unit == BAR_UNIT else [1, 0.01]
    if (grams := next((grams for grams in wanted if grams in listed), None)) is None:
        if is_column_named and len(listed) == 1:
            return table, 1
        raise UnreadableError(
            f"it has no row for the {wanted[0]:g} g bar, only for "
            f"{', '.join(f'{grams:g}' for grams in listed[:12])} g, and each bar has its own price "
            "a gram. Download that bar's history, or check --series."
        )
    if len(listed) > 1:
        table = table.only_rows([weight == grams for weight in weights])
        table = _keep_plain_product(table) if spec.id.startswith("antam_") else table
    return replace(table, number_columns=[n for n in table.number_columns if n != at]), grams


def _keep_plain_product(table: Table) -> Table:
    for header_pattern, plain in _PLAIN_BAR.items():
        for at, header in enumerate(table.headers):
            if re.fullmatch(header_pattern, header):
                is_plain = [bool(re.fullmatch(plain, words_of(c))) for c in table.column(at)]
                table = table.only_rows(is_plain) if any(is_plain) else table
    return table


def _grams(cell: Any) -> float:
    """Zero for a cell that is no weight."""
    try:
        return parse_grams(str(cell))
    except ValueError:
        return 0
