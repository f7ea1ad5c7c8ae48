"""A thin, typed handle on an open warehouse."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import duckdb

from schemas.errors import EmasError

if TYPE_CHECKING:
    import pandas as pd

Parameters = Sequence[Any] | Mapping[str, Any]
Record = dict[str, Any]
# emas never needs the network or an extension that is not built in.
OFFLINE: dict[str, Any] = {"autoinstall_known_extensions": False}


class DamagedWarehouseError(EmasError):
    def __init__(self, path: Path, cause: object) -> None:
        super().__init__(
            f"The warehouse file {path} is damaged ({first_line(cause)}). It was left as it is. "
            "Bring back a good copy with `emas restore FILE`: a backup, or whichever of "
            "emas.duckdb and private/warehouse.duckdb is whole."
        )


def is_damage(error: duckdb.Error) -> bool:
    """Whether the file is corrupt. DuckDB has no one class for that, so the message is read."""
    return "corrupt database" in str(error).lower()


def first_line(error: object) -> str:
    return str(error).strip().partition("\n")[0]


def quote(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


class Warehouse:
    def __init__(self, connection: duckdb.DuckDBPyConnection) -> None:
        self.connection = connection

    def execute(self, sql: str, parameters: Parameters = ()) -> None:
        # DuckDB refuses further work until a result has been read to its end.
        self.connection.execute(sql, parameters).fetchall()

    def rows(self, sql: str, parameters: Parameters = ()) -> list[tuple[Any, ...]]:
        return self.connection.execute(sql, parameters).fetchall()

    def records(self, sql: str, parameters: Parameters = ()) -> list[Record]:
        result = self.connection.execute(sql, parameters)
        names = [column[0] for column in result.description]
        return [dict(zip(names, row, strict=True)) for row in result.fetchall()]

    def value(self, sql: str, parameters: Parameters = ()) -> Any:
        """The first column of the first row, or None if there is no row."""
        rows = self.rows(sql, parameters)
        return rows[0][0] if rows else None

    def frame(self, sql: str, parameters: Parameters = ()) -> "pd.DataFrame":
        return self.connection.execute(sql, parameters).df()

    def append(
        self, table: str, rows: "pd.DataFrame", selected: str = "*", /, **constants: Any
    ) -> None:
        """Add rows to `store.<table>` by column name. NaN is stored as NULL."""
        if rows.empty:
            return
        self.connection.register("incoming", rows.assign(**constants))
        self.execute(f"INSERT INTO store.{table} BY NAME SELECT {selected} FROM incoming")
        self.connection.unregister("incoming")

    def append_row(self, table: str, **columns: Any) -> None:
        names, marks = ", ".join(columns), ", ".join("?" * len(columns))
        self.execute(f"INSERT INTO store.{table} ({names}) VALUES ({marks})", [*columns.values()])

    def next_id(self, table: str, column: str) -> int:
        return int(self.value(f"SELECT coalesce(max({column}), 0) + 1 FROM store.{table}"))

    @contextmanager
    def transaction(self) -> Iterator[None]:
        self.connection.begin()
        try:
            yield
        except BaseException:
            # A full disk has already ended the transaction, and its error is the one to show.
            with suppress(duckdb.Error):
                self.connection.rollback()
            raise
        self.connection.commit()
