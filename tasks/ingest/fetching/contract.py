"""What every source provides, and the context through which it asks its site."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence, Set
from dataclasses import dataclass, field
from datetime import date, datetime, time
from functools import cached_property
from pathlib import Path
from threading import Event

from schemas.common.addresses import find_secrets, hide_secrets
from schemas.readings import BadRow, Reading, Row, split_rows
from schemas.series import BUILT_IN_SERIES, Catalogue
from schemas.source_settings import SourceSettings
from tasks.ingest.fetching.archive import keep
from tasks.ingest.fetching.client import Client, Fields, Pace
from tasks.ingest.fetching.windows import Backlog, Window, plan_windows
from warehouse.connection import Warehouse
from warehouse.source_history import SourceHistory


@dataclass(frozen=True)
class Source:
    name: str
    # Its table in the settings, and the `source` of its readings.
    site: str
    # What it is asked for and judged on. A reply may hold other series too, which are kept.
    series: tuple[str, ...]
    # Makes the requests. The context keeps and parses each reply.
    fetch: Callable[["RequestContext"], object]
    # A pure function of a reply and when it arrived, so that a kept reply can be read again.
    parse: Callable[[bytes, datetime], Sequence[Row]]
    backlog: Backlog | None = None
    # Whether it has something to add even though an earlier source of its chain has answered.
    is_wanted: Callable[["RequestContext"], bool] = lambda context: False
    # True for the one source that is asked daily to check those above it in its chain.
    is_second_opinion: bool = False
    # The part of a reply that tells it from another.
    identify: Callable[[bytes], bytes] = lambda content: content
    is_retried: bool = True
    # True if a sound reply may hold no value, as a spot quote far from the close does.
    may_be_empty: bool = False
    # False if one of its series is enough for a sound reply, as when a shop may sell out.
    has_every_series: bool = True
    # Whether a brief collection has reason to ask it.
    is_due: Callable[["RequestContext"], bool] = lambda context: context.awaits_value()
    # Before this hour it has nothing that can be dated, and a run does not ask it.
    opens_at: time = time.min
    # Times the pause between requests, for a site that wants longer.
    pause_factor: float = 1
    # Said each time that it is asked.
    notice: str = ""
    # True for a source of the user's own, whose series are wanted because the user named them.
    is_custom: bool = False
    # Raises SourceError if what is stored shows that none of its readings can be believed.
    verify: Callable[[Warehouse, Sequence[Reading]], None] = lambda warehouse, readings: None


@dataclass
class Collection:
    """What the sources of one collection share. It holds no connection to the warehouse."""

    settings: SourceSettings
    stored_dates: Mapping[tuple[str, str], Set[date]]
    raw_replies: Path
    clock: Callable[[], datetime]
    is_online: Event = field(default_factory=Event)
    # The targets and drivers, for which even a resting source is asked as a last resort.
    needed: Set[str] = frozenset()
    # Sources have lately differed on these, so every source of theirs is asked for its vote.
    disputed: Set[str] = frozenset()
    # Neither asked of the built-in sources nor stored from them.
    unwanted: Set[str] = frozenset()
    # Only what is due is asked for: no backfill, and no last resort.
    is_brief: bool = False
    histories: Mapping[str, SourceHistory] = field(default_factory=dict)
    catalogue: Catalogue = field(default_factory=lambda: BUILT_IN_SERIES)

    def __post_init__(self) -> None:
        self.paces = {site: Pace() for site in self.settings.addresses}
        # The chains' threads only ever add to these.
        self.sites: dict[str, str] = {}
        self.fetched_dates: dict[str, set[date]] = defaultdict(set)
        self.newest_stamps: dict[str, datetime] = {}
        # Sources that were passed over for now, so that their last outcome still holds.
        self.spared: set[str] = set()
        # Series that are in hand although no source gave them in this collection.
        self.up_to_date: set[str] = set()

    def is_wanted_from(self, source: Source, series: str) -> bool:
        return source.is_custom or series not in self.unwanted

    def list_series(self, source: Source, readings: Sequence[Reading] = ()) -> tuple[str, ...]:
        """What a source is asked for and judged on. If it names nothing, whatever it gave."""
        named = source.series or sorted({reading.series for reading in readings})
        return tuple(id for id in named if self.is_wanted_from(source, id))

    def known_dates(self, series: str) -> set[date]:
        """The dates that any source has given, in this collection or an earlier one."""
        stored = (days for (id, _), days in self.stored_dates.items() if id == series)
        return self.fetched_dates[series].union(*stored)

    def has_due_value(self, series: str, moment: datetime) -> bool:
        """Whether the newest due value is stored. Always false for a series that is not daily."""
        spec = self.catalogue[series]
        if not spec.is_daily:
            return False
        day = spec.last_due(moment)
        return any(day in days for (id, _), days in self.stored_dates.items() if id == series)


@dataclass(frozen=True)
class Page:
    content: bytes
    readings: list[Reading]


class RequestContext:
    """One source's turn in one collection: what it may ask, and what it has got so far."""

    def __init__(self, source: Source, collection: Collection, share_of_wait: float = 1) -> None:
        self.source, self.collection, self._share_of_wait = source, collection, share_of_wait
        self.now = collection.clock()
        self.series = collection.list_series(source)
        self.readings: list[Reading] = []
        self.bad_rows: list[BadRow] = []

    @cached_property
    def client(self) -> Client:
        given = self.collection.settings
        limits = {
            "retries": given.retries if self.source.is_retried else 0,
            "pause_seconds": given.pause_seconds * self.source.pause_factor,
            "first_reply_seconds": given.first_reply_seconds * self._share_of_wait,
        }
        pace = self.collection.paces[self.source.site]
        return Client(
            given.model_copy(update=limits),
            pace,
            self.collection.is_online,
            # A published spreadsheet, for one, is served from another host.
            may_leave_site=self.source.is_custom,
        )

    def awaits_value(self) -> bool:
        """Whether one of its series lacked its newest due value, or is disputed."""
        lacks_value = not all(self.collection.has_due_value(id, self.now) for id in self.series)
        return lacks_value or self.owes_vote(self.collection.disputed)

    def owes_vote(self, among: Set[str]) -> bool:
        """Whether this site has yet to give the newest due value of one of the given series."""
        specs = (self.collection.catalogue[id] for id in self.series if id in among)
        return any(s.is_daily and s.last_due(self.now) not in self.own_dates(s.id) for s in specs)

    def own_dates(self, *series: str) -> set[date]:
        """What earlier runs stored from this site, for the given series or else the source's."""
        keys = [(id, self.source.site) for id in series or self.source.series]
        return {day for key in keys for day in self.collection.stored_dates.get(key, ())}

    def known_dates(self, series: str) -> set[date]:
        return self.collection.known_dates(series)

    def windows(self, *series: str) -> list[Window]:
        if self.source.backlog is None:
            return []
        backlog, stored, today = self.source.backlog, self.own_dates(*series), self.now.date()
        if self.collection.is_brief:
            return plan_windows(backlog, stored, max(stored, default=today), today)[:1]
        return plan_windows(backlog, stored, self.collection.settings.history_start, today)

    def read(self, path: str, query: Fields | None = None, form: Fields | None = None) -> Page:
        """Ask, keep the reply and parse it. Its readings are stored even if a later one fails."""
        address = self.collection.settings.addresses[self.source.site]
        # Some services repeat the request in their reply.
        reply = self.client.request(address + path, query, form)
        content = hide_secrets(reply, find_secrets(address))
        received_at = self.collection.clock()
        identity = self.source.identify(content)
        keep(self.collection.raw_replies / self.source.name, content, identity, received_at)
        readings, bad_rows = split_rows(self.source.parse(content, received_at))
        self.readings += readings
        self.bad_rows += bad_rows
        stamps = self.collection.newest_stamps
        for reading in filter(self.is_usable, readings):
            self.collection.fetched_dates[reading.series].add(reading.date)
            if reading.stamp and reading.stamp > stamps.get(reading.series, datetime.min):
                stamps[reading.series] = reading.stamp
        return Page(content, readings)

    def is_usable(self, reading: Reading) -> bool:
        is_wanted = self.collection.is_wanted_from(self.source, reading.series)
        return is_wanted and is_plausible(reading, self.collection.catalogue)

    def read_windows(self, read: Callable[[Window], Page]) -> None:
        for window in self.windows():
            if not _reaches(read(window).readings, window) and window.is_before_stored:
                return


def fetch_page(path: str) -> Callable[[RequestContext], object]:
    """The `fetch` of a source that asks one address, and always the same."""
    return lambda context: context.read(path)


def is_plausible(reading: Reading, catalogue: Catalogue = BUILT_IN_SERIES) -> bool:
    spec = catalogue[reading.series]
    return spec.lowest <= reading.value <= spec.highest


def _reaches(readings: Sequence[Reading], window: Window) -> bool:
    return any(window.first <= reading.date <= window.last for reading in readings)
