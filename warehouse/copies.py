"""Whole copies of a warehouse file, checked so that damage never spreads to a good one."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from warehouse.blocks import verify_blocks
from warehouse.files import flush_to_disk, replacing
from warehouse.published import connect

_CHUNK_BYTES = 2**18


def copy_verified(source: Path, destination: Path, head_start: Path | None = None) -> None:
    """`destination` is replaced only if every block of `source` is sound.

    `head_start` is a spare file that is mostly the same already, and is used up.
    """
    warehouse = connect(source, read_only=True)
    # The copy waits for the disk and the check for the processor, so they go side by side.
    with warehouse.connection, replacing(destination) as draft, ThreadPoolExecutor(1) as disk:
        if head_start and head_start.exists():
            head_start.replace(draft)
        copying = disk.submit(_copy_to_disk, source, draft)
        verify_blocks(warehouse, source)
        copying.result()


def make_spare(source: Path, spare: Path) -> None:
    """A head start only saves time, so a failure is left for the real copy to report."""
    with suppress(OSError):
        shutil.copyfile(source, spare)
        flush_to_disk(spare)


def _copy_to_disk(source: Path, draft: Path) -> None:
    """Writes only what differs from what `draft` holds."""
    draft.touch()
    with source.open("rb") as wanted, draft.open("rb+") as held:
        while chunk := wanted.read(_CHUNK_BYTES):
            if held.read(len(chunk)) != chunk:
                held.seek(wanted.tell() - len(chunk))
                held.write(chunk)
        held.truncate(wanted.tell())
    flush_to_disk(draft)
