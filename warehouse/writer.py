"""The one writer: it holds a lock, works on a private file and publishes whole copies.

A reader's connection would block a writer, so analysts get a copy that is replaced atomically.
"""

import logging
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import duckdb

from schemas.common.clock import now
from schemas.errors import EmasError
from schemas.home import Home
from schemas.settings import Settings
from warehouse.connection import (
    OFFLINE,
    DamagedWarehouseError,
    Warehouse,
    first_line,
    is_damage,
    quote,
)
from warehouse.copies import copy_verified
from warehouse.files import log_file_of, replacing
from warehouse.format import MIGRATIONS, migrate, read_format_version
from warehouse.last_ids import read_last_ids, save_last_ids
from warehouse.locks import writer_lock
from warehouse.public_views import update_views_and_catalogue
from warehouse.published import WarehouseBusyError, connect, refuse_if_lost

logger = logging.getLogger("emas")
# The oldest storage that DuckDB offers with modern compression; 1.2 and later can read it.
STORAGE_VERSION = "v1.2.0"
_WRITE_FAULTS = (duckdb.IOException, duckdb.FatalException, duckdb.TransactionException)


class Writer(Warehouse):
    def __init__(self, home: Home) -> None:
        self.home = home
        self._last_ids = read_last_ids(home)
        super().__init__(connect(home.private_file, read_only=False).connection)

    def next_id(self, table: str, column: str) -> int:
        """Above every id that the home has given out, also after a restore."""
        return max(super().next_id(table, column), self._last_ids.get(table, 0) + 1)

    def close(self) -> None:
        self.connection.close()

    def publish(self) -> None:
        """Make all that is committed visible in `emas.duckdb`."""
        published = self.home.published_file
        _set_aside_if_damaged(published)
        save_last_ids(self.home, self)
        try:
            self.copy_to(published)
        except PermissionError as error:
            raise EmasError(
                f"The results are stored, but {published} could not be replaced ({error}). "
                "Close the program that holds it; the next command that writes will publish."
            ) from None
        log_file_of(published).unlink(missing_ok=True)

    def copy_to(self, destination: Path) -> None:
        self.execute("CHECKPOINT")
        # Windows does not let a database be copied while it is open for writing.
        self.connection.close()
        try:
            copy_verified(self.home.private_file, destination)
        finally:
            self.connection = connect(self.home.private_file, read_only=False).connection


@contextmanager
def open_writer(home: Home, settings: Settings) -> Iterator[Writer]:
    """Create or migrate the warehouse as needed. Nothing is published until `publish`."""
    with writer_lock(home, settings.lock_wait_seconds):
        # What a killed backup left. Other drafts have fixed names, and are cleared by the next.
        for draft in home.backups.glob(".*.draft"):
            draft.unlink()
        try:
            if not home.private_file.exists():
                refuse_if_lost(home)
                _create_private_file(home)
            with closing(Writer(home)) as writer:
                _upgrade(writer)
                update_views_and_catalogue(writer, settings.catalogue)
                yield writer
        except duckdb.Error as error:
            if is_damage(error):
                raise DamagedWarehouseError(home.private_file, error) from None
            if not isinstance(error, _WRITE_FAULTS):
                raise
            raise EmasError(
                f"The warehouse could not be written: {first_line(error)}. What was stored "
                f"before is whole. Check the free space in {home.root} and run the command again."
            ) from None


def set_aside(path: Path, label: str) -> Path:
    kept = path.with_name(f"{path.stem}.{label}-{now():%Y%m%d-%H%M%S-%f}{path.suffix}")
    if log_file_of(path).exists():
        log_file_of(path).replace(log_file_of(kept))
    return path.replace(kept)


def _set_aside_if_damaged(published: Path) -> None:
    if not published.exists():
        return
    try:
        connect(published, read_only=True).connection.close()
    except WarehouseBusyError:
        pass
    except DamagedWarehouseError:
        kept = set_aside(published, "damaged")
        logger.warning("%s was damaged. It is kept as %s and published anew.", published, kept.name)


def _create_private_file(home: Home) -> None:
    log_file_of(home.private_file).unlink(missing_ok=True)
    if home.published_file.exists():
        # The published file is a whole copy, so it alone is enough to move a home.
        copy_verified(home.published_file, home.private_file)
        return
    with replacing(home.private_file) as draft, duckdb.connect(":memory:", config=OFFLINE) as new:
        log_file_of(draft).unlink(missing_ok=True)
        new.execute(f"ATTACH {quote(str(draft))} AS emas (STORAGE_VERSION '{STORAGE_VERSION}')")
        new.execute("USE emas")
        migrate(Warehouse(new), from_version=0)
        new.execute("CHECKPOINT")


def _upgrade(writer: Writer) -> None:
    version = read_format_version(writer, writer.home.private_file)
    if version < len(MIGRATIONS):
        backup = writer.home.backups / f"before-format-{version + 1}-{now():%Y%m%d-%H%M%S}.duckdb"
        writer.copy_to(backup)
        logger.warning("Upgrading the warehouse from format %d. Backup: %s", version, backup)
        migrate(writer, version)
