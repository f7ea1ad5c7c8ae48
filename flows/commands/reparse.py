"""`emas reparse`."""

import sys
from typing import Annotated

import typer

from flows.commands.output import plain_text
from schemas.common.clock import now
from schemas.errors import InputRefusedError
from schemas.home import Home

_MAX_FAULTS_SHOWN = 10


def reparse(
    source: Annotated[
        str | None, typer.Option(help="Only this source, as `emas status` names it.")
    ] = None,
) -> None:
    """Read the kept replies again, after fixing a parser or a custom source."""
    from schemas.settings import load_settings
    from tasks.ingest.custom_sources import list_sources
    from tasks.ingest.fetching.archive import list_replies
    from tasks.ingest.reparse import reparse as read_again
    from warehouse.writer import open_writer

    home = Home.locate()
    settings = load_settings(home)
    if source not in (None, *(known := list_sources(settings))):
        raise InputRefusedError(f"Unknown source {source!r}. Choose from {', '.join(known)}.")
    if not list_replies(home.raw_replies):
        print(f"No replies are kept in {home.raw_replies}. `emas run` collects them.")
        return
    with open_writer(home, settings) as writer:
        result = read_again(writer, settings, now(), source)
        writer.publish()
    for reply, cause in result.unreadable[-_MAX_FAULTS_SHOWN:]:
        print(plain_text(f"{reply.path}: {cause}"), file=sys.stderr)
    print(
        f"Read {result.replies:,} replies, {len(result.unreadable):,} of them unreadable. "
        f"Stored {result.added:,} values, {result.revised:,} of them corrections, and "
        f"quarantined {result.quarantined:,}."
    )
