"""Backups are whole warehouse files, which DuckDB can open as they are."""

from contextlib import suppress
from datetime import datetime
from pathlib import Path

import duckdb

from schemas.common.clock import now
from schemas.errors import EmasError, InputRefusedError
from schemas.home import Home
from schemas.settings import BackupSettings, Settings
from warehouse.copies import copy_verified
from warehouse.files import log_file_of
from warehouse.last_ids import save_last_ids
from warehouse.locks import writer_lock
from warehouse.published import connect
from warehouse.writer import Writer, open_writer, set_aside

_STAMP = "%Y%m%d-%H%M%S"


def back_up(home: Home, settings: Settings, destination: Path | None) -> Path:
    """Take a backup for the user, which emas never deletes. `destination` may be a folder."""
    if not (home.private_file.exists() or home.published_file.exists()):
        raise EmasError(f"There is no warehouse in {home.root} to back up. Check EMAS_HOME.")
    destination = destination or _find_folder(home, settings.backup)
    if destination.is_dir() or not destination.suffix:
        destination = destination / f"emas-{now():{_STAMP}}.duckdb"
    if destination.exists():
        raise InputRefusedError(f"{destination} exists already. Choose a new name.")
    with open_writer(home, settings) as writer:
        writer.copy_to(destination)
    return destination


def back_up_if_due(writer: Writer, settings: BackupSettings) -> Path | None:
    """Take the scheduled backup if one is due, and then delete the oldest beyond `keep`.

    Only this home's scheduled backups count or are deleted. Their names hold the home's id.
    """
    if not settings.every_days:
        return None
    folder, prefix = _find_folder(writer.home, settings), f"scheduled-{writer.home.identify()}-"
    earlier = _list_scheduled(folder, prefix)
    if any(0 <= (now().date() - at.date()).days < settings.every_days for at in earlier.values()):
        return None
    # What a killed backup left.
    for draft in folder.glob(f".{prefix}*.draft"):
        draft.unlink()
    writer.copy_to(backup := folder / f"{prefix}{now():{_STAMP}}.duckdb")
    for old in sorted(earlier, reverse=True)[settings.keep - 1 :]:
        old.unlink()
    return backup


def restore(home: Home, settings: Settings, backup: Path) -> Path | None:
    """Put a backup in the warehouse's place. Returns where the replaced one is kept, if any."""
    if not backup.is_file():
        folder = settings.backup.folder or home.backups
        raise InputRefusedError(f"There is no file {backup}. Backups are kept in {folder}.")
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


def _find_folder(home: Home, settings: BackupSettings) -> Path:
    if not settings.folder:
        return home.backups
    # It is not created, or an unmounted disk would quietly be replaced by the one beneath it.
    if not (folder := home.root / settings.folder.expanduser()).is_dir():
        raise EmasError(
            f"The folder {folder} of backup.folder does not exist. Create it, or mount its disk."
        )
    return folder


def _list_scheduled(folder: Path, prefix: str) -> dict[Path, datetime]:
    """The scheduled backups and their times. One that the user has renamed no longer counts."""
    found = {}
    for path in folder.glob(f"{prefix}*.duckdb"):
        with suppress(ValueError):
            found[path] = datetime.strptime(path.stem.removeprefix(prefix), _STAMP)
    return found


def _remember_ids(home: Home) -> None:
    """Save the highest ids of each copy that can be read, as earlier releases did not."""
    for path in (home.published_file, home.private_file):
        with suppress(FileNotFoundError, EmasError, duckdb.Error):
            warehouse = connect(path, read_only=True)
            with warehouse.connection:
                save_last_ids(home, warehouse)
