"""The highest ids that this home has given out, kept beside the warehouse.

A restored backup knows nothing of later runs. Without this record their numbers would be used
again, and a run id in a saved report, or a load id given to `emas withdraw`, would mean another.
"""

import json
from pathlib import Path

from schemas.home import Home
from warehouse.connection import Warehouse
from warehouse.files import replacing

# The ids that people see and quote, by table.
_ID_COLUMNS = {
    "runs": "run_id",
    "loads": "load_id",
    "alerts": "alert_id",
    "quarantine": "quarantine_id",
}


def read_last_ids(home: Home) -> dict[str, int]:
    """The highest id by table. A missing or damaged record is empty until the next publish."""
    try:
        return {table: int(id) for table, id in json.loads(_path(home).read_bytes()).items()}
    except (FileNotFoundError, ValueError):
        return {}


def save_last_ids(home: Home, warehouse: Warehouse) -> None:
    """Raise the record to the highest ids in `warehouse`. The caller holds the writer's lock."""
    before = read_last_ids(home)
    last_ids = {
        table: max(before.get(table, 0), warehouse.next_id(table, column) - 1)
        for table, column in _ID_COLUMNS.items()
    }
    with replacing(_path(home)) as draft:
        draft.write_text(json.dumps(last_ids), "utf-8")


def _path(home: Home) -> Path:
    return home.private_file.with_name(f"{home.private_file.name}.ids.json")
