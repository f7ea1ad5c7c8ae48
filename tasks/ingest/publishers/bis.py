"""The policy rate as the Bank for International Settlements lists it, back to 2005."""

from datetime import date, datetime, timedelta
from itertools import pairwise

from schemas.readings import Reading
from schemas.series import SEVEN_DAY_RATE_BECAME_POLICY
from tasks.ingest.fetching.contract import Source, Visit
from tasks.ingest.fetching.windows import Backlog
from tasks.ingest.parsing.reply_errors import SourceError, parser
from tasks.ingest.parsing.reply_values import read_csv, read_number

_SITE = "bis"
# A change on a window's first day shows only against the days before it.
_LEAD_IN = timedelta(days=14)


@parser
def parse(content: bytes, received_at: datetime) -> list[Reading]:
    """BIS repeats the rate daily. Each change is kept, and the first value of each month."""
    rates = {}
    for row in read_csv(content, "TIME_PERIOD", "OBS_VALUE"):
        if row.get("REF_AREA", "ID") != "ID":
            raise SourceError(f"The reply is for {row['REF_AREA']!r}, not Indonesia.")
        if row["OBS_VALUE"] not in ("", "NaN"):
            rates[date.fromisoformat(row["TIME_PERIOD"])] = read_number(row["OBS_VALUE"])
    return [
        Reading("bi_rate", day, rates[day], _SITE)
        for before, day in pairwise(sorted(rates))
        if rates[day] != rates[before] or day.month != before.month
    ]


def _fetch(visit: Visit) -> None:
    visit.read_windows(
        lambda window: visit.read(
            "/api/v1/data/WS_CBPOL/D.ID/all",
            {
                "format": "csv",
                "startPeriod": str(window.first - _LEAD_IN),
                "endPeriod": str(window.last),
            },
        )
    )


def _lacks_older_rate(visit: Visit) -> bool:
    return any(window.first < SEVEN_DAY_RATE_BECAME_POLICY for window in visit.windows())


SOURCE = Source(
    _SITE,
    _SITE,
    ("bi_rate",),
    _fetch,
    parse,
    Backlog(date(2005, 7, 5), window_days=8 * 365, overlap_days=45, max_gap_days=45),
    is_wanted=_lacks_older_rate,
)
