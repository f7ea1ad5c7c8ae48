"""What every source provides, and the visit through which it asks its site."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence, Set
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import cached_property
from pathlib import Path
from threading import Event

from schemas.readings import Reading
from schemas.source_settings import SourceSettings
from tasks.ingest.fetching.archive import keep
from tasks.ingest.fetching.client import Client, Fields, Pace
from tasks.ingest.fetching.windows import Backlog, Window, plan_windows


@dataclass(frozen=True)
class Source:
    name: str
    # Its table in the settings, and the `source` of its readings.
    site: str
    series: tuple[str, ...]
    # Makes the requests. The visit keeps and parses each reply.
    fetch: Callable[["Visit"], None]
    # A pure function of a reply and when it arrived, so that a kept reply can be read again.
    parse: Callable[[bytes, datetime], list[Reading]]
    backlog: Backlog | None = None
    # Whether it has something to add even though an earlier source of its chain has answered.
    is_wanted: Callable[["Visit"], bool] = lambda visit: False
    # The part of a reply that tells it from another.
    identify: Callable[[bytes], bytes] = lambda content: content
    is_retried: bool = True
    # True if a sound reply may hold no value, as a spot quote far from the close does.
    may_be_empty: bool = False


@dataclass
class Round:
    """What the sources of one collection share. It holds no connection to the warehouse."""

    settings: SourceSettings
    stored_dates: Mapping[tuple[str, str], Set[date]]
    raw_replies: Path
    clock: Callable[[], datetime]
    is_online: Event = field(default_factory=Event)

    def __post_init__(self) -> None:
        self.paces = {site: Pace() for site in self.settings.sites}
        # Each chain adds to series of its own, so threads never share a set.
        self.fetched_dates: dict[str, set[date]] = defaultdict(set)


@dataclass(frozen=True)
class Page:
    content: bytes
    readings: list[Reading]


class Visit:
    """One source's turn in one collection: what it may ask, and what it has got so far."""

    def __init__(self, source: Source, round: Round) -> None:
        self.source, self.round = source, round
        self.now = round.clock()
        self.readings: list[Reading] = []

    @cached_property
    def client(self) -> Client:
        settings = self.round.settings
        if not self.source.is_retried:
            settings = settings.model_copy(update={"retries": 0})
        return Client(settings, self.round.paces[self.source.site], self.round.is_online)

    def own_dates(self, *series: str) -> set[date]:
        """What earlier runs stored from this site, for the given series or else the source's."""
        keys = [(id, self.source.site) for id in series or self.source.series]
        return {day for key in keys for day in self.round.stored_dates.get(key, ())}

    def known_dates(self, series: str) -> set[date]:
        """From any source, in this collection or an earlier one."""
        stored = (days for (id, _), days in self.round.stored_dates.items() if id == series)
        return self.round.fetched_dates[series].union(*stored)

    def windows(self, *series: str) -> list[Window]:
        if self.source.backlog is None:
            return []
        earliest = self.round.settings.history_start
        return plan_windows(self.source.backlog, self.own_dates(*series), earliest, self.now.date())

    def read(self, path: str, query: Fields | None = None, form: Fields | None = None) -> Page:
        """Ask, keep the reply and parse it. Its readings are stored even if a later one fails."""
        url = self.round.settings.sites[self.source.site].base_url + path
        content = self.client.request(url, query, form)
        received_at = self.round.clock()
        identity = self.source.identify(content)
        keep(self.round.raw_replies / self.source.name, content, identity, received_at)
        readings = self.source.parse(content, received_at)
        self.readings += readings
        for reading in readings:
            self.round.fetched_dates[reading.series].add(reading.date)
        return Page(content, readings)

    def read_windows(self, read: Callable[[Window], Page]) -> None:
        for window in self.windows():
            if not _reaches(read(window).readings, window) and window.is_before_stored:
                return


def _reaches(readings: Sequence[Reading], window: Window) -> bool:
    return any(window.first <= reading.date <= window.last for reading in readings)
