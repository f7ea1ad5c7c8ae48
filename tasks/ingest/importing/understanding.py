"""From one file's bytes to what emas understands of it. Nothing is stored here."""

import re

from schemas.clock import now
from schemas.series import Catalogue
from tasks.ingest.importing.column_readings import Understood, read_series
from tasks.ingest.importing.layouts import choose_columns
from tasks.ingest.parsing.grids import decode, read_grids
from tasks.ingest.parsing.options import ImportOptions, UnreadableError
from tasks.ingest.parsing.reply_errors import SourceError
from tasks.ingest.parsing.table import choose_table
from tasks.ingest.parsing.workbook import is_workbook
from tasks.ingest.publishers.registry import SOURCES

# A page or reply that a source's own parser knows, by a sign that it carries.
_SOURCE_SIGNS = {
    "kontan": r"kol-konten3-1",
    "logam_mulia": r"Harga Dasar|valBasePrice|Harga Jual Emas|Harga Buyback ?:",
    "bi_kurs_service": r"_subkurslokal\b",
    "bi_jisdor_service": r"_subkursasing\b",
    "bi_kurs_page": r"\$txtFrom",
    "bi_jisdor_page": r'action="[^"]*jisdor|<title>[^<]*JISDOR',
    "wgc_lbma_pm": r'"chartData"',
    "yahoo": r'"indicators"',
    "galeri24": r'"vendorCode"',
}


def understand(
    name: str, content: bytes, options: ImportOptions, catalogue: Catalogue
) -> Understood:
    """Raises UnreadableError, and nothing else, whatever the bytes."""
    if not is_workbook(content) and (found := _read_as_source(decode(content), options)):
        return found
    sheet, table = choose_table(read_grids(content), options.sheet)
    found, choices = Understood(), choose_columns(table, f"{name} {sheet}", options, catalogue)
    for choice in choices:
        read_series(choice, catalogue[choice.series], options, found)
    used = {choice.column for choice in choices}
    if unused := [
        table.headers[at] or str(at + 1) for at in table.number_columns if at not in used
    ]:
        found.notes.append(f"columns not read: {', '.join(unused)}")
    return found


def _read_as_source(text: str, options: ImportOptions) -> Understood | None:
    # A typed table may use the same words as Antam's page, but never its list of bars.
    if options.column or not (text.lstrip().startswith(("<", "{")) or "Emas Batangan" in text):
        return None
    name = next((name for name, sign in _SOURCE_SIGNS.items() if re.search(sign, text)), None)
    if name is None:
        return None
    try:
        readings = SOURCES[name].parse(text.encode("utf-8", "replace"), now())
    except SourceError as error:
        raise UnreadableError(f"it looks like a page of {name}. {error}") from None
    if not (
        wanted := [reading for reading in readings if options.series in (None, reading.series)]
    ):
        raise UnreadableError(
            f"this page of {name} holds no {options.series or 'prices'}. Check it."
        )
    return Understood(wanted, notes=[f"it is read as a page of {name}"])
