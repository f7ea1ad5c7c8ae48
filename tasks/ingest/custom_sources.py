"""The user's own sources, from `[sources.custom.NAME]`, and their place among the built-in ones.

A custom source is asked like any other, and its reply is read as `emas import` reads a file.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import datetime

from schemas.common.names import warn_once
from schemas.common.new_york import last_closed_day
from schemas.errors import InputRefusedError
from schemas.readings import BadRow, Reading, Row
from schemas.series import NIGHT_CLOSES, Catalogue, SeriesSpec
from schemas.settings import Settings
from schemas.source_settings import CustomSource
from tasks.ingest.fetching.contract import RequestContext, Source, fetch_page
from tasks.ingest.importing.files import name_download
from tasks.ingest.importing.loading import check_against_warehouse
from tasks.ingest.importing.options import ImportOptions, check_options, read_zone_flag
from tasks.ingest.importing.reader import parse_file
from tasks.ingest.importing.series_names import is_driver
from tasks.ingest.parsing.replies import SourceError, parser
from tasks.ingest.parsing.unreadable import UnreadableError
from tasks.ingest.publishers.registry import CHAINS, SOURCES
from warehouse.connection import Warehouse


def list_sources(settings: Settings) -> dict[str, Source]:
    """Every built-in and custom source by name, whether or not it is enabled."""
    custom = {name: _define_source(name, settings) for name in settings.sources.custom}
    return {**SOURCES, **custom}


def list_chains(
    settings: Settings, stored: Iterable[tuple[str, str]] = ()
) -> dict[str, tuple[Source, ...]]:
    """The built-in chains, with each custom source at the end of the chain of its series.

    `stored` pairs each series with the sources that have given it. That is how the series of a
    custom source are known if its settings name none. A source whose series are in several chains
    joins them into one, so that it is asked after all of their routes.
    """
    chains, stored = dict(CHAINS), sorted(stored)
    for name in settings.sources.custom:
        source = _define_source(name, settings)
        if not source.series:
            given = tuple(id for id, of in stored if of == name and id in settings.catalogue)
            source = replace(source, series=given)
        joined = [
            title
            for title, chain in chains.items()
            if any(set(route.series) & set(source.series) for route in chain)
        ]
        routes = [route for title in joined for route in chains.pop(title)]
        chains[" and ".join(joined) or f"custom {name}"] = (*routes, source)
    return chains


def _define_source(name: str, settings: Settings) -> Source:
    table, catalogue = settings.sources.custom[name], settings.catalogue
    try:
        if name in SOURCES:
            raise InputRefusedError("A built-in source has that name. Choose another.")
        options = _read_options(table, catalogue)
    except InputRefusedError as error:
        raise InputRefusedError(f"Bad setting in [sources.custom.{name}]: {error}") from None
    # As for any file, its name may say which series it holds.
    file_name = name_download(table.url)

    @parser
    def parse(content: bytes, received_at: datetime) -> list[Row]:
        try:
            found = parse_file(file_name, content, options, catalogue)
        except UnreadableError as error:
            raise SourceError(f"The reply cannot be read: {error}") from error
        for note in found.notes:
            if note.startswith("warning: "):
                warn_once(f"{name}: {note}")
        final = [r for r in found.readings if _is_final(r, catalogue[r.series], received_at)]
        rows: list[Row] = [*final, *found.bad_rows]
        return [_credit(row, name) for row in rows]

    def verify(warehouse: Warehouse, readings: Sequence[Reading]) -> None:
        try:
            check_against_warehouse(warehouse, catalogue, readings, options)
        except UnreadableError as error:
            raise SourceError(f"Nothing of it is stored: {error}") from error

    series = tuple(table.columns) or tuple(filter(None, [table.series]))
    return Source(
        name,
        name,
        series,
        fetch_page(""),
        parse,
        is_wanted=_lacks_newest_value,
        has_every_series=bool(series),
        is_custom=True,
        verify=verify,
    )


def _read_options(table: CustomSource, catalogue: Catalogue) -> ImportOptions:
    options = ImportOptions(
        **table.model_dump(exclude={"url", "enabled", "columns", "zone", "force"}),
        column_by_series=table.columns,
        zone=None if table.zone is None else read_zone_flag(table.zone),
        is_forced=table.force,
    )
    check_options(options, catalogue)
    return options


def _is_final(reading: Reading, spec: SeriesSpec, received_at: datetime) -> bool:
    """A live file may end in an unfinished bar, or in a placeholder for the next price."""
    if spec.id in NIGHT_CLOSES or is_driver(spec):
        return reading.date <= last_closed_day(received_at)
    if spec.leader:
        return spec.released_at(reading.date) <= received_at
    # A date further ahead is a mistake, and goes to quarantine.
    return (reading.date - received_at.date()).days != 1


def _credit(row: Row, name: str) -> Row:
    """The importer credits `file`, or the publisher whose layout it knows."""
    if isinstance(row, BadRow):
        return replace(row, source=name, reading=row.reading and replace(row.reading, source=name))
    return replace(row, source=name)


def _lacks_newest_value(context: RequestContext) -> bool:
    """Whether the routes before it, although they answered, left a due value out."""
    specs = [context.collection.catalogue[id] for id in context.series]
    return not specs or any(
        spec.is_daily and spec.last_due(context.now) not in context.known_dates(spec.id)
        for spec in specs
    )
