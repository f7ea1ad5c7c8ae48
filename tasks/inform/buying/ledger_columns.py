"""Which column of a ledger holds what, by English or Indonesian headers.

A column is read, or is known not to change the answer, or refuses the file. Each word of a header
stands for a class, and the set of classes gives the role, so `harga beli per gram`, `buyPrice/g`
and `purchase_price_per_gram` are one rule.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from schemas.common.typed_prices import list_readings
from schemas.errors import InputRefusedError
from tasks.inform.buying.ledger_labels import PIECE_UNIT, read_flag, read_label
from tasks.ingest.parsing.dates import is_written_date, read_clock
from tasks.ingest.parsing.grids import MAX_COLUMNS, Grid
from tasks.ingest.parsing.numbers import is_blank
from tasks.ingest.parsing.table import header_words, is_total
from tasks.ingest.parsing.unreadable import UnreadableError

_ROWS_ABOVE_A_HEADER = 30
_SAMPLE_ROWS = 200
_LONGEST_HEADER = 80
# No weight or count in a household's ledger is this large, and no payment is smaller.
_LEAST_RUPIAH = 5000
_WORDS = {
    "buy": "beli pembelian dibeli perolehan purchase purchased bought buy buying acquired masuk",
    "sell": "jual penjualan terjual dijual sale sold sell selling buyback keluar",
    "date": "date tanggal tgl waktu datetime timestamp",
    "gram": "g gr gram grams gm",
    "weight": "berat weight gramasi pecahan ukuran size bobot denominasi denomination",
    "price": "harga hrg price cost rate",
    "total": "total",
    "paid": "paid bayar dibayar pembayaran modal investasi invested investment spent",
    "received": "diterima received proceeds hasil",
    "amount": "amount jumlah jml",
    "money": "nominal subtotal rp idr rupiah uang",
    "value": "nilai value",
    "piece": "keping batang pcs piece pieces bar bars item",
    "unit": "unit satuan",
    "count": "qty quantity count kuantitas banyak",
    "fee": "fee fees biaya admin administrasi pajak tax pph ongkir ongkos cetak kirim meterai "
    "materai shipping",
    "discount": "diskon discount potongan cashback",
    "type": "type tipe jenis kind category kategori aksi action side aktivitas activity",
    "status": "status",
    "product": "merek merk brand produk product metal logam aset asset barang produsen",
    "purity": "kadar karat carat purity kemurnian fineness",
    "name": "nama name",
    "remark": "note notes catatan keterangan ket memo comment comments remark remarks description "
    "deskripsi uraian label vendor platform",
    "private": "private pribadi",
    "currency": "currency valuta",
    "balance": "saldo balance",
    "deleted": "deleted dihapus",
    "entered": "created dibuat input",
    # What an app works out from the other columns and today's price.
    "derived": "sekarang terkini kini current today now market pasar estimasi estimated target "
    "untung rugi laba keuntungan kerugian profit loss gain pl pnl roi return selisih unrealized",
    # What identifies or places a row without describing the gold or the money.
    "clerical": "id uuid no nomor index unnamed seri serial sn sertifikat certificate "
    "invoice faktur nota kwitansi receipt ref referensi reference toko store shop butik outlet "
    "cabang tempat lokasi location storage penyimpanan kota pemilik owner user email foto photo "
    "image url link update updated diperbarui metode method tujuan goal jam time hari day bulan "
    "month tahun year",
    "": "of in on at is a per dalam saat sudah emas gold transaksi transaction trx",
}
_CLASSES = {word: name for name, words in _WORDS.items() for word in words.split()}
_PHRASES = {
    r"(saat|hari) ini": "kini",
    r"mata uang": "currency",
    r"buy back": "buyback",
    r"^p l\b": "pl",
    r"(number|no) of": "count",
    r"(jenis|tipe) (emas|logam)|(gold|metal) type": "product",
    r"(metode|cara) (pem)?bayar(an)?|payment method": "method",
    r"(per )?0 01 (g|gr|gram)": "unit",
    r"pph 22": "pph",
    r"satuan berat|weight unit": "unit",
}
# The classes of a header, apart from `buy`, by the role that they give.
_HEADERS = {
    "date": "date",
    "grams": "gram, weight, gram weight, amount gram, count gram, piece weight, gram piece, "
    "gram piece weight, unit weight",
    "total_grams": "gram total, total weight, gram total weight",
    "quantity": "count, piece, amount piece, count piece, amount unit, piece total",
    "total": "total, paid, price total, paid total, paid price, amount total, amount paid, "
    "total value, paid value, fee total",
    "amount": "money, amount price",
    "price": "price",
    "price_per_gram": "gram price, gram paid, gram price unit",
    "price_per_piece": "piece price",
    "unit_price": "price unit",
    "fee": "fee",
    "discount": "discount",
    "type": "type",
    "status": "status",
    "product": "product, name product, product type",
    "purity": "purity",
    "remark": "remark, name, name piece",
    "note": "private remark",
    "currency": "currency",
    "unit": "unit",
    "balance": "balance, balance gram",
    "deleted": "deleted",
    "entered": "entered, date entered",
}
_ROLE_OF = {
    frozenset(classes.split()): role
    for role, headers in _HEADERS.items()
    for classes in headers.split(",")
}
MONEY_ROLES = ("total", "amount", "price", "price_per_gram", "price_per_piece", "unit_price")
SALE_MONEY_ROLES = tuple(f"sale_{role}" for role in MONEY_ROLES)
_SALE_ROLES = ("date", "grams", *MONEY_ROLES)
# A `remark` is a note that may also say what the row is.
ROLES = (*_HEADERS, *(f"sale_{role}" for role in _SALE_ROLES), "sold", "ignore")
LABEL_ROLES = ("product", "type", "remark")
_REPEATABLE = (*LABEL_ROLES, "status", "fee", "discount", "note", "entered", "ignore")


@dataclass(frozen=True)
class Columns:
    # Counted from 0, as the columns are.
    first_row: int
    # Both have one entry for each column.
    names: Sequence[str]
    roles: Sequence[str]
    # The text above the header.
    titles: Sequence[str]
    # The columns whose header or cells speak of gold that has gone.
    with_sales: Sequence[int]

    def find(self, *roles: str) -> list[int]:
        return [at for at, role in enumerate(self.roles) if role in roles]

    @property
    def is_indonesian(self) -> bool:
        names = (self.names[at].lower() for at in self.find("date", "sale_date"))
        return any(re.search("tanggal|tgl|waktu", name) for name in names)

    def is_about_purchase(self, at: int) -> bool:
        """Whether the header says that it holds a purchase's figure, as `harga beli` does."""
        words = _list_words(self.names[at])
        return any(_CLASSES.get(word) == "buy" or word in ("modal", "cost") for word in words)

    def suggest(self, at: int, role: str) -> str:
        """Return the flag that gives a column a role, in a form that is safe to paste."""
        return f'--column "{header_words(self.names[at]) or at + 1}={role}"'

    def offer_to_ignore(self, at: int) -> str:
        """Return a refusal's last sentence. Without its sales, a ledger would be all purchases."""
        if at in self.with_sales:
            return "The column holds sales, so it cannot be left out."
        return f"Give {self.suggest(at, 'ignore')} if the column changes nothing."


def read_chosen_roles(choices: Iterable[str]) -> dict[str, str]:
    """Read each NAME=ROLE of --column."""
    chosen = {}
    for choice in choices:
        name, _, role = choice.rpartition("=")
        if not header_words(name) or (role := role.strip().lower()) not in ROLES:
            raise InputRefusedError(
                f"--column {choice[:60]!r} is not NAME=ROLE. The roles are {', '.join(ROLES)}."
            )
        chosen[header_words(name)] = role
    return chosen


def find_header(grid: Grid, chosen: Mapping[str, str]) -> int | None:
    """Return the number of rows above the entries, or None if the grid is not a ledger."""
    for at, row in enumerate(grid[:_ROWS_ABOVE_A_HEADER]):
        if any(map(is_written_date, row)):
            continue
        roles = {_choose(chosen, n, cell) or _read_role(cell, ()) for n, cell in enumerate(row)}
        has_weights = roles & {"grams", "total_grams", "sale_grams", "quantity"}
        if has_weights and roles & {"date", "sale_date", "entered"}:
            return at + 1
    first = next((row for row in grid if not all(map(is_blank, row))), [])
    return 0 if len(first) > 1 and is_written_date(first[0]) else None


def read_columns(grid: Grid, first_row: int, chosen: Mapping[str, str]) -> Columns:
    """Give each column its role. With no header, they are date, grams, price and remark."""
    if not first_row:
        usual = dict(enumerate(("date", "grams", "price", "remark")))
        width = max([len(usual), *(n for n in range(MAX_COLUMNS) if str(n) in chosen)])
        header: Sequence[Any] = [""] * width
    else:
        usual, header = {}, grid[first_row - 1]
        header = header[: max(at + 1 for at, cell in enumerate(header) if not is_blank(cell))]
    names = ["" if is_blank(cell) else str(cell).strip() for cell in header]
    if unknown := {*chosen} - {*map(header_words, names), *(str(n + 1) for n in range(len(names)))}:
        raise UnreadableError(f"it has no column {min(unknown)!r}. Check --column against {names}.")
    rows = [row for row in grid[first_row:] if _is_entry(row, grid[first_row - 1 : first_row])]
    cells = [
        [row[at] for row in rows if at < len(row) and not is_blank(row[at])]
        for at in range(len(names))
    ]
    roles = [
        _choose(chosen, at, name) or usual.get(at) or _read_role(name, cells[at][:_SAMPLE_ROWS])
        for at, name in enumerate(names)
    ]
    roles = [role or _infer_role(names[at], cells[at]) for at, role in enumerate(roles)]
    _fill_missing_roles(roles, names, cells, chosen)
    titles = [str(of) for row in grid[: max(first_row - 1, 0)] for of in row if not is_blank(of)]
    with_sales = [at for at, name in enumerate(names) if any(map(_is_outflow, [name, *cells[at]]))]
    columns = Columns(first_row, names, roles, titles, with_sales)
    _check_roles(columns, cells)
    return columns


def _is_outflow(cell: Any) -> bool:
    label = read_label(cell)
    return label.mentions_a_sale or label.action in ("sell", "sold", "withdraw")


def _is_entry(row: Sequence[Any], headers: Grid) -> bool:
    filled = [cell for cell in row if not is_blank(cell)]
    is_summary = filled and is_total(row, next(filter(is_written_date, row), None))
    return len(filled) > 1 and not is_summary and row not in headers


def _choose(chosen: Mapping[str, str], at: int, name: Any) -> str | None:
    return chosen.get(header_words(name)) or chosen.get(str(at + 1))


def _read_role(name: Any, cells: Sequence[Any]) -> str:
    """Return a header's role, or nothing. The cells settle a header that can mean two things."""
    words = " ".join(_list_words(name))
    classes = {_CLASSES.get(word, "unknown") for word in words.split() if not word.isdigit()} - {""}
    if "derived" in classes and not classes & {"unknown", "sell", "gram", "weight", "status"}:
        return "ignore"
    if "derived" in classes and classes & {"price", "value"} and "unknown" not in classes:
        return "ignore"
    if "clerical" in classes:
        # A column of places may say "sold" where the gold no longer has one.
        says_sold = any(read_label(cell).mentions_a_sale for cell in cells)
        if classes <= {"clerical", "name", "buy", "date", "unknown"} and not says_sold:
            is_a_date = "date" in classes and "unknown" not in classes and "update" not in words
            return "entered" if is_a_date else "ignore"
        return ""
    if classes == {"date"} and cells and all(":" in str(of) and read_clock(of) for of in cells):
        # `waktu` may hold the time of day alone.
        return "ignore"
    if re.search(r"[%$]", str(name)) and "purity" not in classes:
        # A rate or a dollar amount must not be read as rupiah.
        return ""
    if {"buy", "sell"} <= classes:
        return "type"
    is_sale, is_purchase = bool(classes & {"sell", "received"}), "buy" in classes
    classes = {"paid" if of == "received" else of for of in classes} - {"buy", "sell"}
    if "money" in classes and len(classes) > 1:
        # As a unit, in `harga (Rp)`, it adds nothing.
        classes = {"money"} if classes <= {"money", "amount", "value"} else classes - {"money"}
    role = _ROLE_OF.get(frozenset(classes), "")
    is_money = any(reading >= _LEAST_RUPIAH for cell in cells for reading in _list_readings(cell))
    if classes == {"amount"}:
        role = "amount" if is_money else "quantity"
    elif classes == {"value"} and (is_sale or is_purchase or "transa" in words):
        role = "amount"
    elif not classes and (is_sale or is_purchase):
        role = "date" if all(map(is_written_date, cells)) else "price" if is_money else ""
    elif classes == {"piece"} and not any(_list_readings(cell) for cell in cells) and cells:
        role = "product"
    if not is_sale or role in ("status", "type"):
        return role
    if not classes and cells and all(read_flag(cell) is not None for cell in cells):
        return "sold"
    return f"sale_{role}" if role in _SALE_ROLES else ""


def _list_words(name: Any) -> list[str]:
    """Return a header's words, with each known phrase made into one."""
    words = " ".join(map(_split_word, header_words(name)[:_LONGEST_HEADER].split()))
    for phrase, word in _PHRASES.items():
        words = re.sub(phrase, word, words)
    return words.split()


@lru_cache(maxsize=1000)
def _split_word(word: str) -> str:
    """Part known words that were run together, as in `UNITPRICE` or `hargabeli`."""
    if word not in _CLASSES:
        for at in range(len(word) - 2, 1, -1):
            if word[:at] in _CLASSES and {*(rest := _split_word(word[at:])).split()} <= {*_CLASSES}:
                return f"{word[:at]} {rest}"
    return word


def _list_readings(cell: Any) -> list[float]:
    """A cell that may be a weight with three decimals, such as 5.000, counts as the smaller."""
    readings = [abs(reading) for reading in list_readings(str(cell)[:40])]
    is_small = re.fullmatch(r"\d[.,]\d{3}", str(cell).strip())
    return [min(readings)] if readings and is_small else readings


def _infer_role(name: str, cells: Sequence[Any]) -> str:
    """An unknown column is harmless if it is empty, and is read if all its words are known."""
    is_counter = [str(cell).strip() for cell in cells[:3]] in (
        [str(n) for n in range(start, start + min(len(cells), 3))] for start in (0, 1)
    )
    if not cells or (is_counter and not header_words(name)):
        return "ignore"
    are_words = all(re.search(r"(?i)[a-z]{2}", str(of)) and read_flag(of) is None for of in cells)
    is_known = all(of.is_understood and not of.grams for of in map(read_label, cells))
    return "type" if are_words and is_known else ""


def _fill_missing_roles(
    roles: list[str], names: Sequence[str], cells: Grid, chosen: Mapping[str, str]
) -> None:
    """Let a column stand in for one that the ledger lacks."""

    def recast(old: str, new: str) -> None:
        if old in roles and not _choose(chosen, at := roles.index(old), names[at]):
            roles[at] = new

    def cells_of(*wanted: str) -> list[Any]:
        return [cell for at, role in enumerate(roles) if role in wanted for cell in cells[at]]

    if "date" not in roles:
        recast("entered", "date")
    # `biaya` alone is the cost, and beside a price it is a fee.
    if not {*roles} & {*MONEY_ROLES} and "biaya" in map(header_words, names):
        recast("fee", "total")
    # A quantity is in grams if nothing else gives a weight, and nothing says that it counts pieces.
    if "quantity" in roles and not {*roles} & {"grams", "total_grams", "sale_grams"}:
        units = [*_list_words(names[roles.index("quantity")]), *cells_of("unit")]
        counts_pieces = any(re.fullmatch(PIECE_UNIT, str(of).strip().lower()) for of in units)
        if not counts_pieces and not any(read_label(of).grams for of in cells_of(*LABEL_ROLES)):
            recast("quantity", "grams")


def _check_roles(columns: Columns, cells: Grid) -> None:
    for at, role in enumerate(columns.roles):
        name = columns.names[at] or at + 1
        if not role:
            raise UnreadableError(
                f"the column {name!r}, with values such as {str(cells[at][0])[:40]!r}, is not "
                "understood and could change the answer. "
                f"{columns.offer_to_ignore(at)} To say what it holds, see --column in "
                "`emas holdings --help`."
            )
        first = columns.roles.index(role)
        if first != at and role not in _REPEATABLE:
            raise UnreadableError(
                f"the columns {columns.names[first]!r} and {name!r} mean the same. Leave one out, "
                f"as with {columns.suggest(at, 'ignore')}."
            )
