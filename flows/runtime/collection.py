"""The chains of sources as Prefect tasks, side by side."""

from collections.abc import Sequence
from typing import Any
from uuid import UUID

from prefect import Task, task
from prefect.cache_policies import NO_CACHE
from prefect.futures import PrefectFuture
from prefect.runtime import task_run
from prefect.task_runners import ThreadPoolTaskRunner

from flows.runtime.lineage import note_task
from tasks.ingest.collecting import Chains
from tasks.ingest.fetching.chains import Attempt, ask, run_chain
from tasks.ingest.fetching.contract import Collection, RequestContext, Source


def run_as_tasks(chains: Chains, round: Collection) -> list[Attempt]:
    attempts: list[Attempt] = []
    runner: ThreadPoolTaskRunner[Any]
    with ThreadPoolTaskRunner(max_workers=max(len(chains), 1)) as runner:
        futures: list[PrefectFuture[Any]] = [
            runner.submit(_chain_task(name, chain, round, attempts), parameters={})
            for name, chain in chains.items()
        ]
        for future in futures:
            future.result()
    return attempts


def _chain_task(
    name: str, chain: Sequence[Source], round: Collection, attempts: list[Attempt]
) -> Task[[], Any]:
    # Readings travel through closures, since Prefect would walk every one of them in a result.
    @task(
        name="collect", task_run_name=f"collect {name}", cache_policy=NO_CACHE, persist_result=False
    )
    def run() -> None:
        note_task("collect", name, UUID(task_run.id))
        attempts.extend(run_chain(chain, round, _ask_as_task))

    return run


def _ask_as_task(context: RequestContext) -> Attempt:
    made: list[Attempt] = []

    @task(
        name="fetch",
        task_run_name=f"fetch {context.source.name}",
        cache_policy=NO_CACHE,
        persist_result=False,
    )
    def fetch() -> None:
        made.append(ask(context))
        if error := made[0].error:
            raise error.with_traceback(None) from None

    fetch(return_state=True)
    return made[0]
