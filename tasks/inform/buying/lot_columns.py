"""Which column of a person's list holds what, by English or Indonesian headers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from tasks.ingest.parsing.date_column import is_written_date
from tasks.ingest.parsing.grids import Grid
from tasks.ingest.parsing.number_column import is_blank
from tasks.ingest.parsing.table import words_of
from tasks.ingest.parsing.unreadable import UnreadableError

_ROWS_ABOVE_A_HEADER = 30
_BUYING = r"(beli|pembelian|perolehan|transaksi|purchased?|bought|buy|buying|paid)"
_GRAM = r"(g|gr|grams?)"
_PRICE = (
    rf"(total |jumlah |amount )?({_BUYING} )?"
    rf"(harga|price|paid|cost|modal|biaya|bayar|dibayar|nominal|total)( total| {_BUYING})*"
)
_RUPIAH = r"( (in |dalam )?(rp|idr|rupiah))?"
# Matched in full, so that `harga jual` or `price today` is never taken for the price paid.
_HEADERS = {
    "date": rf"({_BUYING} )?(date|tanggal|tgl|waktu)( (of )?{_BUYING})?|(bought|purchased)( on)?",
    "grams": rf"(berat|weight|gramasi|pecahan|ukuran|size)( emas)?( (in |dalam )?{_GRAM})?"
    rf"|(jumlah |emas |gold )?{_GRAM}",
    "paid_per_gram": rf"{_PRICE}{_RUPIAH} (per |a )?{_GRAM}{_RUPIAH}",
    "paid": rf"{_PRICE}{_RUPIAH}",
    "note": r"notes?|catatan|keterangan|ket|memo|comments?|remarks?|description|deskripsi",
    "count": r"qty|quantity|count|pieces|pcs|bars|(jumlah|jml)( keping| batang)?|keping",
}
_ROW_NUMBERS = ("", "no", "nomor", "id", "index")


@dataclass(frozen=True)
class Columns:
    # Counted from 0, as the columns are.
    first_row: int
    width: int
    date: int
    grams: int
    paid: int | None = None
    note: int | None = None
    paid_per_gram: int | None = None
    count: int | None = None
    unused: Sequence[str] = ()
    is_indonesian: bool = False


def find_columns(grid: Grid) -> Columns | None:
    """With no header, the columns are date, grams, paid and note."""
    for at, row in enumerate(grid[:_ROWS_ABOVE_A_HEADER]):
        if columns := _read_header(row, first_row=at + 1):
            return columns
    first = next((row for row in grid if not all(map(is_blank, row))), [])
    if len(first) > 1 and is_written_date(first[0]):
        return Columns(first_row=0, width=4, date=0, grams=1, paid=2, note=3)
    return None


def _read_header(row: Sequence[Any], first_row: int) -> Columns | None:
    names = [words_of(cell) for cell in row]
    roles = [next((r for r, of in _HEADERS.items() if re.fullmatch(of, n)), None) for n in names]
    if not {"date", "grams"} <= set(roles):
        return None
    places: dict[str, Any] = {}
    for at, role in enumerate(roles):
        if role and places.setdefault(role, at) != at and role != "note":
            raise UnreadableError(
                f"the columns {names[places[role]]!r} and {names[at]!r} mean the same. "
                "Rename the one that is not to be read."
            )
    return Columns(
        first_row=first_row,
        width=max(at + 1 for at, cell in enumerate(row) if not is_blank(cell)),
        unused=[
            str(row[at])
            for at, name in enumerate(names)
            if at not in places.values() and name not in _ROW_NUMBERS
        ],
        is_indonesian=bool(re.search("tanggal|tgl|waktu", names[places["date"]])),
        **places,
    )
