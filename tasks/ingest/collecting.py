"""One collection: choose the chains of sources to ask, and store what they answered."""

from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import dataclass
from typing import TypeVar

from schemas.settings import Settings
from tasks.ingest.custom_sources import list_chains
from tasks.ingest.fetching.chains import Attempt, has_work, run_chain
from tasks.ingest.fetching.contract import Collection, Source
from tasks.ingest.fetching.storage import finish_collection, start_collection
from tasks.ingest.fetching.summary import CollectionSummary, summarise_collection
from warehouse.writer import Writer

T = TypeVar("T")


@dataclass(frozen=True)
class CollectionPlan:
    collection: Collection
    # By name, in the order in which their values are stored.
    chains: Mapping[str, Sequence[Source]]


def plan_collection(
    writer: Writer, settings: Settings, only_new_of: Container[str] | None = None
) -> CollectionPlan:
    """The chains that have work: for every series, or only for what is due of the given ones."""
    collection = start_collection(writer, settings, is_brief=only_new_of is not None)
    chosen = {
        name: chain
        for name, chain in list_chains(settings, collection.stored_dates).items()
        if has_work(chain, collection)
        and (only_new_of is None or any(id in only_new_of for of in chain for id in of.series))
    }
    return CollectionPlan(collection, chosen)


def ask_in_threads(plan: CollectionPlan) -> list[Attempt]:
    """Ask the chains side by side."""
    made = map_chains(plan, lambda name: run_chain(plan.chains[name], plan.collection))
    return [attempt for attempts in made for attempt in attempts]


def map_chains(plan: CollectionPlan, work: Callable[[str], T]) -> list[T]:
    """Call `work` with each chain's name, in a thread that has the caller's context."""
    with ThreadPoolExecutor(max(len(plan.chains), 1)) as threads:
        futures = [threads.submit(copy_context().run, work, name) for name in plan.chains]
        return [future.result() for future in futures]


def store_collection(
    writer: Writer, settings: Settings, run_id: int, plan: CollectionPlan, made: Iterable[Attempt]
) -> CollectionSummary:
    """Validate and store what the sources answered. Nothing is published."""
    order = [source for chain in plan.chains.values() for source in chain]
    attempts = sorted(made, key=lambda attempt: order.index(attempt.source))
    checks = finish_collection(writer, settings, run_id, plan.collection, attempts)
    return summarise_collection(writer, plan.collection, checks)
