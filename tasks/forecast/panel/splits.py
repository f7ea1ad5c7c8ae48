"""The one splitter of training and test windows. Windows count rows, never calendar days."""

from collections.abc import Iterator
from typing import NamedTuple


class Fold(NamedTuple):
    train: slice
    test: slice


def training_window(end_row: int, window_rows: int | None) -> slice:
    """All rows before `end_row` (expanding), or only the last `window_rows` of them (sliding)."""
    return slice(0 if window_rows is None else max(end_row - window_rows, 0), end_row)


def split(
    n_rows: int, *, train_rows: int, test_rows: int, shift_rows: int, is_sliding: bool = False
) -> Iterator[Fold]:
    """Every fold whose test window fits in whole."""
    for end in range(train_rows, n_rows - test_rows + 1, shift_rows):
        train = training_window(end, train_rows if is_sliding else None)
        yield Fold(train, slice(end, end + test_rows))


def holdout(n_rows: int, train_share: float) -> Fold:
    end = round(n_rows * train_share)
    return Fold(slice(0, end), slice(end, n_rows))
