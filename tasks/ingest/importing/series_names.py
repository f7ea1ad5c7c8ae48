"""The words by which headers, titles and file names say which series they hold."""

import re
from itertools import takewhile
from statistics import median

from schemas.series import (
    BUILT_IN_SERIES,
    GOLD_QUOTE,
    SAVINGS_BUYBACK,
    SAVINGS_SELL,
    Catalogue,
    SeriesSpec,
)
from tasks.ingest.importing.options import ImportOptions
from tasks.ingest.importing.units import allow_hundredths, is_hundredth_gram_price
from tasks.ingest.parsing.numbers import read_number_column
from tasks.ingest.parsing.table import Table, words_of
from tasks.ingest.parsing.unreadable import UnreadableError

_OF_ANTAM = r"(harga ?)?(emas ?)?(antam ?)?"
# Headers that name a series beyond doubt. "Harga jual" does not: Antam's site means buyback by it.
_HEADERS = {
    "antam_buyback": rf"{_OF_ANTAM}(buy ?back|(jual|beli) ?kembali)( ?antam| ?price)?",
    "usd_idr_sell": r"kurs jual",
    "usd_idr_buy": r"kurs beli",
    "usd_idr_jisdor": r"(kurs )?jisdor",
    "inflation_yoy": r"(data )?inflasi( tahunan)?( yoy| y on y)?|inflation( data| yoy)?",
    "bi_rate": r"bi ?rate|bi 7 ?day ?rr|suku bunga bi",
}
# Words in a file's name or title that say what its price column is.
_TITLES = {
    "gold_futures_close": r"\b(gc f|gold futures|emas berjangka)\b",
    "gold_spot_close": r"\bxau ?usd",
    "antam_buyback": r"\bantam buy\b",
    "usd_idr_jisdor": r"\bjisdor\b",
    "bi_rate": r"\bbi rate\b",
}
# These count only in a file that names none of the above, as "gold and oil" may.
_DRIVER_TITLES = {
    "brent_oil": r"\b(brent|dcoilbrenteu|rbrted?)\b",
    "dollar_index": r"\b(dx y nyb|dxy|dollar index|indeks dol+ar)\b",
    "vix": r"\b(vix|vixcls)\b",
}
# Futures and the broad index are other quantities than the drivers that they are named after.
_OTHER_QUANTITY = re.compile(r"\b(futures|berjangka|broad)\b")
OTHER_MARKET = re.compile(
    r"\b(?!xau ?usd)([a-z]{3,4}(usdt?|eur|jpy|idr)|usd[a-z]{3}|(us|nas|spx?)\d+|silver|perak)\b"
)
# "Sell" and "buy" as a shop means them. Beside a buyback column, either is the selling price.
_COUNTER_HEADERS = {
    "antam_sell": rf"{_OF_ANTAM}(jual|sell|selling)( ?price)?( ?emas)?( ?antam)?",
    "antam_buyback": rf"{_OF_ANTAM}(beli|buy|buying)( ?price)?( ?emas)?( ?antam)?",
}
_PLAIN_PRICE = re.compile(r"harga( dasar)?|(harga )?emas|(harga )?(emas )?antam")
OTHER_BRAND = re.compile(r"\b(ubs|galeri ?24|lotus|pegadaian|emasku|perak|silver)\b")
ANTAM = re.compile(r"\b(antam|logam ?mulia)\b")
_SAVINGS = re.compile(r"\b(tabungan|savings)\b")
# A currency and a weight, in either order.
_UNIT_WORDS = re.compile(
    r"( (dalam|in|rp|idr|rupiah|usd|pct|persen|(per ?)?((1|0 01) ?)?(g|gr|gram)|(per )?oz))+$"
)
_YEAR_ON_YEAR = re.compile(r"\b(y ?on? ?y|year on year|inflasi tahunan)\b")
_OTHER_PERIODS = {
    "monthly inflation": r"\b(m ?(to?|on?) ?m|month (to|on) month|inflasi bulanan)\b",
    "year-to-date inflation": r"\b(y ?to? ?d|year to date|tahun kalender)\b",
}
_ONE_GROUP = re.compile(r"\b(kelompok|inti|core|makanan|food|bergejolak|diatur pemerintah)\b")
_ALL_GROUPS = re.compile(r"\b(umum|general|headline)\b")


def is_driver(spec: SeriesSpec) -> bool:
    """Oil, the dollar index or volatility, unless the user has declared a series of that name."""
    return spec.id in _DRIVER_TITLES and BUILT_IN_SERIES[spec.id] == spec


def series_of_header(header: str, catalogue: Catalogue) -> str | None:
    bare = _bare(header)
    for series, spec in catalogue.items():
        if {header, bare} & {words_of(series), words_of(spec.title)} - {""}:
            return series
    return next((series for series, names in _HEADERS.items() if re.fullmatch(names, bare)), None)


def refuse_other_inflation(table: Table, column: int) -> None:
    """BPS publishes many kinds of inflation in one layout, and only their words differ."""
    labels = words_of(" ".join(cell for cell in table.rows[0] if isinstance(cell, str)))
    title = table.title.replace(words_of(" ".join(table.names)), "")
    # The column's own heading outranks the rows' labels, and those outrank the title.
    texts = (" ".join(table.headings[column]), labels, title)
    kinds = [
        kind
        for words in takewhile(lambda words: not _YEAR_ON_YEAR.search(words), texts)
        for kind, pattern in _OTHER_PERIODS.items()
        if re.search(pattern, words)
    ]
    if any(map(_ONE_GROUP.search, texts)) and not any(map(_ALL_GROUPS.search, texts[:2])):
        kinds.append("the inflation of one group of goods")
    if kinds:
        raise UnreadableError(
            f"its headings say that it holds {kinds[0]}, and inflation_yoy is that of all goods, "
            "year on year. Download the table `Inflasi Tahunan (Y-on-Y)`, or give --force."
        )


def name_antams_sides(
    table: Table, named: dict[int, str], hints: str, options: ImportOptions
) -> dict[int, str]:
    """Find Antam's two prices under plain headers, such as "Jual" and "Beli".

    Such a header counts only if the table has both prices, so that their order can be checked.
    """
    free = {at: _bare(table.headers[at]) for at in table.number_columns if at not in named}
    selling, buying = (
        [at for at, header in free.items() if re.fullmatch(pattern, header)]
        for pattern in _COUNTER_HEADERS.values()
    )
    is_asked_for = options.series in _COUNTER_HEADERS
    if "antam_sell" in named.values() or (OTHER_BRAND.search(hints) and not is_asked_for):
        return {}
    if "antam_buyback" in named.values():
        plain = selling + buying or [at for at in free if _PLAIN_PRICE.fullmatch(free[at])]
        return {plain[0]: "antam_sell"} if len(plain) == 1 else {}
    is_antams = is_asked_for or ANTAM.search(hints)
    if is_antams and len(selling) == len(buying) == 1:
        return {selling[0]: "antam_sell", buying[0]: "antam_buyback"}
    return {}


def name_savings_sides(table: Table, hints: str, options: ImportOptions) -> dict[int, str]:
    """The two prices of Pegadaian's savings, whose own pages name them both ways round.

    The dearer is the selling price. Pegadaian sells bars too, but never by the 0.01 g.
    """
    is_asked_for = options.series in (SAVINGS_SELL, SAVINGS_BUYBACK)
    sides = [
        at
        for at in table.number_columns
        for pattern in (*_COUNTER_HEADERS.values(), _HEADERS["antam_buyback"])
        if re.fullmatch(pattern, _bare(table.headers[at]))
    ]
    if len(sides) != 2 or not (is_asked_for or (not options.series and "pegadaian" in hints)):
        return {}
    plausible, middles = allow_hundredths(BUILT_IN_SERIES[SAVINGS_SELL]), {}
    for at in sides:
        numbers = read_number_column(table.column(at), options.decimal, plausible)
        middles[at] = median([number for number in numbers if number] or [0])
    buyback, selling = sorted(sides, key=middles.__getitem__)
    if is_asked_for or _SAVINGS.search(hints) or is_hundredth_gram_price(middles[selling]):
        return {selling: SAVINGS_SELL, buyback: SAVINGS_BUYBACK}
    return {}


def _bare(header: str) -> str:
    return _UNIT_WORDS.sub("", header, count=1)


def series_in_hints(table: Table, hints: str, catalogue: Catalogue) -> set[str]:
    if is_lbma(table) and not re.search(r"\b(am|silver|platinum|palladium)\b", hints):
        return {"gold_lbma_pm"}
    found = {series for series, pattern in _TITLES.items() if re.search(pattern, hints)}
    found |= {series for series in catalogue if re.search(rf"\b{words_of(series)}\b", hints)}
    found = {series for series in found if not is_driver(catalogue[series])}
    if not found and not _OTHER_QUANTITY.search(hints):
        found = {series for series, pattern in _DRIVER_TITLES.items() if re.search(pattern, hints)}
    if GOLD_QUOTE in found:
        found.discard("gold_spot_close")
    # galeri24_antam_sell holds the words of antam_sell.
    return {series for series in found if not any(series in other for other in found - {series})}


def is_lbma(table: Table) -> bool:
    return {"d", "v 0"} <= set(table.headers)
