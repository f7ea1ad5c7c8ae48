"""Whole copies of a warehouse file, checked so that damage never spreads to a good one."""

import shutil
from pathlib import Path

import duckdb

from warehouse.connection import DamagedWarehouseError
from warehouse.files import replacing
from warehouse.published import connect

# Left alone, DuckDB would keep every block that it reads, and memory would grow with the years.
_SCAN_LIMITS = "SET threads = 2; SET memory_limit = '512MB'"


def copy_verified(source: Path, destination: Path) -> None:
    """Copy `source`, and replace `destination` only if every stored value of the copy reads."""
    # While it is open here, no other program can open the source for writing.
    with connect(source, read_only=True).connection, replacing(destination) as draft:
        shutil.copyfile(source, draft)
        try:
            _read_every_table(draft)
        except duckdb.Error as error:
            raise DamagedWarehouseError(source, error) from None


def _read_every_table(path: Path) -> None:
    """DuckDB tests the checksum of each block as it reads it."""
    warehouse = connect(path, read_only=True)
    with warehouse.connection:
        warehouse.execute(_SCAN_LIMITS)
        tables = warehouse.rows(
            "SELECT table_name FROM duckdb_tables() WHERE schema_name = 'store'"
        )
        for (table,) in tables:
            warehouse.rows(f"SELECT bit_xor(hash(COLUMNS(*))) FROM store.{table}")
