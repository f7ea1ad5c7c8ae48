"""One round of collecting: ask the chains of sources side by side, and store what they said."""

from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor

from schemas.settings import Settings
from tasks.ingest.fetching.chains import Attempt, has_work, run_chain
from tasks.ingest.fetching.contract import Collection, Source
from tasks.ingest.fetching.storage import finish_collection, start_collection
from tasks.ingest.fetching.summary import CollectionSummary, summarise_collection
from tasks.ingest.publishers.registry import CHAINS
from warehouse.writer import Writer

Chains = Mapping[str, Sequence[Source]]


def run_in_threads(chains: Chains, collection: Collection) -> Iterable[Attempt]:
    with ThreadPoolExecutor(len(CHAINS)) as threads:
        made = threads.map(lambda chain: run_chain(chain, collection), chains.values())
        return [attempt for attempts in made for attempt in attempts]


def collect(
    writer: Writer,
    settings: Settings,
    run_id: int,
    only_new_of: Container[str] | None = None,
    run_chains: Callable[[Chains, Collection], Iterable[Attempt]] = run_in_threads,
) -> CollectionSummary:
    """Everything, or briefly what is due of some series. Nothing is published."""
    collection = start_collection(writer, settings, is_brief=only_new_of is not None)
    chosen = {
        name: chain
        for name, chain in CHAINS.items()
        if has_work(chain, collection)
        and (only_new_of is None or any(id in only_new_of for of in chain for id in of.series))
    }
    order = [source for chain in CHAINS.values() for source in chain]
    attempts = sorted(
        run_chains(chosen, collection), key=lambda attempt: order.index(attempt.source)
    )
    checks = finish_collection(writer, settings, run_id, collection, attempts)
    return summarise_collection(writer, collection, checks, is_whole=only_new_of is None)
