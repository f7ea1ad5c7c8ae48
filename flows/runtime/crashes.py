"""Shows a killed run as crashed in Prefect, which would otherwise have it running for ever.

A flow run holds a lock file named for its id, so a file that can be locked is a dead run's.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from uuid import UUID

from filelock import FileLock, Timeout
from prefect import get_client
from prefect.client.schemas.filters import FlowRunFilter, TaskRunFilter
from prefect.states import Crashed

from schemas.home import Home

_UNFINISHED = {"state": {"type": {"any_": ["PENDING", "RUNNING"]}}}


@contextmanager
def shown_alive(home: Home, flow_run_id: UUID) -> Iterator[None]:
    _folder(home).mkdir(parents=True, exist_ok=True)
    path = _folder(home) / str(flow_run_id)
    with FileLock(path):
        yield
    # After an error the file stays, since the server may never have heard how the run ended.
    path.unlink(missing_ok=True)


def mark_crashed(home: Home) -> None:
    for path in list(_folder(home).glob("*-*-*-*-*")):
        with suppress(Timeout):
            with FileLock(path, timeout=0):
                _crash(UUID(path.name))
            path.unlink(missing_ok=True)


def _crash(flow_run_id: UUID) -> None:
    its_own = {"id": {"any_": [flow_run_id]}}
    with get_client(sync_client=True) as client:
        unfinished = FlowRunFilter.model_validate(its_own | _UNFINISHED)
        for run in client.read_flow_runs(flow_run_filter=unfinished):
            client.set_flow_run_state(run.id, Crashed(message="It was killed."), force=True)
        for task in client.read_task_runs(
            flow_run_filter=FlowRunFilter.model_validate(its_own),
            task_run_filter=TaskRunFilter.model_validate(_UNFINISHED),
        ):
            client.set_task_run_state(task.id, Crashed(message="Its run was killed."), force=True)


def _folder(home: Home) -> Path:
    return home.prefect / "running"
