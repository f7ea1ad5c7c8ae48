"""A price list with a row for each weight or product. A series is for one plain bar."""

import re
from dataclasses import replace
from typing import Any

from schemas.common.numbers import parse_grams
from schemas.series import ANTAM_BARS
from tasks.ingest.parsing.number_column import is_blank
from tasks.ingest.parsing.table import Table, words_of
from tasks.ingest.parsing.unreadable import UnreadableError

_WEIGHT_HEADER = re.compile(
    r"(berat|weight|gramasi|pecahan|ukuran|size|denomination|denominasi|satuan|unit)"
    r"( emas| batangan)?( (in |dalam )?(g|gr|grams?))?|grams?|gr"
)
# The words that mark the plain Antam bar, in a column that may list other products too.
_PLAIN_BAR = {
    r"brand|mere?k|vendor( name)?|vendorname": r"(emas |lm )?antam|logam mulia",
    r"variant?|jenis|kategori|category|produk|product|seri": r"|(emas )?batangan|gold( bar)?|emas",
}
GRAMS_OF_BAR = {series: float(grams) for grams, series in ANTAM_BARS.items() if grams != 1}
_HEAVIEST_BAR_GRAMS = 1000


def find_weight_column(table: Table) -> int | None:
    for at, header in enumerate(table.headers):
        if _WEIGHT_HEADER.fullmatch(header):
            weights = [_grams(cell) for cell in table.column(at) if not is_blank(cell)]
            # Under "Gram" there may as well be the price of one.
            if 2 * sum(0 < grams <= _HEAVIEST_BAR_GRAMS for grams in weights) > len(weights):
                return at
    return None


def keep_own_weight(table: Table, series: str, is_column_named: bool) -> tuple[Table, float]:
    """The rows of the series' plain bar, or of a savings price's 0.01 g, with that weight."""
    if (at := find_weight_column(table)) is None:
        return table, 1
    weights = [_grams(cell) for cell in table.column(at)]
    listed = sorted(set(weights) - {0})
    wanted = [GRAMS_OF_BAR[series]] if series in GRAMS_OF_BAR else [1, 0.01]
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
        table = _keep_plain_product(table) if series.startswith("antam_") else table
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
