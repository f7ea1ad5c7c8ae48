"""The features of `parity`: one row for each forecast, from what was known when it was made.

A row is computed from a window alone: the last postings, and the other series as they stood on the
morning of each of those and at the time of the forecast. Past rows and live rows share this code.
The *reference* is the price that the target is set from: its leader's, or a world gold price.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from schemas.common.arrays import Flags, Floats, Ints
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
LEADER = "leader"
# Best first.
REFERENCES = (LEADER, *WORLD_PRICES)
SHORT_POSTINGS = 5
_SPOT = "gold_spot_close"
# A series that was only carried forward on this many mornings in a row has stopped.
_STOPPED_AFTER_MORNINGS = 6


@dataclass(frozen=True)
class Windows:
    """Arrays of [forecast, posting], oldest posting first.

    All but `log_prices` have one more column, for the posting that is being forecast.
    """

    log_prices: Floats
    log_series: Mapping[str, Floats]
    # A newer value was due and had not come.
    is_carried: Mapping[str, Flags]

    def is_active(self, id: str) -> Flags:
        """Whether the series had started some postings ago, and has not stopped."""
        if id not in self.log_series:
            return np.zeros(len(self.log_prices), bool)
        has_started = ~np.isnan(self.log_series[id][:, -SHORT_POSTINGS - 1])
        # The last column is left out: one value after a stop has nothing recent to compare with.
        has_stopped = self.is_carried[id][:, -_STOPPED_AFTER_MORNINGS - 1 : -1].all(axis=1)
        return np.asarray(has_started & ~has_stopped)

    def is_new(self, id: str) -> Flags:
        """Whether the series is active, and has its value for the posting being forecast."""
        is_active = self.is_active(id)
        return is_active & ~self.is_carried[id][:, -1] if is_active.any() else is_active

    def features(self, reference_id: str) -> Floats:
        """[forecast, feature], all in logs. What cannot be computed counts as no news: zero."""
        price, is_carried = self.log_prices, self.is_carried[reference_id]
        reference = self.log_series[reference_id]
        rate = np.zeros_like(reference) if reference_id == LEADER else self._best_rate()

        # Where the reference was missed, the premium is taken to have stayed the same. Otherwise
        # its next value would count again the moves that the target has already followed.
        premium = _carry_forward(price - (reference + rate)[:, :-1], is_carried[:, :-1])
        past_reference = price - rate[:, :-1] - premium
        change = np.where(is_carried[:, -1], 0, reference[:, -1] - past_reference[:, -1])
        gaps = np.nan_to_num(premium[:, -1:] - premium)
        columns = {
            "constant": np.ones(len(price)),
            "world_change": change,
            "world_rise": np.maximum(change, 0),
            "previous_world_change": past_reference[:, -1] - past_reference[:, -2],
            "rate_change": rate[:, -1] - rate[:, -2],
            "previous_rate_change": rate[:, -2] - rate[:, -3],
            "own_change": price[:, -1] - price[:, -2],
            "premium_gap": np.median(gaps, axis=1),
            "short_premium_gap": gaps[:, -SHORT_POSTINGS:].mean(axis=1),
        }
        table: Floats = np.column_stack([columns[name] for name in FEATURES])
        return np.nan_to_num(table)

    def _best_rate(self) -> Floats:
        """For each forecast, the first active exchange rate; a constant if there is none."""
        best = np.zeros((len(self.log_prices), self.log_prices.shape[1] + 1))
        for id in reversed(EXCHANGE_RATES):
            if id in self.log_series:
                best = np.where(self.is_active(id)[:, None], self.log_series[id], best)
        return best


def past_windows(panel: Panel, posting_numbers: Ints, length: int) -> Windows:
    """The window from which each of these postings was forecast. The first posting is number 0."""
    # In a short history, the first posting stands in for any before it.
    numbers = np.maximum(posting_numbers[:, None] + np.arange(-length, 1), 0)
    return _read_windows([panel], [np.flatnonzero(~panel.is_imputed)[numbers]])


def present_windows(panels: Sequence[Panel], length: int) -> Windows:
    """The window from which each panel's next posting is forecast."""
    rows = np.empty((len(panels), 1, length + 1), int)
    for (window,), panel in zip(rows, panels, strict=True):
        postings = np.flatnonzero(~panel.is_imputed)[-length:]
        window[:] = postings[0]
        window[-len(postings) - 1 : -1] = postings
        window[-1] = len(panel)
    return _read_windows(panels, list(rows))


def _read_windows(panels: Sequence[Panel], rows: Sequence[Ints]) -> Windows:
    """`rows` has, for each panel, [window, posting]: the rows that are the windows' postings."""
    prices = np.concatenate([of.values[at[:, :-1]] for of, at in zip(panels, rows, strict=True)])
    # A driver's row before a posting holds what was known on that posting's morning.
    mornings = [np.maximum(at - 1, 0) for at in rows]
    drivers = {id: [of.drivers.get(id) for of in panels] for id in (*WORLD_PRICES, *EXCHANGE_RATES)}
    drivers[LEADER] = [panel.leader for panel in panels]
    series = {id: _read_series(of, mornings) for id, of in drivers.items() if any(of)}
    if any(quotes := [panel.quote for panel in panels]):
        # Quotes and closes are both spot gold, so quotes share the regression fitted on closes.
        quote, is_stale = _read_series(quotes, mornings)
        close, is_carried = series.get(_SPOT, (quote, is_stale))
        is_stale = is_stale | np.isnan(quote)
        series[_SPOT] = np.where(is_stale, close, quote), is_stale & is_carried
    return Windows(
        np.log(prices),
        {id: np.log(values) for id, (values, _) in series.items()},
        {id: is_carried for id, (_, is_carried) in series.items()},
    )


def _read_series(drivers: Sequence[Driver | None], rows: Sequence[Ints]) -> tuple[Floats, Flags]:
    """The values, and whether each was carried forward. A panel without the series gives NaN."""
    pairs = list(zip(drivers, rows, strict=True))
    values = [of.values[at] if of else np.full(at.shape, np.nan) for of, at in pairs]
    is_carried = [of.is_imputed[at] if of else np.ones(at.shape, bool) for of, at in pairs]
    return np.concatenate(values), np.concatenate(is_carried)


def _carry_forward(values: Floats, is_missing: Flags) -> Floats:
    """Along each row, replace a missing value by the last one that was not, or else by NaN."""
    columns = np.maximum.accumulate(np.where(is_missing, 0, np.arange(values.shape[1])), axis=1)
    return np.take_along_axis(np.where(is_missing, np.nan, values), columns, axis=1)
