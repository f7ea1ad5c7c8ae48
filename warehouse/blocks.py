"""Whether every block of a warehouse file is as DuckDB wrote it."""

from pathlib import Path

import duckdb
import numpy as np

from warehouse.connection import DamagedWarehouseError, Warehouse

# In DuckDB's storage, blocks follow three headers, and each begins with the checksum of its rest.
_HEADER_BYTES = 3 * 4096
_CHECKSUM_SEED, _CHECKSUM_FACTOR = np.uint64(5381), np.uint64(0xBF58476D1CE4E5B9)
_CHUNK_BYTES = 2**20
# Left alone, DuckDB would keep every block that it reads, and memory would grow with the years.
_SCAN_LIMITS = "SET threads = 2; SET memory_limit = '512MB'"


def verify_blocks(warehouse: Warehouse, path: Path) -> None:
    """A bad checksum may be that of an unused block, so then DuckDB reads every table to tell."""
    if has_sound_checksums(warehouse, path):
        return
    warehouse.execute(_SCAN_LIMITS)
    try:
        for (table,) in warehouse.rows(
            "SELECT table_name FROM duckdb_tables() WHERE schema_name = 'store'"
        ):
            warehouse.rows(f"SELECT bit_xor(hash(COLUMNS(*))) FROM store.{table}")
    except duckdb.Error as error:
        raise DamagedWarehouseError(path, error) from None


def has_sound_checksums(warehouse: Warehouse, path: Path) -> bool:
    """The test that DuckDB makes of each block that it reads, without the cost of unpacking it."""
    block_bytes, n_blocks = read_block_bytes(warehouse), _read_size(warehouse, "total_blocks")
    if path.stat().st_size != _HEADER_BYTES + n_blocks * block_bytes:
        return False
    with path.open("rb") as file:
        file.seek(_HEADER_BYTES)
        while chunk := file.read(_CHUNK_BYTES):
            blocks = np.frombuffer(chunk, "<u8").reshape(len(chunk) // block_bytes, -1)
            found = np.bitwise_xor.reduce(blocks[:, 1:] * _CHECKSUM_FACTOR, axis=1) ^ _CHECKSUM_SEED
            if (found != blocks[:, 0]).any():
                return False
    return True


def read_block_bytes(warehouse: Warehouse) -> int:
    return _read_size(warehouse, "block_size")


def _read_size(warehouse: Warehouse, column: str) -> int:
    query = f"SELECT {column} FROM pragma_database_size() WHERE database_name = current_database()"
    return int(warehouse.value(query))
