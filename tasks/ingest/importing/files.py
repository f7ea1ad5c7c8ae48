"""Files, folders and URLs, read in full before anything is stored."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote, urlsplit

from schemas.common.addresses import find_secrets, hide_secrets
from schemas.errors import InputRefusedError
from schemas.settings import Settings
from tasks.ingest.fetching.client import download
from tasks.ingest.importing.column_readings import Understood
from tasks.ingest.importing.options import ImportOptions, check_options
from tasks.ingest.importing.understanding import understand
from tasks.ingest.parsing.archives import ARCHIVE_SUFFIXES, DATA_SUFFIXES, is_data_file, unpack
from tasks.ingest.parsing.reply_errors import SourceError
from tasks.ingest.parsing.size import MAX_FILE_BYTES, read_bytes
from tasks.ingest.parsing.unreadable import UnreadableError


@dataclass(frozen=True)
class ReadFile:
    name: str
    found: Understood
    options: ImportOptions = field(default_factory=ImportOptions)


def read_files(places: Sequence[str], options: ImportOptions, settings: Settings) -> list[ReadFile]:
    """One file that cannot be read refuses them all, and the message names every such file."""
    check_options(options, settings.catalogue)
    files, faults = [], []
    for place in places:
        for packed_name, packed in _contents(place, settings):
            try:
                contents = unpack(packed_name, packed)
            except UnreadableError as error:
                faults.append(f"{packed_name}: {error}")
                continue
            for name, content in contents or [(packed_name, packed)]:
                try:
                    found = understand(name, content, options, settings.catalogue)
                    files.append(ReadFile(name, found, options))
                except UnreadableError as error:
                    faults.append(f"{name}: {error}")
    if faults:
        raise InputRefusedError("Nothing was imported.\n" + "\n".join(faults))
    return files


def name_download(url: str) -> str:
    """The last part of an address, without any token."""
    last_part = unquote(urlsplit(url).path.rpartition("/")[2]) or "download"
    return hide_secrets(last_part.encode(errors="replace"), find_secrets(url)).decode()


def _contents(place: str, settings: Settings) -> Iterator[tuple[str, bytes]]:
    if place.lower().startswith(("http://", "https://")):
        try:
            content = download(place, settings.sources, MAX_FILE_BYTES)
        except SourceError as error:
            remedy = "Check the address, or save the file from a browser and import that."
            raise SourceError(f"Nothing was imported. {error} {remedy}", error.outcome) from None
        yield name_download(place), content
        return
    paths = [path := Path(place).expanduser()]
    if path.is_dir():
        paths = [
            file
            for file in sorted(path.iterdir())
            if file.is_file() and is_data_file(file.name, DATA_SUFFIXES + ARCHIVE_SUFFIXES)
        ]
        if not paths:
            raise InputRefusedError(f"{path} holds no file ending in {', '.join(DATA_SUFFIXES)}.")
    for path in paths:
        yield path.name, read_bytes(path)
