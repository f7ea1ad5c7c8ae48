"""The chains of sources as Prefect tasks, side by side."""

from collections.abc import Collection, Sequence
from typing import Any
from uuid import UUID

from prefect import Task, task
from prefect.cache_policies import NO_CACHE
from prefect.futures import PrefectFuture
from prefect.runtime import task_run
from prefect.task_runners import ThreadPoolTaskRunner

from flows.runtime.lineage import note_task
from schemas.settings import Settings
from tasks.ingest.fetching.chains import Attempt, ask, has_work, run_chain
from tasks.ingest.fetching.contract import Round, Source, Visit
from tasks.ingest.fetching.stock import Stock, take_stock
from tasks.ingest.fetching.storage import finish_round, start_round
from tasks.ingest.publishers.registry import CHAINS
from warehouse.writer import Writer


def collect(
    writer: Writer,
    settings: Settings,
    run_id: int,
    chains: Collection[str] | None = None,
    *,
    is_brief: bool = False,
) -> Stock:
    """Ask the named chains, or all, and store what they answered. Nothing is published."""
    round, attempts = start_round(writer, settings, is_brief=is_brief), list[Attempt]()
    chosen = {name: CHAINS[name] for name in (CHAINS if chains is None else chains)}
    runner: ThreadPoolTaskRunner[Any]
    with ThreadPoolTaskRunner(max_workers=len(CHAINS)) as runner:
        futures: list[PrefectFuture[Any]] = [
            runner.submit(_chain_task(name, chain, round, attempts), parameters={})
            for name, chain in chosen.items()
            if has_work(chain, round)
        ]
        for future in futures:
            future.result()
    order = [source for chain in CHAINS.values() for source in chain]
    attempts.sort(key=lambda attempt: order.index(attempt.source))
    checks = finish_round(writer, settings, run_id, round, attempts)
    return take_stock(writer, round, checks, is_whole=chains is None)


def _chain_task(
    name: str, chain: Sequence[Source], round: Round, attempts: list[Attempt]
) -> Task[[], Any]:
    # Readings travel through closures, since Prefect would walk every one of them in a result.
    @task(
        name="collect", task_run_name=f"collect {name}", cache_policy=NO_CACHE, persist_result=False
    )
    def run() -> None:
        note_task("collect", name, UUID(task_run.id))
        attempts.extend(run_chain(chain, round, _ask_as_task))

    return run


def _ask_as_task(visit: Visit) -> Attempt:
    made: list[Attempt] = []

    @task(
        name="fetch",
        task_run_name=f"fetch {visit.source.name}",
        cache_policy=NO_CACHE,
        persist_result=False,
    )
    def fetch() -> None:
        made.append(ask(visit))
        if error := made[0].error:
            raise error.with_traceback(None) from None

    fetch(return_state=True)
    return made[0]
