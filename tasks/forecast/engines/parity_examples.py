"""The rows of parity's regression: for each posting, what was known on the next one's morning."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from schemas.common.arrays import Flags, Floats, Ints
from schemas.series import EXCHANGE_RATES, WORLD_PRICES
from tasks.forecast.engines.merged_rows import Columns, follow, merge_rows
from tasks.forecast.panel.panel import Panel

FEATURES = (
    "constant",
    "world_change",
    "world_rise",
    "previous_world_change",
    "rate_change",
    "previous_rate_change",
    "own_change",
    "premium_gap",
    "short_premium_gap",
)
_SPOT = "gold_spot_close"
_SHORT_POSTINGS = 5
# No example ends in this row.
_FIRST_ROW = 0
# A series that was only carried forward on this many mornings in a row has stopped.
_STOPPED_AFTER_MORNINGS = 6


@dataclass(frozen=True)
class Windows:
    """One row for each forecast: the last postings, and drivers on their mornings and the next."""

    log_prices: Floats
    log_drivers: Mapping[str, Floats]
    is_carried: Mapping[str, Flags]
    # To the next posting; 0 where that is still to come.
    log_changes: Floats

    def is_alive(self, id: str) -> Flags:
        if id not in self.log_drivers:
            return np.zeros(len(self.log_prices), bool)
        has_started = ~np.isnan(self.log_drivers[id][:, -_SHORT_POSTINGS - 1])
        # This morning is left out: one value after a stop has nothing recent to be compared with.
        has_stopped = self.is_carried[id][:, -_STOPPED_AFTER_MORNINGS - 1 : -1].all(axis=1)
        return np.asarray(has_started & ~has_stopped)

    def features(self, world_id: str) -> Floats:
        rate = self._best_rate()
        world = self._bridge_gaps(world_id, self.log_prices - rate[:, :-1])
        world_changes, rate_changes = np.nan_to_num(np.diff(world[:, -3:])), np.diff(rate[:, -3:])
        premiums = self.log_prices - (world + rate)[:, :-1]
        # Before a driver started there was no premium; calling it no gap is the neutral choice.
        gaps = np.nan_to_num(premiums[:, -1:] - premiums)
        return np.column_stack(
            [
                np.ones(len(world)),
                world_changes[:, 1],
                np.maximum(world_changes[:, 1], 0),
                world_changes[:, 0],
                rate_changes[:, 1],
                rate_changes[:, 0],
                self.log_prices[:, -1] - self.log_prices[:, -2],
                _median_of_rows(gaps),
                gaps[:, -_SHORT_POSTINGS:].mean(axis=1),
            ]
        )

    def _bridge_gaps(self, world_id: str, log_dollar_prices: Floats) -> Floats:
        """Where the world price was missed, take it to have moved as Antam's did.

        Otherwise its return would count again the moves that Antam has already followed.
        """
        world, is_carried = self.log_drivers[world_id], self.is_carried[world_id]
        mornings = np.arange(log_dollar_prices.shape[1])
        last_seen = np.maximum.accumulate(np.where(is_carried[:, :-1], 0, mornings), axis=1)
        premiums = np.where(is_carried[:, :-1], np.nan, log_dollar_prices - world[:, :-1])
        past = log_dollar_prices - np.take_along_axis(premiums, last_seen, axis=1)
        return np.column_stack([past, np.where(is_carried[:, -1], past[:, -1], world[:, -1])])

    def _best_rate(self) -> Floats:
        best = np.zeros((len(self.log_prices), self.log_prices.shape[1] + 1))
        for id in reversed([id for id in EXCHANGE_RATES if id in self.log_drivers]):
            best = np.where(self.is_alive(id)[:, None], self.log_drivers[id], best)
        return best


@dataclass(frozen=True)
class Examples:
    windows: Windows
    # [panel, age]: the rows of `windows` to learn from, newest first; -1 where there is none.
    past: Ints
    # For each panel, the row to forecast from.
    present: Ints


def lay_out_examples(
    panels: Sequence[Panel], premium_postings: int, n_past: int, window_rows: int | None = None
) -> Examples:
    """Each panel's own examples. Those that the panel before it had too are laid out once."""
    ids = [id for id in (*WORLD_PRICES, *EXCHANGE_RATES) if any(_has(of, id) for of in panels)]
    rows = merge_rows(_read_columns(panel, ids) for panel in panels)
    prices, is_imputed, *driver_columns = rows.columns
    last_posting = rows.latest(~is_imputed)
    posting_before = last_posting[rows.previous]
    # The first posting stands in for any before it.
    posting_before = np.where(is_imputed[posting_before], last_posting, posting_before)
    newest = last_posting[rows.lasts]

    # An example ends in a posting, and starts from the one before.
    ends = follow(posting_before, newest, n_past)
    if window_rows:
        is_recent = rows.places[newest, None] - rows.places[posting_before][ends] < window_rows
        ends = np.where(is_recent, ends, _FIRST_ROW)
    used = np.flatnonzero(np.bincount(ends.ravel(), minlength=len(prices)))
    # It needs a few postings before it, so none of its own may be a stand-in.
    last_but_one, last = follow(posting_before, used, _SHORT_POSTINGS + 2)[:, -2:].T
    used = used[last_but_one != last]
    example_of = np.full(len(prices), -1)
    example_of[used] = np.arange(len(used))

    starts = np.append(posting_before[used], newest)
    postings = follow(posting_before, starts, premium_postings)[:, ::-1]
    # The row before a posting holds what was known on its morning.
    mornings = np.column_stack(
        [rows.previous[postings], np.append(rows.previous[used], rows.lasts)]
    )
    log_prices = np.log(prices)
    windows = Windows(
        log_prices[postings],
        {id: np.log(of)[mornings] for id, of in zip(ids, driver_columns[::2], strict=True)},
        {id: of[mornings] for id, of in zip(ids, driver_columns[1::2], strict=True)},
        log_prices[np.append(used, newest)] - log_prices[starts],
    )
    return Examples(windows, example_of[ends], len(used) + np.arange(len(panels)))


def _median_of_rows(values: Floats) -> Floats:
    """Short rows are sorted in a fifth of the time that `np.median` takes."""
    ordered, n = np.sort(values), values.shape[1]
    return np.asarray((ordered[:, (n - 1) // 2] + ordered[:, n // 2]) / 2)


def _has(panel: Panel, id: str) -> bool:
    return id in panel.drivers or (id == _SPOT and panel.quote is not None)


def _read_columns(panel: Panel, ids: Sequence[str]) -> Columns:
    """Values and flags: the price's, and then each driver's."""
    columns: list[Floats | Flags] = [panel.values, panel.is_imputed]
    for id in ids:
        driver = panel.drivers.get(id)
        if id == _SPOT and (quote := panel.quote):
            # Quotes and closes are one price, so a few quotes can use all that closes have taught.
            close, is_stale = driver or quote, quote.is_imputed | np.isnan(quote.values)
            columns += [np.where(is_stale, close.values, quote.values), is_stale & close.is_imputed]
        elif driver:
            columns += [driver.values, driver.is_imputed]
        else:
            columns += [np.full(len(panel), np.nan), np.ones(len(panel), bool)]
    return columns
