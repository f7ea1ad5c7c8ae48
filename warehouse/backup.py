"""Backups are whole warehouse files, which DuckDB can open as they are."""

from contextlib import suppress
from datetime import datetime
from itertools import groupby
from pathlib import Path

import duckdb

from schemas.common.clock import now
from schemas.errors import EmasError, InputRefusedError
from schemas.home import Home
from schemas.settings import BackupSettings, Settings
from warehouse.connection import DamagedWarehouseError
from warehouse.copies import copy_verified
from warehouse.files import log_file_of, replacing
from warehouse.last_ids import save_last_ids
from warehouse.locks import writer_lock
from warehouse.published import WarehouseBusyError, connect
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
    """Take the scheduled backup if one is due, and then delete those that are no longer kept.

    Only this home's scheduled backups count or are deleted. Their names hold the home's id.
    One that is dated after now is left alone, since it may be the clock that is wrong.
    """
    if not settings.every_days:
        return None
    folder, prefix = _find_folder(writer.home, settings), _prefix(writer.home)
    earlier = {path: at for path, at in _list_scheduled(folder, prefix).items() if at <= now()}
    if any((now().date() - at.date()).days < settings.every_days for at in earlier.values()):
        return None
    # What a killed backup left.
    for draft in folder.glob(f".{prefix}*.draft"):
        draft.unlink()
    writer.copy_to(backup := folder / f"{prefix}{now():{_STAMP}}.duckdb")
    kept = _choose_kept(sorted(earlier.values()), settings.keep)
    for path, at in earlier.items():
        if at not in kept:
            path.unlink()
    return backup


def _choose_kept(earlier: list[datetime], keep: int | None) -> list[datetime]:
    """Which of the earlier backups, oldest first, are kept beside a new one.

    By default they are the newest, the first of the last week among the rest, and the first of the
    last month before that. Only periods with a backup count, so none goes for its age alone.
    """
    if keep:
        return earlier[::-1][: keep - 1]
    weekly = _first_of_each(earlier[:-1], "%G-%V")[-1:]
    monthly = _first_of_each([at for at in earlier if weekly and at < weekly[0]], "%Y-%m")[-1:]
    return [*monthly, *weekly, *earlier[-1:]]


def _first_of_each(times: list[datetime], period_format: str) -> list[datetime]:
    return [next(group) for _, group in groupby(times, lambda at: at.strftime(period_format))]


def restore(home: Home, settings: Settings, backup: Path) -> Path | None:
    """Put a backup in the warehouse's place. Returns where the replaced one is kept, if any."""
    if not backup.is_file():
        folder = settings.backup.folder or home.backups
        raise InputRefusedError(f"There is no file {backup}. Backups are kept in {folder}.")
    with writer_lock(home, settings.lock_wait_seconds):
        # A published file of a newer format is refused now, before the private one is replaced.
        with suppress(FileNotFoundError, DamagedWarehouseError, WarehouseBusyError):
            connect(home.published_file, read_only=True).connection.close()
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
    _require_same_disk(home, folder)
    return folder


def _require_same_disk(home: Home, folder: Path) -> None:
    """Refuse a mount point without its disk: it has another inode, and lacks the last backups.

    Both signs are needed. Some disks change inodes when mounted, and a user may empty a folder.
    """
    newest = max((path.name for path in folder.glob(f"{_prefix(home)}*.duckdb")), default="")
    seen = [str(folder), str(folder.stat().st_ino), newest]
    record = home.lock_file.with_name("backup-folder")
    name, inode, last = record.read_text("utf-8").split("\0") if record.exists() else seen
    if name == seen[0] and inode != seen[1] and (not newest or newest < last):
        raise EmasError(
            f"The folder {folder} of backup.folder is not the one that took the earlier backups. "
            f"Mount its disk. If this is a new disk, delete {record}."
        )
    with replacing(record) as draft:
        draft.write_text("\0".join(seen), "utf-8")


def _prefix(home: Home) -> str:
    return f"scheduled-{home.identify()}-"


def _list_scheduled(folder: Path, prefix: str) -> dict[Path, datetime]:
    """The scheduled backups and their times. One that the user has renamed no longer counts."""
    found = {}
    for path in folder.glob(f"{prefix}*.duckdb"):
        with suppress(ValueError):
            found[path] = datetime.strptime(path.stem.removeprefix(prefix), _STAMP)
    return found


def _remember_ids(home: Home) -> None:
    """Save the highest ids of each copy that can be read, in case the home has no record yet."""
    for path in (home.published_file, home.private_file):
        with suppress(FileNotFoundError, EmasError, duckdb.Error):
            warehouse = connect(path, read_only=True)
            with warehouse.connection:
                save_last_ids(home, warehouse)
