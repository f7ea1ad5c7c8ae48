"""Read-only access to the published `emas.duckdb`."""

import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb

from schemas.common.clock import now
from schemas.errors import EmasError
from schemas.home import Home
from warehouse.connection import (
    OFFLINE,
    DamagedWarehouseError,
    Warehouse,
    first_line,
    is_damage,
    quote,
)
from warehouse.format import MIGRATIONS, migrate, read_format_version
from warehouse.last_ids import read_last_ids
from warehouse.public_views import create_views, has_current_views

# A row group leaves its last block part empty: at DuckDB's own size, a third of the packed points.
_ROW_GROUP_ROWS = 2**19


class WarehouseBusyError(EmasError):
    """Another program has the file open for writing."""


def connect(path: Path, *, read_only: bool) -> Warehouse:
    """Open an existing warehouse file, telling a busy file from a damaged or newer one."""
    # A private instance for each call: DuckDB's cache of open files would serve a stale copy
    # after the file has been replaced.
    connection = duckdb.connect(":memory:", config=OFFLINE)
    try:
        if path.stat().st_size == 0:
            raise DamagedWarehouseError(path, "it is empty")
        mode = "READ_ONLY" if read_only else f"ROW_GROUP_SIZE {_ROW_GROUP_ROWS}"
        connection.execute(f"ATTACH {quote(str(path))} AS emas (TYPE duckdb, {mode}); USE emas")
        # The views take the time from emas, to tell which runs are dated in the future.
        connection.execute(f"SET VARIABLE emas_now = TIMESTAMP '{now()}'")
        warehouse = Warehouse(connection)
        read_format_version(warehouse, path)
    except EmasError:
        connection.close()
        raise
    except duckdb.Error as error:
        connection.close()
        if any(sign in str(error) for sign in ("set lock", "another process")):
            raise WarehouseBusyError(
                f"Another program has {path} open for writing. Close it, or have it open the "
                f"file read-only (duckdb -readonly). DuckDB said: {first_line(error)}"
            ) from None
        raise DamagedWarehouseError(path, error) from None
    return warehouse


def refuse_if_lost(home: Home) -> None:
    """Refuse a home that has run before and now has neither copy of its warehouse.

    An empty one in its place would look well, and its backups would displace the good ones.
    """
    if home.published_file.exists() or home.private_file.exists():
        return
    traces = [*home.backups.glob("scheduled-*.duckdb"), *home.reports.glob("run-*.html")]
    if traces or read_last_ids(home).get("runs"):
        raise EmasError(
            f"The warehouse of {home.root} is gone, though that home has run before. Bring it back "
            f"with `emas restore FILE`, from the newest backup in {home.backups} or in "
            "backup.folder. To start afresh instead, move the home aside, or set another EMAS_HOME."
        )


@contextmanager
def open_published(home: Home) -> Iterator[Warehouse]:
    path = home.published_file
    if not path.exists():
        refuse_if_lost(home)
        raise EmasError(
            f"There is no warehouse at {path} yet. Load history with `emas import`, collect it "
            "with `emas run`, or try `emas demo`."
        )
    try:
        with ExitStack() as stack:
            warehouse = connect(path, read_only=True)
            stack.enter_context(warehouse.connection)
            is_old = read_format_version(warehouse, path) < len(MIGRATIONS)
            if is_old or not has_current_views(warehouse):
                folder = stack.enter_context(TemporaryDirectory(prefix="emas-"))
                warehouse = connect(_upgrade_copy(path, Path(folder)), read_only=True)
                stack.enter_context(warehouse.connection)
            yield warehouse
    except duckdb.Error as error:
        if is_damage(error):
            raise DamagedWarehouseError(path, error) from None
        raise


@contextmanager
def copy_to_scratch_home(home: Home) -> Iterator[Home]:
    """A temporary home with a copy of the warehouse, if there is one, in which to try a write."""
    with TemporaryDirectory(prefix="emas-") as folder:
        if home.published_file.exists():
            # Opened first, so that an error about a damaged file names the file and not its copy.
            connect(home.published_file, read_only=True).connection.close()
            _upgrade_copy(home.published_file, Path(folder))
        yield Home(Path(folder))


def _upgrade_copy(path: Path, folder: Path) -> Path:
    """Copy an earlier release's file and upgrade the copy, so queries need only one format."""
    try:
        copy = shutil.copyfile(path, folder / path.name)
        warehouse = connect(copy, read_only=False)
        with warehouse.connection:
            migrate(warehouse, read_format_version(warehouse, path))
            with warehouse.transaction():
                create_views(warehouse)
    except (OSError, duckdb.OperationalError, duckdb.FatalException) as error:
        if isinstance(error, duckdb.Error) and is_damage(error):
            raise
        raise EmasError(
            f"{path} is read through an upgraded copy, which could not be made: "
            f"{first_line(error)}. Free some space in {folder.parent}. If the file is from another "
            "release, `emas run` upgrades the file itself."
        ) from None
    return copy
