"""Which task rests on which, for the graph in the Prefect UI.

Prefect finds dependencies by walking the values that tasks pass, which is too slow for ours. They
travel in closures, and the dependencies are declared here.
"""

from collections import defaultdict
from collections.abc import Collection
from uuid import UUID

from prefect.client.schemas.objects import RunInput, TaskRunResult
from prefect.runtime import flow_run

Dependencies = dict[str, set[RunInput]]

# A task of each stage uses every task of these stages,
_USES_ALL = {
    "check": ("collect",),
    "plan": ("collect",),
    "train": ("plan",),
    "granger": ("plan",),
    "write": ("check", "granger", "combine"),
}
# and of these, the tasks whose subject begins with its own.
_USES_OWN = {"combine": "train", "confirm": "trial"}

_tasks_by_flow_run: dict[str | None, list[tuple[str, str, UUID]]] = defaultdict(list)


def note_task(stage: str, subject: str, task_run_id: UUID) -> None:
    _tasks_by_flow_run[flow_run.id].append((stage, subject, task_run_id))


def find_dependencies(stage: str, subject: str, siblings: Collection[str] = ()) -> Dependencies:
    """For a task's parameter `work`. `siblings` are subjects of its own stage that it also uses."""
    return {
        "work": {
            TaskRunResult(id=task_run_id)
            for earlier, about, task_run_id in _tasks_by_flow_run[flow_run.id]
            if earlier in _USES_ALL.get(stage, ())
            or (earlier == _USES_OWN.get(stage) and f"{about} ".startswith(f"{subject} "))
            or (earlier == stage and about in siblings)
        }
    }
