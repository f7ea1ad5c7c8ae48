"""The rows of many panels in one table, so that a model can work on all its origins at once.

A panel mostly repeats the one before it, and those rows are kept once. Each row points to the one
before it in its own panel. No row points forward, so no origin can reach what it did not know.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from schemas.common.arrays import Flags, Ints

Columns = Sequence[NDArray[Any]]


@dataclass(frozen=True)
class MergedRows:
    columns: Columns
    # Each row's number in its own panel.
    places: Ints
    # The row before each. A panel's first points to itself.
    previous: Ints
    # The last row of each panel.
    lasts: Ints

    def latest(self, is_wanted: Flags) -> Ints:
        """For each row, itself or the last wanted one before it; failing that, the first."""
        found = np.where(is_wanted, np.arange(len(is_wanted)), self.previous)
        while (found[found] != found).any():
            found = found[found]
        return found


def merge_rows(panels: Iterable[Columns]) -> MergedRows:
    """Every panel must have the same kinds of column, in the same order."""
    pieces: list[list[bytes]] = []
    places: list[int] = []
    previous: list[int] = []
    lasts: list[int] = []
    # Of the panel before: its columns, and where its rows are in the table.
    before: list[bytes] = []
    rows: list[int] = []
    for columns in panels:
        # As bytes they compare fast, and NaN equals NaN.
        contents, sizes = [of.tobytes() for of in columns], [of.itemsize for of in columns]
        shared = min(map(_count_shared, contents, before, sizes), default=0)
        length = len(columns[0])
        pieces.append([of[shared * size :] for of, size in zip(contents, sizes, strict=True)])
        rows[shared:] = range(len(places), len(places) + length - shared)
        places += range(shared, length)
        previous += rows[shared - 1 : -1] if shared else rows[:1] + rows[:-1]
        lasts.append(rows[-1])
        before = contents
    merged = [
        np.frombuffer(b"".join(parts), column.dtype)
        for column, *parts in zip(columns, *pieces, strict=True)
    ]
    return MergedRows(merged, np.array(places), np.array(previous), np.array(lasts))


def follow(pointers: Ints, starts: Ints, length: int) -> Ints:
    """[start, length]: each start, the row that it points to, and so on."""
    chains = starts[None]
    while len(chains) < length:
        chains, pointers = np.vstack([chains, pointers.take(chains)]), pointers.take(pointers)
    return np.ascontiguousarray(chains[:length].T)


def _count_shared(content: bytes, before: bytes, item_size: int) -> int:
    shared_bytes = min(len(content), len(before))
    if not (content.startswith(before) or before.startswith(content)):
        ours, theirs = (np.frombuffer(of, np.uint8, shared_bytes) for of in (content, before))
        shared_bytes = int((ours != theirs).argmax())
    return shared_bytes // item_size
