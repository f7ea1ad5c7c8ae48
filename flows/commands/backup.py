"""`emas backup` and `emas restore`."""

from pathlib import Path
from typing import Annotated

import typer

from schemas.home import Home


def backup(
    path: Annotated[
        Path | None, typer.Argument(help="A new file, or a folder. Default: backup.folder.")
    ] = None,
) -> None:
    """Write a checked copy of the warehouse, and print its path."""
    from schemas.settings import load_settings
    from warehouse.backup import back_up

    home = Home.locate()
    print(back_up(home, load_settings(home), path))


def restore(
    path: Annotated[Path, typer.Argument(help="A backup, or any whole emas.duckdb.")],
) -> None:
    """Put a backup in the warehouse's place. The warehouse it replaces is kept."""
    from schemas.settings import load_settings
    from warehouse.backup import restore as restore_backup

    home = Home.locate()
    kept = restore_backup(home, load_settings(home), path)
    print(
        f"Restored {path}."
        + (f" The warehouse that it replaced is kept as {kept}." if kept else "")
    )
