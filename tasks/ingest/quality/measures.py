"""What is measured about the series as a whole, and the bounds that each measure must keep."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import datetime

import pandas as pd

from schemas.premium import PARITY_SERIES, Prices, measure_premiums_pct
from schemas.series import SELLING_PRICE_OF, Catalogue, SeriesSpec

_DAILY_WINDOW_DAYS = 30
_SPARSE_WINDOW_DAYS = 100
_LONGEST_MONTH_DAYS = 31
# By unit. Gold has fallen 12% in a day; the rupiah fell under 5% on its worst day of 2020.
_MAX_JUMP_PCT = {"IDR/g": 15.0, "USD/oz": 15.0, "IDR/USD": 8.0}
_MAX_JUMP_POINTS = {"inflation_yoy": 3.0, "bi_rate": 2.0}
# Sources may catch different postings of one day.
_MAX_DISAGREEMENT_PCT = {"IDR/g": 5.0, "USD/oz": 2.0, "IDR/USD": 0.5}
_DEFAULT_DISAGREEMENT_PCT = 2.0
_MAX_DISAGREEMENT_POINTS = 0.5
_PREMIUM_PCT = (-5.0, 40.0)
_SMALLEST_SPREAD = 0.01


@dataclass(frozen=True)
class Measure:
    check_name: str
    series: str
    # Names the quantity and its unit, as in "days since the last value".
    label: str
    by_date: pd.Series
    lowest: float | None = None
    highest: float | None = None


def take_measures(
    values: pd.DataFrame, revisions: pd.DataFrame, catalogue: Catalogue, as_of: datetime
) -> Iterator[Measure]:
    """Only recent dates are kept, so that an old fault does not fail every run for years."""
    # An hourly series is measured by each day's last quote.
    history = {
        str(series): rows.sort_values("available_at").groupby("date")["value"].last()
        for series, rows in values.groupby("series")
    }
    today = pd.Timestamp(as_of.date())
    measures = [*_measure_spreads(history), *_measure_premiums(history)]
    for series, prices in history.items():
        spec = catalogue[series]
        measures += _measure_alone(spec, prices, today)
        measures.append(_measure_agreement(spec, revisions[revisions["series"] == series]))
    for measure in measures:
        is_dense = catalogue[measure.series].is_daily or catalogue[measure.series].is_intraday
        start = today - pd.Timedelta(days=_DAILY_WINDOW_DAYS if is_dense else _SPARSE_WINDOW_DAYS)
        by_date = measure.by_date.dropna()
        if len(by_date) and len(recent := by_date[by_date.index >= start]):
            yield replace(measure, by_date=recent)


def _measure_alone(spec: SeriesSpec, prices: pd.Series, today: pd.Timestamp) -> Iterator[Measure]:
    days = pd.Series(prices.index, prices.index)
    age = pd.Series([(today - days.iloc[-1]).days], [today])
    label = f"days since the last value (for {days.iloc[-1]:%Y-%m-%d})"
    yield Measure("freshness", spec.id, label, age, highest=spec.stale_after_days)

    gap_days = days.diff().dt.days
    longest = _LONGEST_MONTH_DAYS if spec.calendar == "monthly" else spec.stale_after_days
    yield Measure("gaps", spec.id, "days since the value before", gap_days, highest=longest)

    if spec.max_jump_ratio is not None:
        limit = _MAX_JUMP_PCT.get(spec.unit, 100 * (spec.max_jump_ratio - 1))
        # A change across a gap is many days' moves, and the gap is reported already.
        change = (100 * (prices / prices.shift() - 1))[gap_days <= longest]
        yield Measure("jumps", spec.id, "change in percent", change, -limit, limit)
    elif points := _MAX_JUMP_POINTS.get(spec.id):
        yield Measure("jumps", spec.id, "change in points", prices.diff(), -points, points)


def _measure_spreads(history: Mapping[str, pd.Series]) -> Iterator[Measure]:
    pairs = [("buyback_below_selling", *pair) for pair in SELLING_PRICE_OF.items()]
    for name, lower, higher in [*pairs, ("buying_below_selling", "usd_idr_buy", "usd_idr_sell")]:
        if lower in history and higher in history:
            spread = history[higher] - history[lower]
            yield Measure(name, lower, f"rupiah below {higher}", spread, lowest=_SMALLEST_SPREAD)


def _measure_premiums(history: Mapping[str, pd.Series]) -> Iterator[Measure]:
    world = {id: _by_date(history[id]) for id in PARITY_SERIES if id in history}
    for series in SELLING_PRICE_OF.values():
        if series in history:
            premiums = measure_premiums_pct(_by_date(history[series]), world)
            premium = pd.Series([*premiums.values()], pd.DatetimeIndex([*premiums]), float)
            label = "premium over the world price in percent"
            yield Measure("premium_over_parity", series, label, premium, *_PREMIUM_PCT)


def _by_date(prices: pd.Series) -> Prices:
    return dict(zip(pd.DatetimeIndex(prices.index).date, prices, strict=True))


def _measure_agreement(spec: SeriesSpec, revisions: pd.DataFrame) -> Measure:
    ordered = revisions.sort_values("available_at", kind="stable")
    by_date = ordered.drop_duplicates(["date", "source"], keep="last").groupby("date")["value"]
    difference = (by_date.max() - by_date.min())[by_date.size() > 1]
    if spec.unit == "%":
        label, limit = "difference between sources in points", _MAX_DISAGREEMENT_POINTS
    else:
        label = "difference between sources in percent"
        limit = _MAX_DISAGREEMENT_PCT.get(spec.unit, _DEFAULT_DISAGREEMENT_PCT)
        difference = 100 * difference / by_date.max().abs()
    return Measure("source_agreement", spec.id, label, difference, highest=limit)
