"""What a collection comes to: the needed series that could not be had, and what is in dispute."""

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, field

from tasks.ingest.fetching.contract import Collection
from warehouse.checks import SourceCheck, find_supplied
from warehouse.connection import Warehouse
from warehouse.source_history import Disagreement, read_disagreements


@dataclass(frozen=True)
class CollectionSummary:
    checks: Sequence[SourceCheck] = ()
    # The site of each source that was considered.
    sites: Mapping[str, str] = field(default_factory=dict)
    supplied: Set[str] = frozenset()
    # Targets and drivers for which every route failed.
    lacking: Set[str] = frozenset()
    # Sources that were passed over for now, so that their last outcome still holds.
    spared: Set[str] = frozenset()
    # False if some sources were not considered at all.
    is_whole: bool = True
    disagreements: Sequence[Disagreement] = ()
    # For each target and driver, the dates that have a value, stored before or just fetched.
    date_counts: Mapping[str, int] = field(default_factory=dict)

    @property
    def problems(self) -> list[str]:
        """What degrades the run."""
        return [
            f"Source {check.source} ({check.outcome}): {check.message}"
            for check in self.checks
            if check.failed_series & self.lacking
        ]


def summarise_collection(
    warehouse: Warehouse, collection: Collection, checks: Sequence[SourceCheck]
) -> CollectionSummary:
    supplied = find_supplied(checks) | collection.up_to_date
    failed = {id for check in checks for id in check.failed_series}
    return CollectionSummary(
        checks,
        collection.sites,
        supplied,
        (failed - supplied) & set(collection.needed),
        collection.spared,
        not collection.is_brief,
        read_disagreements(warehouse, collection.needed),
        {id: len(collection.known_dates(id)) for id in collection.needed},
    )
