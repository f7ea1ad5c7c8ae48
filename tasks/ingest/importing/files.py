"""Reading files, folders and URLs in full before anything is stored, and describing them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from pathlib import Path
from urllib.parse import unquote, urlsplit

from schemas.common.addresses import find_secrets, hide_secrets
from schemas.errors import InputRefusedError
from schemas.readings import Reading
from schemas.series import Catalogue
from schemas.settings import Settings
from tasks.ingest.fetching.client import download
from tasks.ingest.importing.column_readings import Parsed
from tasks.ingest.importing.options import ImportOptions, check_options
from tasks.ingest.importing.reader import parse_file
from tasks.ingest.parsing.files import (
    ARCHIVE_SUFFIXES,
    DATA_SUFFIXES,
    MAX_FILE_BYTES,
    is_data_file,
    read_bytes,
    unpack,
)
from tasks.ingest.parsing.replies import SourceError
from tasks.ingest.parsing.unreadable import UnreadableError


@dataclass(frozen=True)
class ReadFile:
    name: str
    found: Parsed
    options: ImportOptions = field(default_factory=ImportOptions)


def read_files(places: Sequence[str], options: ImportOptions, settings: Settings) -> list[ReadFile]:
    """Read every file. One that cannot be read refuses them all, and each such file is named."""
    check_options(options, settings.catalogue)
    files, faults = [], []
    for place in places:
        for packed_name, packed in _contents(place, settings):
            try:
                contents = unpack(packed_name, packed)
            except UnreadableError as error:
                faults.append(f"{packed_name}: {error}")
                continue
            for name, content in contents:
                try:
                    found = parse_file(name, content, options, settings.catalogue)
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


def describe_file(file: ReadFile, catalogue: Catalogue) -> Iterator[str]:
    yield from file.found.notes
    by_series = values_by_series(file.found.readings)
    sources = {reading.series: reading.source for reading in file.found.readings}
    for series, values in by_series.items():
        first, last, spec = min(values), max(values), catalogue[series]
        if spec.is_intraday:
            bars = sorted((r.stamp, r.value) for r in file.found.readings if r.series == series)
            ends = (f"{value:,.10g} at {at:%Y-%m-%d %H:%M}" for at, value in (bars[0], bars[-1]))
            extent = f"{len(bars):,} bars, from {' to '.join(ends)}"
        else:
            extent = (
                f"{len(values):,} dates, from {values[first]:,.10g} on {first} to "
                f"{values[last]:,.10g} on {last}; mean {sum(values.values()) / len(values):,.2f}"
            )
        yield f"{series} ({spec.unit}, source {sources[series]}): {extent}"
        if spec.calendar == "monthly" and (missing := _missing_months(values)):
            more = f" and {len(missing) - 12} more" if len(missing) > 12 else ""
            yield f"warning: {series} is missing {', '.join(missing[:12])}{more}"
    if "bi_7day_repo" in by_series and "bi_rate" in by_series:
        decisions = by_series["bi_7day_repo"] | by_series["bi_rate"]
        yield (
            f"{len(decisions)} decisions from {min(decisions)}; those before the seven-day rate "
            "became the policy rate are kept apart"
        )


def values_by_series(readings: Sequence[Reading]) -> dict[str, dict[date, float]]:
    by_series: dict[str, dict[date, float]] = defaultdict(dict)
    for reading in sorted(readings, key=lambda r: (r.series, r.stamp or datetime.min)):
        by_series[reading.series][reading.date] = reading.value
    return by_series


def _missing_months(values: dict[date, float]) -> list[str]:
    months = {12 * day.year + day.month - 1 for day in values}
    return [
        f"{n // 12}-{n % 12 + 1:02}" for n in range(min(months), max(months)) if n not in months
    ]
