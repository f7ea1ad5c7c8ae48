"""Files, folders and URLs, read in full before anything is stored."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote, urlsplit

from schemas.errors import InputRefusedError
from schemas.settings import Settings
from tasks.ingest.fetching.client import download
from tasks.ingest.importing.column_readings import Understood
from tasks.ingest.importing.options import ImportOptions
from tasks.ingest.importing.understanding import understand
from tasks.ingest.importing.units import UNITS
from tasks.ingest.parsing.reply_errors import SourceError
from tasks.ingest.parsing.size import MAX_FILE_BYTES, read_bytes
from tasks.ingest.parsing.unreadable import UnreadableError

_DATA_SUFFIXES = (
    ".csv",
    ".tsv",
    ".txt",
    ".xlsx",
    ".xls",
    ".json",
    ".jsonl",
    ".html",
    ".htm",
    ".xml",
)


@dataclass(frozen=True)
class ReadFile:
    name: str
    found: Understood
    options: ImportOptions = field(default_factory=ImportOptions)


def read_files(places: Sequence[str], options: ImportOptions, settings: Settings) -> list[ReadFile]:
    """One file that cannot be read refuses them all, and the message names every such file."""
    _check_options(options, settings)
    files, faults = [], []
    for place in places:
        for name, content in _contents(place, settings):
            try:
                found = understand(name, content, options, settings.catalogue)
                files.append(ReadFile(name, found, options))
            except UnreadableError as error:
                faults.append(f"{name}: {error}")
    if faults:
        raise InputRefusedError("Nothing was imported.\n" + "\n".join(faults))
    return files


def _check_options(options: ImportOptions, settings: Settings) -> None:
    if options.series and options.series not in settings.catalogue:
        raise InputRefusedError(
            f"Unknown series {options.series!r}. Choose from {', '.join(settings.catalogue)}, or "
            f"declare it as [series.{options.series}] in emas.toml."
        )
    if options.column_by_series and options.series not in (None, *options.column_by_series):
        raise InputRefusedError(
            f"No --column names {options.series}. With --column SERIES=NAME, leave --series out."
        )
    of_units = [settings.catalogue[options.series].unit] if options.series else list(UNITS)
    units = dict.fromkeys(unit for of in of_units for unit in UNITS.get(of, ()))
    if options.unit and options.unit not in units:
        raise InputRefusedError(
            f"--unit {options.unit} does not fit. Choose from: {', '.join(units) or 'none'}."
        )


def _contents(place: str, settings: Settings) -> Iterator[tuple[str, bytes]]:
    if place.lower().startswith(("http://", "https://")):
        try:
            content = download(place, settings.sources, MAX_FILE_BYTES)
        except SourceError as error:
            remedy = "Check the address, or save the file from a browser and import that."
            raise SourceError(f"Nothing was imported. {error} {remedy}", error.outcome) from None
        # Only the last part is kept: the rest of an address may hold a token.
        yield unquote(urlsplit(place).path.rpartition("/")[2]) or "download", content
        return
    paths = [path := Path(place).expanduser()]
    if path.is_dir():
        paths = [
            file
            for file in sorted(path.iterdir())
            if file.suffix.lower() in _DATA_SUFFIXES and file.is_file() and file.name[0] not in ".~"
        ]
        if not paths:
            raise InputRefusedError(f"{path} holds no file ending in {', '.join(_DATA_SUFFIXES)}.")
    for path in paths:
        yield path.name, read_bytes(path)
