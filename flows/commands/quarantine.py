"""`emas quarantine`."""

from typing import Annotated

import typer

from flows.commands.options import OutputFormat
from flows.commands.output import Format, print_records
from schemas.home import Home


def quarantine(
    release: Annotated[
        list[int] | None, typer.Option(metavar="ID", help="Accept a row as true.")
    ] = None,
    dismiss: Annotated[
        list[int] | None, typer.Option(metavar="ID", help="Confirm a row is wrong.")
    ] = None,
    format: OutputFormat = Format.TABLE,
) -> None:
    """List, release or dismiss the rows that were held back.

    Both flags can be given several times.
    """
    from warehouse.published import open_published
    from warehouse.queries import read_quarantine

    home = Home.locate()
    if release or dismiss:
        _review(home, release or [], dismiss or [])
        return
    with open_published(home) as warehouse:
        rows = read_quarantine(warehouse)
    print_records(rows, format, "Nothing is in quarantine.")


def _review(home: Home, release: list[int], dismiss: list[int]) -> None:
    from schemas.settings import load_settings
    from tasks.ingest.quality.intake import release_rows
    from warehouse.quarantine import resolve_quarantined
    from warehouse.writer import open_writer

    settings = load_settings(home)
    with open_writer(home, settings) as writer:
        with writer.transaction():
            for quarantine_id in dismiss:
                resolve_quarantined(writer, quarantine_id, "dismissed")
            if release:
                release_rows(writer, settings.catalogue, release)
        writer.publish()
    print(f"Released {len(release)} and dismissed {len(dismiss)}.")
