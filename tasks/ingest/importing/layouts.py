"""Which column of a table holds which series, and who published it."""

import re
from dataclasses import dataclass, replace

from schemas.series import FILE_SOURCE, Catalogue
from tasks.ingest.parsing.number_column import read_number_column
from tasks.ingest.parsing.options import ImportOptions, UnreadableError
from tasks.ingest.parsing.table import Table, words_of

# Headers that name a series beyond doubt. "Harga jual" does not: Antam's site means buyback by it.
_HEADERS = {
    "antam_buyback": r"(harga )?(antam )?buy ?back( antam| price)?",
    "usd_idr_sell": r"kurs jual",
    "usd_idr_buy": r"kurs beli",
    "usd_idr_jisdor": r"(kurs )?jisdor",
    "inflation_yoy": r"(data )?inflasi( yoy)?|inflation( data| yoy)?",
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
_CLOSES = ("close", "terakhir", "penutupan", "last")
_ASIDES = re.compile(
    r"(open|high|low|adj|vol|volume|tickvol|spread|change|pembukaan|tertinggi|terendah|perubahan"
    r"|dividends|stock splits|is cms locked)\b.*"
)
_BANK_INDONESIA = re.compile(
    r"kurs transaksi usd .*nilai kurs jual|informasi kurs jisdor"
    r"|data inflasi no period|no tanggal bi 7day rr"
)
_KONTAN_LABELS = {"gold": "antam_sell", "buyback": "antam_buyback"}


@dataclass(frozen=True)
class Choice:
    series: str
    # A long table is cut down to the series' own rows.
    table: Table
    column: int
    source: str = FILE_SOURCE


def choose_columns(
    table: Table, name: str, options: ImportOptions, catalogue: Catalogue
) -> list[Choice]:
    hints = f"{words_of(name)} {table.title}"
    if (
        (currency := re.search(r"kurs transaksi ([a-z]{3})\b", table.title))
        and currency[1] != "usd"
        and not options.column
    ):
        raise UnreadableError(
            f"it quotes {currency[1].upper()}, not USD. Export USD, or give --series and --column."
        )
    if by_label := _choose_by_label(table, options, catalogue):
        return by_label
    named = {
        at: series
        for at in table.number_columns
        if (series := _series_of(table.headers[at], catalogue))
    }
    if options.column:
        at = _find_column(table, options.column)
        chosen = {
            at: options.series or named.get(at) or _series_from_hints(table, hints, catalogue)
        }
    elif named and (not options.series or options.series in named.values()):
        chosen = {at: series for at, series in named.items() if options.series in (None, series)}
    else:
        series = options.series or _series_from_hints(table, hints, catalogue)
        chosen = {_find_price_column(table, series, named, catalogue): series}
    if len(set(chosen.values())) < len(chosen):
        raise UnreadableError(
            f"two columns name the same series. Give --column. {_list_columns(table)}"
        )
    return [
        Choice(series, table, at, _publisher(table, hints, series)) for at, series in chosen.items()
    ]


def _is_antam_chart(table: Table) -> bool:
    """Bare pairs of milliseconds and rupiah, as Antam's old chart gave them."""
    return table.headers == ["", ""] and isinstance(table.dates[0], int) and table.dates[0] > 1e12


def _series_of(header: str, catalogue: Catalogue) -> str | None:
    bare = re.sub(r" (rp|idr|usd|pct|persen)( (per )?(g|gr|gram|oz))?$", "", header)
    for series, spec in catalogue.items():
        if {header, bare} & {words_of(series), words_of(spec.title)} - {""}:
            return series
    return next((series for series, names in _HEADERS.items() if re.fullmatch(names, bare)), None)


def _series_from_hints(table: Table, hints: str, catalogue: Catalogue) -> str:
    if _is_lbma(table) and not re.search(r"\b(am|silver|platinum|palladium)\b", hints):
        return "gold_lbma_pm"
    found = {series for series, pattern in _TITLES.items() if re.search(pattern, hints)}
    found |= {series for series in catalogue if re.search(rf"\b{words_of(series)}\b", hints)}
    # galeri24_antam_sell holds the words of antam_sell.
    found = {series for series in found if not any(series in other for other in found - {series})}
    if len(found) != 1:
        raise UnreadableError(
            f"it does not say which series it is. Give --series with one of {', '.join(catalogue)}."
        )
    return found.pop()


def _find_price_column(
    table: Table, series: str, named: dict[int, str], catalogue: Catalogue
) -> int:
    free = [
        at
        for at in table.number_columns
        if at not in named and not _ASIDES.fullmatch(table.headers[at])
    ]
    dollars = ("usd", "v 0") if catalogue[series].unit == "USD/oz" else ()
    for preferred in (_CLOSES, dollars):
        free = [at for at in free if table.headers[at] in preferred] or free
    if len(free) == 1:
        return free[0]
    if not any(table.headers) and len(free) >= 4:
        # MetaTrader writes open, high, low and close, with no header.
        bars = zip(
            *(read_number_column(table.column(at), ".", catalogue[series]) for at in free[:4]),
            strict=True,
        )
        if all(
            bar[1] == max(filter(None, bar)) and bar[2] == min(filter(None, bar))
            for bar in bars
            if all(bar)
        ):
            return free[3]
    raise UnreadableError(
        f"it is unclear which column is {series}. Give --column. {_list_columns(table)}"
    )


def _find_column(table: Table, wanted: str) -> int:
    matches = [
        at for at, header in enumerate(table.headers) if header and header == words_of(wanted)
    ]
    matches = matches or [at for at in range(len(table.headers)) if str(at + 1) == wanted]
    if len(matches) != 1:
        raise UnreadableError(f"--column {wanted} does not name one column. {_list_columns(table)}")
    return matches[0]


def _list_columns(table: Table) -> str:
    listed = (f"{at + 1} {table.headers[at]}".strip() for at in table.number_columns)
    return f"By number or name, its columns of numbers are: {', '.join(listed) or 'none'}."


def _choose_by_label(table: Table, options: ImportOptions, catalogue: Catalogue) -> list[Choice]:
    """A long table names the series in each row."""
    is_kontan = "nama logam" in table.headers
    header = "nama logam" if is_kontan else "series"
    if header not in table.headers:
        return []
    labels = [words_of(cell) for cell in table.column(table.headers.index(header))]
    series_of = _KONTAN_LABELS if is_kontan else {words_of(id): id for id in catalogue}
    choices = []
    for label in dict.fromkeys(labels):
        if (series := series_of.get(label)) and options.series in (None, series):
            rows = [at for at, of in enumerate(labels) if of == label]
            own = replace(
                table, rows=[table.rows[at] for at in rows], dates=[table.dates[at] for at in rows]
            )
            at = (
                _find_column(own, options.column)
                if options.column
                else _find_price_column(own, series, {}, catalogue)
            )
            choices.append(Choice(series, own, at, "kontan" if is_kontan else FILE_SOURCE))
    if not choices:
        raise UnreadableError(
            f"its column {header!r} has no {options.series or 'known series'}. Check --series."
        )
    return choices


def _is_lbma(table: Table) -> bool:
    return {"d", "v 0"} <= set(table.headers)


def _publisher(table: Table, hints: str, series: str) -> str:
    if _BANK_INDONESIA.search(table.title):
        return "bank_indonesia"
    if "nama turunan tahun" in table.headers:
        return "bps"
    if _is_lbma(table):
        return "lbma"
    if series == "gold_futures_close" and "gc f" in hints:
        return "yahoo"
    return "logam_mulia" if series.startswith("antam_") and _is_antam_chart(table) else FILE_SOURCE
