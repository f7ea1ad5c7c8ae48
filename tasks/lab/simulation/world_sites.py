"""The simulated market, and its world prices as each of their sources would publish them."""

import json
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Mapping
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from urllib.parse import unquote

from schemas.common.clock import JAKARTA, first_of_next_month, from_timestamp
from schemas.common.new_york import NEW_YORK, close_of, is_trading_day, to_epoch
from schemas.series import BUILT_IN_SERIES
from tasks.lab.simulation import layouts
from tasks.lab.simulation.market import simulate_market

Query = Mapping[str, str]
# Seconds since the epoch, and a price.
Tick = tuple[int, float]
_HOUR_SECONDS = 3600
_DAY_SECONDS = 24 * _HOUR_SECONDS
_SYMBOLS = {"GC=F": "gold_futures_close", "DX-Y.NYB": "dollar_index", "^VIX": "vix"}


class WorldSites:
    def __init__(
        self, now: datetime, days: int, *, has_quotes: bool = False, familiar_on: date | None = None
    ) -> None:
        """Without `has_quotes`, spot gold moves only at each close."""
        # Nothing is served before it would have been published.
        self.now = now
        self.first_day, last_day = now.date() - timedelta(days), now.date() + timedelta(60)
        self.market: dict[str, dict[date, float]] = defaultdict(dict)
        self.quotes: dict[datetime, float] = {}
        for reading in simulate_market(
            self.first_day, last_day, has_quotes=has_quotes, familiar_on=familiar_on
        ):
            if reading.stamp:
                self.quotes[reading.stamp] = reading.value
            else:
                self.market[reading.series][reading.date] = reading.value
        # The World Gold Council may give the fix in place of spot for windows older than this.
        self.wgc_spot_days = days
        self.requests: list[str] = []

    def posted(
        self, series: str, first: date | str = date.min, last: date | str = date.max
    ) -> dict[date, float]:
        """What has been published by now, newest first."""
        released_at = BUILT_IN_SERIES[series].released_at
        return {
            day: value
            for day, value in reversed(self.market[series].items())
            if str(first) <= str(day) <= str(last) and released_at(day) <= self.now
        }

    def _trades(self) -> list[Tick]:
        """Every move of spot gold, those still to come as well."""
        closes = self.market["gold_spot_close"].items()
        prices = self.quotes or {close_of(day): at for day, at in closes if is_trading_day(day)}
        return [(to_epoch(moment), price) for moment, price in prices.items()]

    def _sample(self, start: int, end: int, step_seconds: int) -> list[Tick]:
        """The last price at each step, whether the market is open or shut, and the latest."""
        trades, now = self._trades(), to_epoch(self.now)
        times = [seconds for seconds, _ in trades]
        grid = range(start + -start % step_seconds, end + 1, step_seconds) if self.quotes else times
        return [
            (seconds, trades[bisect_right(times, seconds) - 1][1])
            for seconds in sorted({*grid, now})
            if max(start, times[0]) <= seconds <= min(end, now)
        ]

    def _wgc(self, path: str, query: Query) -> bytes:
        start, end = (int(bound) // 1000 for bound in path.rpartition("/")[2].split(","))
        is_old = end < to_epoch(self.now) - self.wgc_spot_days * _DAY_SECONDS
        if is_old or end - start > 30 * _DAY_SECONDS:
            fixes = [(_epoch(day, UTC), at) for day, at in self.posted("gold_lbma_pm").items()]
            ticks = sorted(fix for fix in fixes if start <= fix[0] <= end)
        else:
            ticks = self._sample(start, end, _HOUR_SECONDS // 2)
        return layouts.wgc([[seconds * 1000, at] for seconds, at in ticks], len(self.requests))

    def _gold_api(self, path: str, query: Query) -> bytes:
        now = to_epoch(self.now)
        ((_, price),) = self._sample(now, now, 1)
        moment = self.now.replace(tzinfo=JAKARTA).astimezone(UTC)
        return json.dumps({"price": price, "updatedAt": moment.isoformat()}).encode()

    def _yahoo(self, path: str, query: Query) -> bytes:
        closes, now = self.market[_SYMBOLS[unquote(path.rpartition("/")[2])]], to_epoch(self.now)
        bars = [(_epoch(day, NEW_YORK), at) for day, at in closes.items()]
        begun = [bar for bar in bars if bar[0] <= now]
        asked = [bar for bar in begun if int(query["period1"]) <= bar[0] <= int(query["period2"])]
        # The latest trade follows, whatever window was asked for.
        return layouts.yahoo([*asked, (now - 599, 1.003 * begun[-1][1])], quoted_at=now - 599)

    def _xaus(self, path: str, query: Query) -> bytes:
        points: list[dict[str, object]]
        if path.endswith("intraday"):
            now = to_epoch(self.now)
            ticks = self._sample(now - int(query["hours"]) * _HOUR_SECONDS, now, 120)
            points = [{"t": seconds + 1, "p": price} for seconds, price in ticks]
        else:
            points = [{"d": str(d), "c": v} for d, v in self.posted("gold_futures_close").items()]
        return json.dumps({"points": points, "data_state": {"status": "fresh"}}).encode()

    def _dukascopy(self, path: str, query: Query) -> bytes:
        if "from" in query:
            month = from_timestamp(int(query["from"]) / 1000).date()
        else:
            month = date(int(path.split("/")[-2]), int(path.split("/")[-1]), 1)
        start = _epoch(month, UTC)
        # The bar that is still forming comes too.
        end = min(_epoch(first_of_next_month(month), UTC), to_epoch(self.now) + _HOUR_SECONDS)
        closes = [trade for trade in self._trades() if start < trade[0] <= end]
        return dukascopy_month(start, closes)


def dukascopy_month(start_seconds: int, closes: list[Tick]) -> bytes:
    """`closes` are stamped at the end of their bars."""
    openings = [(seconds - start_seconds) // _HOUR_SECONDS - 1 for seconds, _ in closes]
    units = [round(1000 * price) for _, price in closes]
    return json.dumps(
        {
            "timestamp": 1000 * start_seconds,
            "multiplier": 0.001,
            "close": closes[0][1] if closes else None,
            "shift": 1000 * _HOUR_SECONDS,
            "times": [b - a for a, b in zip([0, *openings], openings, strict=False)],
            "closes": [b - a for a, b in zip([*units[:1], *units], units, strict=False)],
        }
    ).encode()


def _epoch(day: date, zone: tzinfo) -> int:
    return int(datetime.combine(day, time(), zone).timestamp())
