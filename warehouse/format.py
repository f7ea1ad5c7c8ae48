"""The format version, and the numbered migrations that lead to it."""

from pathlib import Path

from schemas.common.clock import now
from schemas.errors import EmasError
from warehouse.connection import Warehouse

MIGRATIONS = sorted((Path(__file__).parent / "migrations").glob("[0-9][0-9][0-9]_*.sql"))


def read_format_version(warehouse: Warehouse, path: Path) -> int:
    """The file's version. A newer one than this code knows is refused."""
    version = int(warehouse.value("SELECT max(version) FROM store.format"))
    if version > len(MIGRATIONS):
        raise EmasError(
            f"{path} is in format {version}, and this emas knows formats up to {len(MIGRATIONS)}. "
            "Upgrade emas; the file was not changed."
        )
    return version


def migrate(warehouse: Warehouse, from_version: int) -> None:
    """Apply every later migration, all or none."""
    with warehouse.transaction():
        for version, script in enumerate(MIGRATIONS[from_version:], start=from_version + 1):
            warehouse.execute(script.read_text("utf-8"))
            warehouse.append_row("format", version=version, migrated_at=now())
