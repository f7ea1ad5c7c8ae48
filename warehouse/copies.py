"""Whole copies of a warehouse file, checked so that damage never spreads to a good one."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import duckdb

from warehouse.connection import DamagedWarehouseError, Warehouse
from warehouse.files import flush_to_disk, replacing
from warehouse.reader import connect

# Left alone, DuckDB would keep every block that it reads, and memory would grow with the years.
_SCAN_LIMITS = "SET threads = 2; SET memory_limit = '512MB'"


def copy_verified(source: Path, destination: Path) -> None:
    """`destination` is replaced only if every block of `source` is sound."""
    warehouse = connect(source, read_only=True)
    # The copy waits for the disk and the check for the processor, so they go side by side.
    with warehouse.connection, replacing(destination) as draft, ThreadPoolExecutor(1) as disk:
        copying = disk.submit(_copy_to_disk, source, draft)
        _verify(warehouse, source)
        copying.result()


def _copy_to_disk(source: Path, draft: Path) -> None:
    shutil.copyfile(source, draft)
    flush_to_disk(draft)


def _verify(warehouse: Warehouse, path: Path) -> None:
    """Read every table in full, which makes DuckDB test the checksum of every block."""
    warehouse.execute(_SCAN_LIMITS)
    try:
        for (table,) in warehouse.rows(
            "SELECT table_name FROM duckdb_tables() WHERE schema_name = 'store'"
        ):
            warehouse.rows(f"SELECT bit_xor(hash(COLUMNS(*))) FROM store.{table}")
    except duckdb.Error as error:
        raise DamagedWarehouseError(path, error) from None
