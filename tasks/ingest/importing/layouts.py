"""Which column of a table holds which series, and who published it."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace

from schemas.series import BAR_UNIT, FILE_SOURCE, GOLD_QUOTE, Catalogue
from tasks.ingest.importing.bars import are_bars
from tasks.ingest.importing.options import ImportOptions
from tasks.ingest.importing.row_filters import advise_filter, find_weight_column, keep_own_weight
from tasks.ingest.importing.series_names import (
    OTHER_BRAND,
    OTHER_MARKET,
    is_driver,
    is_lbma,
    name_antams_sides,
    name_savings_sides,
    series_in_hints,
    series_of_header,
)
from tasks.ingest.parsing.numbers import read_number_column
from tasks.ingest.parsing.table import Table, show_row, words_of
from tasks.ingest.parsing.unreadable import UnreadableError

_ONE_GRAM = re.compile(r"(harga )?(emas )?(antam )?1 ?(g|gr|gram)|harga dasar")
_CLOSES = ("close", "terakhir", "penutupan", "last")
_ASIDES = re.compile(
    r"(open|high|low|adj|vol|volume|tick ?vol(ume)?|real volume|spread|change|pembukaan"
    r"|tertinggi|terendah|perubahan|dividends|stock splits|is cms locked)\b.*"
)
_BANK_INDONESIA = re.compile(
    r"kurs transaksi usd .*nilai kurs jual|informasi kurs jisdor"
    r"|data inflasi no period|no tanggal bi 7day rr"
)
_FUTURES = re.compile(r"\b(futures|berjangka|comex)\b")
_YAHOO_SYMBOLS = {"gold_futures_close": "gc f", "dollar_index": "dx y nyb"}
_KONTAN_LABELS = {"gold": "antam_sell", "buyback": "antam_buyback"}


@dataclass(frozen=True)
class Choice:
    series: str
    # A long table is cut down to the series' own rows.
    table: Table
    column: int
    source: str = FILE_SOURCE
    # The words of the file's name and title.
    hints: str = ""
    # The weight that the prices are for, where the table has a column of weights.
    grams: float = 1
    # Nobody asked for it, and the file has another series: a fault here does not refuse that one.
    is_extra: bool = False


def choose_columns(
    table: Table, name: str, options: ImportOptions, catalogue: Catalogue
) -> list[Choice]:
    hints = f"{words_of(name)} {table.title}"
    if (
        (currency := re.search(r"kurs transaksi ([a-z]{3})\b", table.title))
        and currency[1] != "usd"
        and not options.names_columns
    ):
        raise UnreadableError(
            f"it quotes {currency[1].upper()}, not USD. Export USD, or give --series and --column."
        )
    if options.column_by_series:
        choices = [
            Choice(series, table, at, _publisher(table, hints, series))
            for series, wanted in options.column_by_series.items()
            for at in [_find_column(table, wanted)]
            if options.series in (None, series)
        ]
        if len({choice.column for choice in choices}) < len(choices):
            raise UnreadableError("--column gives one column to two series. Give each its own.")
    else:
        choices = _choose_by_label(table, options, catalogue) or _choose_by_header(
            table, hints, options, catalogue
        )
    return [
        replace(choice, table=own, hints=hints, grams=grams)
        for choice in choices
        for own, grams in [
            keep_own_weight(choice.table, catalogue[choice.series], options.names_columns)
        ]
    ]


def _choose_by_header(
    table: Table, hints: str, options: ImportOptions, catalogue: Catalogue
) -> list[Choice]:
    named = {
        at: series
        for at in table.number_columns
        if (series := series_of_header(table.headers[at], catalogue))
    }
    if OTHER_BRAND.search(hints) and "antam" not in hints and not options.series:
        named = {at: series for at, series in named.items() if series != "antam_buyback"}
    if savings := name_savings_sides(table, hints, options):
        named |= savings
    known = named | ({} if savings else name_antams_sides(table, named, hints, options))
    drivers = {at for at, series in named.items() if is_driver(catalogue[series])}
    if options.column:
        at = _find_column(table, options.column)
        series = options.series or named.get(at) or _find_series(table, hints, options, catalogue)
        chosen = {at: series}
    elif known and options.series in (None, *known.values()):
        chosen = {at: series for at, series in known.items() if options.series in (None, series)}
        if not options.series and drivers == known.keys():
            # The drivers may stand beside a price that only the file's name explains.
            with suppress(UnreadableError):
                series = _find_series(table, hints, options, catalogue)
                if series not in chosen.values():
                    chosen[_find_price_column(table, series, named, catalogue)] = series
    else:
        series = options.series or _find_series(table, hints, options, catalogue)
        chosen = {_find_price_column(table, series, named, catalogue): series}
    if len(set(chosen.values())) < len(chosen):
        raise UnreadableError(
            f"two columns name the same series. Give --column. {_list_columns(table)}"
        )
    extras = drivers | (known.keys() - named.keys())
    extras = extras if chosen.keys() - extras else set()
    return [
        Choice(series, table, at, _publisher(table, hints, series), is_extra=at in extras)
        for at, series in sorted(chosen.items())
    ]


def _is_antam_chart(table: Table) -> bool:
    """Bare pairs of milliseconds and rupiah, as Antam's old chart gave them."""
    stamps = (re.fullmatch(r"\d{13}(\.0)?", str(cell)) for cell in table.dates[:5])
    return table.headers == ["", ""] and any(stamps)


def _find_series(table: Table, hints: str, options: ImportOptions, catalogue: Catalogue) -> str:
    """The series of a table whose headers name none."""
    found = series_in_hints(table, hints, catalogue)
    is_spot = found == {"gold_spot_close"}
    # A shop's prices may be gathered hourly too, but only a market's bars have a Close column.
    is_market = options.zone or set(table.headers) & {*_CLOSES, ""}
    may_be_spot = is_spot or (is_market and not found and not OTHER_MARKET.search(hints))
    if may_be_spot and are_bars(table.read_dates(options.dates, is_daily=True), hints, options):
        if _FUTURES.search(hints):
            return "gold_futures_close"
        if is_spot or options.zone:
            return GOLD_QUOTE
        raise UnreadableError(
            "it holds hourly bars, and does not say of what. Give --zone with the time zone of "
            f"their times, such as Europe/Athens, and --series {GOLD_QUOTE} if they are spot gold."
        )
    if len(found) != 1:
        usual = ", ".join(id for id, spec in catalogue.items() if spec.unit != BAR_UNIT)
        remedies = [f"Give --series with one of {usual}.", advise_filter(table)]
        raise UnreadableError(
            f"it does not say which series it is. {' '.join(filter(None, remedies))}"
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
    if catalogue[series].is_shop_price:
        weights = find_weight_column(table)
        free = [at for at in free if at != weights]
    if catalogue[series].unit == "IDR/g":
        free = [at for at in free if _ONE_GRAM.fullmatch(table.headers[at])] or free
    if not free and not named:
        raise UnreadableError(
            f"it has no column of prices for {series}; its first row is "
            f"{show_row(table.rows[0])!r}. Add one, or give --column. {_list_columns(table)}"
        )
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
    if (at := table.find_column(wanted)) is None:
        hint = " Before an = must stand a series, such as antam_sell." if "=" in wanted else ""
        raise UnreadableError(
            f"--column {wanted} does not name one column.{hint} {_list_columns(table)}"
        )
    return at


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
            own = table.only_rows([of == label for of in labels])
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


def _publisher(table: Table, hints: str, series: str) -> str:
    if _BANK_INDONESIA.search(table.title):
        return "bank_indonesia"
    if "nama turunan tahun" in table.headers:
        return "bps"
    if is_lbma(table):
        return "lbma"
    if series in _YAHOO_SYMBOLS and _YAHOO_SYMBOLS[series] in hints:
        return "yahoo"
    return "logam_mulia" if series.startswith("antam_") and _is_antam_chart(table) else FILE_SOURCE
