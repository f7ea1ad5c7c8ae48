"""Backups are whole warehouse files, which DuckDB can open as they are."""

from contextlib import suppress
from pathlib import Path

import duckdb

from schemas.common.clock import now
from schemas.errors import EmasError, InputRefusedError
from schemas.home import Home
from schemas.settings import Settings
from warehouse.copies import copy_verified
from warehouse.files import log_file_of
from warehouse.last_ids import save_last_ids
from warehouse.locks import writer_lock
from warehouse.published import connect
from warehouse.writer import open_writer, set_aside


def back_up(home: Home, settings: Settings, destination: Path | None) -> Path:
    if not (home.private_file.exists() or home.published_file.exists()):
        raise EmasError(f"There is no warehouse in {home.root} to back up. Check EMAS_HOME.")
    destination = destination or home.backups
    if destination.is_dir() or not destination.suffix:
        destination = destination / f"emas-{now():%Y%m%d-%H%M%S}.duckdb"
    if destination.exists():
        raise InputRefusedError(f"{destination} exists already. Choose a new name.")
    with open_writer(home, settings) as writer:
        writer.copy_to(destination)
    return destination


def restore(home: Home, settings: Settings, backup: Path) -> Path | None:
    """Returns where the warehouse that it replaced is kept, if there was one."""
    if not backup.is_file():
        raise InputRefusedError(f"There is no file {backup}. Backups are kept in {home.backups}.")
    with writer_lock(home, settings.lock_wait_seconds):
        incoming = home.private_file.with_name("restoring.duckdb")
        try:
            copy_verified(backup, incoming)
        except EmasError as error:
            raise InputRefusedError(f"Nothing was restored. {error}") from None
        _remember_ids(home)
        kept = set_aside(home.private_file, "replaced") if home.private_file.exists() else None
        log_file_of(home.private_file).unlink(missing_ok=True)
        incoming.replace(home.private_file)
        with open_writer(home, settings) as writer:
            writer.publish()
    return kept


def _remember_ids(home: Home) -> None:
    """From whichever copy can be read, since earlier releases kept no record of them."""
    for path in (home.published_file, home.private_file):
        with suppress(FileNotFoundError, EmasError, duckdb.Error):
            warehouse = connect(path, read_only=True)
            with warehouse.connection:
                save_last_ids(home, warehouse)
