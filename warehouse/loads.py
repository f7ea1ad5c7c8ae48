"""Loads: the imports, fetches and releases that brought observations in."""

from datetime import date, datetime
from typing import Literal

from schemas.common.clock import now
from schemas.errors import InputRefusedError
from schemas.readings import ValueKey
from warehouse.connection import Record, Warehouse

LoadKind = Literal["import", "fetch", "release"]
_CHOSEN = (
    "FROM store.all_observations "
    "WHERE load_id = ? AND series = coalesce(?, series) AND date = coalesce(?::DATE, date)"
)


def start_load(warehouse: Warehouse, kind: LoadKind, name: str, digest: str | None = None) -> int:
    load_id = warehouse.next_id("loads", "load_id")
    warehouse.append_row(
        "loads", load_id=load_id, kind=kind, name=name, digest=digest, loaded_at=now()
    )
    return load_id


def record_arrival(
    warehouse: Warehouse, load_id: int, arrived_at: datetime, batch_at: datetime
) -> None:
    warehouse.append_row("arrivals", load_id=load_id, arrived_at=arrived_at, batch_at=batch_at)


def read_load_kind(warehouse: Warehouse, load_id: int) -> LoadKind | None:
    kind: LoadKind | None = warehouse.value("SELECT kind FROM loads WHERE load_id = ?", [load_id])
    return kind


def find_load(warehouse: Warehouse, digest: str) -> int | None:
    """Find a load of the same content. Loads from before the last withdrawal do not count."""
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


def read_loads_holding(
    warehouse: Warehouse, series: str | None, day: date | None, *, is_withdrawn: bool
) -> list[Record]:
    """For each load and series, how many such values it has, and the last of them."""
    return warehouse.records(
        """
        SELECT load_id, name, series, count(*) AS n, max(date) AS last_date,
            arg_max(value, (date, observation_id)) AS last_value
        FROM store.all_observations o JOIN store.loads USING (load_id)
        WHERE series = coalesce(?, series) AND date = coalesce(?::DATE, date)
            AND (o.withdrawn_at IS NOT NULL) = ?
        GROUP BY ALL ORDER BY load_id, series
        """,
        [series, day, is_withdrawn],
    )


def withdraw_load(
    warehouse: Warehouse, load_id: int, series: str | None = None, day: date | None = None
) -> int:
    """Hide a load's rows, or those of one series or day, and return their number.

    They stay in the store, which is how intake knows them when a source sends them again.
    """
    n = warehouse.value("SELECT n FROM loads WHERE load_id = ? AND withdrawn_at IS NULL", [load_id])
    if n is None:
        raise InputRefusedError(
            f"There is no load {load_id} to withdraw. `emas withdraw` lists them."
        )
    if series is None and day is None:
        warehouse.execute(
            "UPDATE store.loads SET withdrawn_at = ? WHERE load_id = ?", [now(), load_id]
        )
        return int(n)
    n = warehouse.value(
        "INSERT INTO store.withdrawals "
        f"SELECT observation_id, ? {_CHOSEN} AND withdrawn_at IS NULL",
        [now(), load_id, series, day],
    )
    if not n:
        raise InputRefusedError(
            f"Load {load_id} has no such value to withdraw. List its values with "
            f'`emas sql "FROM observation_history WHERE load_id = {load_id}"`.'
        )
    return int(n)


def undo_withdrawal(
    warehouse: Warehouse, load_id: int, series: str | None = None, day: date | None = None
) -> int:
    """Bring back a load's withdrawn rows, or those of one series or day. Returns their number."""
    chosen = [load_id, series, day]
    n = warehouse.value(f"SELECT count(withdrawn_at) {_CHOSEN}", chosen)
    withdrawn_at = warehouse.value("SELECT withdrawn_at FROM loads WHERE load_id = ?", [load_id])
    if not n and (series or day or not withdrawn_at):
        raise InputRefusedError(
            f"Load {load_id} has no such withdrawn value. List them with "
            '`emas sql "FROM withdrawn_observations"`.'
        )
    if withdrawn_at:
        # The rows that are not chosen must stay withdrawn when their load no longer is.
        warehouse.execute(
            "INSERT INTO store.withdrawals SELECT observation_id, withdrawn_at "
            "FROM store.all_observations WHERE load_id = ? AND NOT is_withdrawn_singly",
            [load_id],
        )
        warehouse.execute("UPDATE store.loads SET withdrawn_at = NULL WHERE load_id = ?", [load_id])
    warehouse.execute(
        f"DELETE FROM store.withdrawals WHERE observation_id IN (SELECT observation_id {_CHOSEN})",
        chosen,
    )
    return int(n)


def read_withdrawn(warehouse: Warehouse, series: str, *, is_import: bool) -> dict[ValueKey, int]:
    """The load of each value that must not be stored again.

    The values of a withdrawn import may be imported again, since the user then asks for them.
    """
    rows = warehouse.rows(
        """
        SELECT date, source, value, load_id FROM store.all_observations WHERE series = ?
        QUALIFY observation_id = max(observation_id) OVER (PARTITION BY date, source, value)
            AND withdrawn_at IS NOT NULL AND (NOT ? OR kind <> 'import' OR is_withdrawn_singly)
        """,
        [series, is_import],
    )
    return {(day, source, value): load_id for day, source, value, load_id in rows}
