"""What a ledger's words say about a row, in English or Indonesian: "Jual", "UBS 5 gr", "18K"."""

import re
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal

from schemas.common.numbers import parse_grams
from tasks.inform.buying.terms import ANTAM, GALERI24, LOTUS_ARCHI, SAVINGS, UBS, Product

# `sell` is a transaction, while `sold` may describe a bar that was bought on the same row.
Action = Literal["buy", "sell", "sold", "withdraw", "held", "done", "void"]
# Why a row is left out of the totals.
Reason = Literal["jewellery", "metal", "purity", "brand", "void", "withdrawn"]

_LONGEST_LABEL = 200
# Each phrase is taken out of the text once it is found, so the longer ones come first.
_ACTIONS: dict[Action, str] = {
    "held": r"(belum|tidak) (di|ter)?jual|not sold|unsold|(di|ter)?simpan|aktif|active|held"
    r"|hold(ing)?|owned|(di)?miliki|open|tersedia|available|ada|in stock",
    "withdraw": r"(tarik|penarikan|ambil|cetak|pencetakan)( emas)? fisik|(cetak|pencetakan) emas"
    r"|physical withdrawal",
    "sold": r"terjual|dijual|sold( out)?|closed",
    "sell": r"jual( kembali)?|penjualan|menjual|sell|sale|buy ?back|keluar|out|^[js]$",
    "buy": r"beli|pembelian|membeli|dibeli|buy|bought|purchased?|masuk|in|top ?up|setor(an)?"
    r"|(me)?nabung|deposit|^b$",
    "void": r"batal|dibatalkan|gagal|ditolak|dihapus|failed|cancell?ed|rejected|deleted|expired"
    r"|pending|menunggu",
    "done": r"berhasil|sukses|success(ful)?|selesai|completed?|done|lunas|paid|ok",
}
_REASONS: dict[Reason, str] = {
    "metal": r"perak|silver|xag|platin(a|um)|pall?adium",
    "jewellery": r"perhiasan|cincin|kalung|gelang|anting|liontin|giwang|bros|jewell?e?ry|rings?"
    r"|necklaces?|bracelets?|earrings?|pendants?|bangles?",
    "purity": r"(1?\d|2[0-3]) ?(k|kt|karat|carat)|emas (muda|putih|tua)|white gold"
    # Jewellers' marks, in parts per thousand or in percent.
    r"|(emas|gold|kadar) (375|41[67]|420|585|70[08]|750|833|875|916|37 5|42|70|75)",
    "brand": r"emasku|hartadinata|hrta|king halim|pamp|waris|semar|mini ?gold|dinar|bsi|brankas"
    r"|treasury|pluang|indogold|lakuemas",
}
# In order of precedence: Galeri24 is also the shop that sells the brands before it.
_PRODUCTS = {
    SAVINGS: r"tabungan emas|gold savings?|tabungan|savings?|digital",
    UBS: r"ubs",
    LOTUS_ARCHI: r"lotus( archi)?|archi",
    ANTAM: r"antam|certi ?(card|eye)",
    GALERI24: r"gall?er[iy] ?24|g24",
}
# These name a product only where no brand is named.
_HINTS = {ANTAM: r"logam mulia|lm", SAVINGS: r"pegadaian"}
_BAR = r"batang(an)?|bars?|keping|fisik|physical|bullion"
_FILLER = (
    r"emas|gold|xau|murni|fine|24 ?(k|kt|karat|carat)|\d+|pcs|x\d*|\d+x|sudah|telah|masih"
    r"|already|saldo|baru|new|investasi|investment|pt|bekas|used|mulus|(ter)?segel|sealed"
)
_WEIGHT = re.compile(r"(?<![\d.,])\d+([.,]\d+)?\s*(kg|grams?|gr|g)\b")
_COUNT = re.compile(r"\b(\d{1,4}) ?(?:x|pcs|keping|batang|bars)\b|\bx ?(\d{1,4})\b")
GRAM_UNIT, PIECE_UNIT = r"g|gr\.?|grams?", r"pcs|pieces?|keping|batang|bars?"
_SALE = re.compile(r"\b((ter|di|men)?jual|penjualan|sold|sell|sale|buy ?back)\b")


@dataclass(frozen=True)
class Label:
    action: Action | None = None
    product: Product | None = None
    reason: Reason | None = None
    grams: float | None = None
    # The number of pieces, as in "x2" or "2 keping".
    count: int | None = None
    is_bar: bool = False
    mentions_a_sale: bool = False
    # Whether every word was understood, and none contradicts another.
    is_understood: bool = True


def read_label(cell: Any) -> Label:
    return _read_text(str("" if cell is None else cell)[:_LONGEST_LABEL].lower())


@lru_cache(maxsize=1000)
def _read_text(text: str) -> Label:
    grams = None
    if weight := _WEIGHT.search(text):
        with suppress(ValueError):
            grams, text = parse_grams(weight[0]), text.replace(weight[0], " ")
    rest = " ".join(re.findall(r"[^\W_]+", text))
    pieces = _COUNT.search(rest)

    def take(phrase: str) -> bool:
        nonlocal rest
        rest, n_found = re.subn(rf"\b({phrase})\b", " ", rest)
        return n_found > 0

    mentions_a_sale = bool(_SALE.search(rest))
    actions = [action for action, phrase in _ACTIONS.items() if take(phrase)]
    reasons = [reason for reason, phrase in _REASONS.items() if take(phrase)]
    named = [product for product, phrase in _PRODUCTS.items() if take(phrase)]
    is_bar = take(_BAR)
    hinted = [of for of, phrase in _HINTS.items() if take(phrase) and (of.is_bar or not is_bar)]
    take(_FILLER)
    names_several = len({*named} - {GALERI24}) > 1
    is_contradictory = names_several or len({*actions} - {"done"}) > 1
    return Label(
        action=next(iter(actions), None),
        product=None if names_several else next(iter(named + hinted), None),
        reason=next(iter(reasons), None),
        grams=grams,
        count=int(pieces[1] or pieces[2]) if pieces else None,
        is_bar=is_bar,
        mentions_a_sale=mentions_a_sale and "held" not in actions,
        is_understood=not rest.strip() and not is_contradictory,
    )


def read_flag(cell: Any) -> bool | None:
    """Read yes or no as people and programs write it. None if the cell is neither."""
    text = str(cell).strip().lower()
    if re.fullmatch(r"true|benar|yes|ya|y|sudah|x|v|[\u2713\u2714\u2705]|1([.,]0+)?", text):
        return True
    return False if re.fullmatch(r"false|salah|no|n|tidak|belum|0([.,]0+)?", text) else None


def is_fine_gold(cell: Any) -> bool | None:
    """Read a purity such as 24K, 99.99%, 999.9 or 0.75. None if the cell is not one."""
    written = re.fullmatch(
        r"(\d{1,4}(?:[.,]\d{1,20})?) ?(%|k|kt|karat|carat)?", str(cell).strip().lower()
    )
    if not written:
        return None
    number = float(written[1].replace(",", "."))
    # The scale is the smallest that holds the number: a share, carats, percent, and so on.
    scale = 100 if written[2] == "%" else next(n for n in (1, 24, 100, 1000, 1e4) if number <= n)
    return number / scale >= 0.999
