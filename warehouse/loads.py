"""Loads: the imports, fetches and releases that brought observations in."""

from typing import Literal

from schemas.clock import now
from schemas.errors import InputRefusedError
from warehouse.connection import Record, Warehouse

LoadKind = Literal["import", "fetch", "release"]


def start_load(warehouse: Warehouse, kind: LoadKind, name: str, digest: str | None = None) -> int:
    load_id = warehouse.next_id("loads", "load_id")
    warehouse.append_row(
        "loads", load_id=load_id, kind=kind, name=name, digest=digest, loaded_at=now()
    )
    return load_id


def find_load(warehouse: Warehouse, digest: str) -> int | None:
    """A load of the same content, unless a withdrawal since may have taken rows that it shared."""
    load_id: int | None = warehouse.value(
        "SELECT max(load_id) FROM store.loads WHERE digest = ? "
        "AND loaded_at > (SELECT coalesce(max(withdrawn_at), '-infinity') FROM store.loads)",
        [digest],
    )
    return load_id


def read_loads(warehouse: Warehouse, newest_fetches: int) -> list[Record]:
    return warehouse.records(
        "SELECT load_id, kind, name, date_trunc('second', loaded_at) AS loaded_at, n FROM loads "
        "WHERE withdrawn_at IS NULL QUALIFY kind <> 'fetch' "
        "OR row_number() OVER (PARTITION BY kind ORDER BY load_id DESC) <= ? "
        "ORDER BY load_id",
        [newest_fetches],
    )


def withdraw_load(warehouse: Warehouse, load_id: int) -> int:
    """Hide a load's rows from every view, and return their number. They stay in the store."""
    n = warehouse.value("SELECT n FROM loads WHERE load_id = ? AND withdrawn_at IS NULL", [load_id])
    if n is None:
        raise InputRefusedError(
            f"There is no load {load_id} to withdraw. `emas withdraw` lists them."
        )
    warehouse.execute("UPDATE store.loads SET withdrawn_at = ? WHERE load_id = ?", [now(), load_id])
    return int(n)
