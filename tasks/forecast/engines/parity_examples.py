"""The rows of parity's regression: for each posting, what was known on the next one's morning."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from schemas.arrays import Flags, Floats, Ints
from schemas.series import EXCHANGE_RATES, WORLD_PRICES
from tasks.forecast.panel.panel import Driver, Panel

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
                np.median(gaps, axis=1),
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


@dataclass(frozen=True)
class _Inputs:
    prices: Floats
    is_imputed: Flags
    drivers: Mapping[str, Driver]

    @classmethod
    def of(cls, panel: Panel) -> "_Inputs":
        ids = (*WORLD_PRICES, *EXCHANGE_RATES)
        drivers = {id: panel.drivers[id] for id in ids if id in panel.drivers}
        # Quotes and closes are one price, so a few quotes can use all that closes have taught.
        if quote := panel.quote:
            close = drivers.get(_SPOT, quote)
            is_stale = quote.is_imputed | np.isnan(quote.values)
            values = np.where(is_stale, close.values, quote.values)
            drivers[_SPOT] = Driver(close.spec, values, is_stale & close.is_imputed)
        return cls(panel.values, panel.is_imputed, drivers)

    def count_rows_shared(self, other: "_Inputs") -> int:
        if self.drivers.keys() != other.drivers.keys():
            return 0
        n = min(len(self.prices), len(other.prices))
        differs = self.prices[:n] != other.prices[:n]
        differs |= self.is_imputed[:n] != other.is_imputed[:n]
        for id, ours in self.drivers.items():
            theirs = other.drivers[id]
            # By their bits, so that NaN equals NaN.
            differs |= ours.values[:n].view(np.int64) != theirs.values[:n].view(np.int64)
            differs |= ours.is_imputed[:n] != theirs.is_imputed[:n]
        return int(differs.argmax()) if differs.any() else n


def lay_out_examples(
    panels: Sequence[Panel], premium_postings: int, n_past: int, window_rows: int | None = None
) -> Examples:
    """Each panel's own examples. Those that the panel before it had too are laid out once."""
    cuts: list[tuple[_Inputs, Ints, Ints]] = []
    past, present = np.full((len(panels), n_past), -1), np.empty(len(panels), int)
    before, rows_before, n_rows = None, np.empty(0, int), 0
    for at, panel in enumerate(panels):
        inputs, postings = _Inputs.of(panel), np.flatnonzero(~panel.is_imputed)
        last = len(postings) - 1
        # For each posting but the last, the row of the example that starts from it.
        rows = np.full(last, -1)
        if before:
            shared = max(int(np.searchsorted(postings, inputs.count_rows_shared(before))) - 1, 0)
            rows[:shared] = rows_before[:shared]
        first = max(last - n_past, _SHORT_POSTINGS)
        if window_rows:
            first = max(first, int(np.searchsorted(postings, postings[-1] + 1 - window_rows)))
        new = first + np.flatnonzero(rows[first:] < 0)
        rows[new] = n_rows + np.arange(len(new))
        present[at], n_rows = n_rows + len(new), n_rows + len(new) + 1
        past[at, : len(rows[first:])] = rows[first:][::-1]
        recent = np.append(new, last)[:, None] + np.arange(1 - premium_postings, 1)
        following = np.append(postings[new + 1], len(panel))
        cuts.append((inputs, postings[np.maximum(recent, 0)], following))
        before, rows_before = inputs, rows
    return Examples(_cut_windows(cuts), past, present)


def _cut_windows(cuts: Sequence[tuple[_Inputs, Ints, Ints]]) -> Windows:
    """Each cut has rows of past postings, and the row of the posting that follows each run."""
    ids = {id for inputs, _, _ in cuts for id in inputs.drivers}
    prices, outcomes = [], []
    values: dict[str, list[Floats]] = {id: [] for id in ids}
    flags: dict[str, list[Flags]] = {id: [] for id in ids}
    for inputs, postings, following in cuts:
        prices.append(inputs.prices[postings])
        outcomes += [inputs.prices[following[:-1]], prices[-1][-1:, -1]]
        # The row before a posting holds what was known on its morning.
        mornings = np.maximum(np.column_stack([postings, following]) - 1, 0)
        for id in ids:
            driver = inputs.drivers.get(id)
            values[id].append(driver.values[mornings] if driver else mornings * np.nan)
            flags[id].append(driver.is_imputed[mornings] if driver else mornings >= 0)
    log_prices = np.log(np.concatenate(prices))
    return Windows(
        log_prices,
        {id: np.log(np.concatenate(values[id])) for id in ids},
        {id: np.concatenate(flags[id]) for id in ids},
        np.log(np.concatenate(outcomes)) - log_prices[:, -1],
    )
