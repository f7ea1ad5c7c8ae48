"""From one file's bytes to its readings, bad rows and notes. Nothing is stored here."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from schemas.common.clock import now
from schemas.readings import Row, split_rows
from schemas.series import Catalogue, select_unwanted
from tasks.ingest.importing.column_readings import Parsed, read_series
from tasks.ingest.importing.layouts import choose_columns
from tasks.ingest.importing.options import ImportOptions
from tasks.ingest.importing.row_filters import keep_matching_rows, list_common_brands
from tasks.ingest.importing.series_names import ANTAM, OTHER_BRAND
from tasks.ingest.importing.swapped_columns import OTHER_SIDE, check_sides
from tasks.ingest.parsing.files import unpack
from tasks.ingest.parsing.grids import decode, is_workbook, read_grids
from tasks.ingest.parsing.replies import SourceError
from tasks.ingest.parsing.table import Table, choose_table, words_of
from tasks.ingest.parsing.unreadable import UnreadableError
from tasks.ingest.publishers import logam_mulia
from tasks.ingest.publishers.registry import SOURCES

# A page or reply that a source's own parser knows, by a sign that it carries.
_SOURCE_SIGNS = {
    "kontan": r"kol-konten3-1",
    "logam_mulia": r"Harga Dasar|valBasePrice|Harga Jual Emas|Harga Buyback ?:|"
    r"(?s:Emas Fisik.{0,2000}?/ ?gr)",
    "bi_kurs_service": r"_subkurslokal\b",
    "bi_jisdor_service": r"_subkursasing\b",
    "bi_kurs_page": r"\$txtFrom",
    "bi_jisdor_page": r'action="[^"]*jisdor|<title>[^<]*JISDOR',
    "wgc_lbma_pm": r'"chartData"',
    "yahoo": r'"indicators"',
    "galeri24": r'"vendorCode"',
}


def parse_file(name: str, content: bytes, options: ImportOptions, catalogue: Catalogue) -> Parsed:
    """Read a file's bytes into readings. Its `name` may say which series it holds.

    Raises UnreadableError, and nothing else, whatever the bytes.
    """
    if len(files := unpack(name, content)) > 1:
        raise UnreadableError(
            f"it is an archive of {len(files)} data files. Unpack it, and choose one."
        )
    name, content = files[0]
    if not is_workbook(content) and (found := _read_as_source(decode(content), options, catalogue)):
        return found
    sheet, whole = choose_table(read_grids(content), options.sheet)
    table = keep_matching_rows(whole, options.where)
    name = _add_labels(f"{name} {sheet}", table, options)
    found, choices = Parsed(), choose_columns(table, name, options, catalogue)
    for choice in choices:
        try:
            found.add(read_series(choice, catalogue[choice.series], options))
        except UnreadableError as error:
            if not choice.is_extra:
                raise
            found.notes.append(f"warning: {choice.series} is left out: {error}")
    if not options.is_forced:
        check_sides(found, choices)
        _check_side_left_out(table, name, options, catalogue)
    taken = {id(row) for choice in choices for row in choice.table.rows}
    if others := len(whole.rows) - len(taken):
        found.notes.append(f"{others:,} row(s) left out: of another weight, product or series")
    used = {choice.column for choice in choices}
    if unused := [
        table.headers[at] or str(at + 1) for at in choices[0].table.number_columns if at not in used
    ]:
        found.notes.append(f"columns not read: {', '.join(unused)}")
    return found


def _add_labels(name: str, table: Table, options: ImportOptions) -> str:
    """The rows' own brand says more about their series than the file's name does."""
    labels = words_of(" ".join([*options.where.values(), *list_common_brands(table)]))
    if OTHER_BRAND.search(labels) and not ANTAM.search(labels):
        name = ANTAM.sub("", words_of(name))
    return f"{name} {labels}"


def _check_side_left_out(
    table: Table, name: str, options: ImportOptions, catalogue: Catalogue
) -> None:
    """--series may pick one of two swapped columns, so both are read, for this check alone."""
    if options.series not in OTHER_SIDE or options.names_columns:
        return
    both, choices = Parsed(), []
    # A fault of the other column is no reason to refuse this one.
    with suppress(UnreadableError):
        for series in (options.series, OTHER_SIDE[options.series]):
            for choice in choose_columns(table, name, replace(options, series=series), catalogue):
                both.add(read_series(choice, catalogue[series], options))
                choices.append(choice)
    check_sides(both, choices)


def _read_as_source(text: str, options: ImportOptions, catalogue: Catalogue) -> Parsed | None:
    # A typed table may use the same words as Antam's page, but never its list of bars.
    is_page = text.lstrip().startswith(("<", "{")) or "Emas Batangan" in text
    if options.names_columns or options.where or not is_page:
        return None
    name = next((name for name, sign in _SOURCE_SIGNS.items() if re.search(sign, text)), None)
    if name is None:
        return None
    try:
        readings, bad_rows = split_rows(_parse_page(name, text.encode("utf-8", "replace"), options))
    except SourceError as error:
        raise UnreadableError(f"it looks like a page of {name}. {error}") from None
    # A series that the user declared under a built-in id is not the one that the page means.
    ids = {options.series} if options.series else set(catalogue)
    ids -= select_unwanted(catalogue, in_use=catalogue)
    if not (wanted := [reading for reading in readings if reading.series in ids]):
        raise UnreadableError(
            f"this page of {name} holds no {options.series or 'prices'}. Check it."
        )
    bad_rows = [row for row in bad_rows if row.series in ids]
    notes = [f"it is read as a page of {name}", *_warn_of_unused_flags(options)]
    return Parsed(wanted, bad_rows, notes=notes)


def _parse_page(source: str, content: bytes, options: ImportOptions) -> Sequence[Row]:
    if source == logam_mulia.SOURCE.name:
        is_buyback = options.series == "antam_buyback"
        return logam_mulia.parse_page(content, is_buyback_expected=is_buyback)
    return SOURCES[source].parse(content, now())


def _warn_of_unused_flags(options: ImportOptions) -> list[str]:
    flags = {
        "--dates": options.dates,
        "--decimal": options.decimal,
        "--unit": options.unit,
        "--zone": options.zone,
        "--shift-days": options.shift_days,
    }
    given = ", ".join(flag for flag, value in flags.items() if value)
    remedy = "To apply that, save its prices as a table."
    return [f"warning: {given} had no effect on such a page. {remedy}"] if given else []
