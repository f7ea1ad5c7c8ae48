"""Reading the kept replies again, with today's parsers."""

import zlib
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta

from schemas.readings import BadRow, Reading, split_rows
from schemas.series import GOLD_QUOTE
from schemas.settings import Settings
from tasks.ingest.custom_sources import list_sources
from tasks.ingest.fetching.archive import KeptReply, list_replies
from tasks.ingest.fetching.loading import Batch
from tasks.ingest.parsing.replies import SourceError
from warehouse.observations import read_values_ever_stored
from warehouse.writer import Writer

_Key = tuple[str, date, str]
# Values are stored as of the end of a source's turn, a little after the reply that held them.
_SAME_COLLECTION = timedelta(minutes=10)


@dataclass
class ReparseResult:
    replies: int = 0
    added: int = 0
    revised: int = 0
    quarantined: int = 0
    unreadable: list[tuple[KeptReply, str]] = field(default_factory=list)


def reparse(
    writer: Writer, settings: Settings, now: datetime, only: str | None = None
) -> ReparseResult:
    """Store what the newest reply for each date says, unless the warehouse has moved past it."""
    result, sources = ReparseResult(), list_sources(settings)
    newest: dict[_Key, tuple[Reading, datetime]] = {}
    bad_rows: list[BadRow] = []
    # Intake knows a quote by its minute, and never revises one.
    quotes: list[Reading] = []
    for reply in list_replies(writer.home.raw_replies):
        source = sources.get(reply.source)
        if source is None or only not in (None, source.name):
            continue
        result.replies += 1
        try:
            readings, unread = split_rows(source.parse(reply.read(), reply.received_at))
            source.verify(writer, readings)
        except (SourceError, OSError, EOFError, zlib.error) as error:
            result.unreadable.append((reply, str(error)))
            continue
        bad_rows += unread
        for reading in readings:
            key = (reading.series, reading.date, reading.source)
            if reading.series == GOLD_QUOTE:
                quotes.append(reading)
            elif key not in newest or not _is_older(reading, newest[key][0]):
                newest[key] = (reading, reply.received_at)

    stored, wanted = read_values_ever_stored(writer), list(dict.fromkeys(quotes))
    for key, (reading, received_at) in newest.items():
        if key not in stored:
            wanted.append(reading)
            continue
        is_superseded = max(stored[key].values()) > received_at + _SAME_COLLECTION
        if reading.value not in stored[key] and not is_superseded:
            # Without its stamp it counts as a correction, which is known only from now.
            wanted.append(replace(reading, stamp=None))
    batch = Batch(writer, settings, now, wanted)
    with writer.transaction():
        admission, _ = batch.load("reparse", wanted, bad_rows, now)
        batch.accept_confirmed()
    result.added, result.revised = admission.added.total(), admission.revised.total()
    result.quarantined = len(admission.quarantined)
    return result


def _is_older(reading: Reading, other: Reading) -> bool:
    return bool(reading.stamp and other.stamp and reading.stamp < other.stamp)
