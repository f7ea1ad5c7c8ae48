"""The state of a home: its series, sources, runs, alerts and recent errors."""

from collections.abc import Iterator
from datetime import datetime

from schemas.common.clock import now
from schemas.home import Home
from schemas.series import BUILT_IN_SERIES, SIMULATED_SOURCE
from tasks.inform.answers.error_trend import RECENT_POSTINGS, Errors
from warehouse import status as stored
from warehouse.connection import Record, Warehouse
from warehouse.issued import read_scored_forecasts
from warehouse.published import open_published
from warehouse.queries import read_alert_list

# It ended in 2016, so it cannot be stale.
_ENDED_SERIES = "bi_7day_repo"
_LISTS = ("series", "sources", "runs", "last_runs", "failed_checks", "alerts", "recent_errors")


def answer_status(home: Home) -> Record:
    """Return what `emas status` shows. Without a warehouse, the lists are empty."""
    moment = now()
    head = {"home": str(home.root), "as_of": moment, "is_simulated": False, "n_quarantined": 0}
    if not home.published_file.exists():
        return head | {name: [] for name in _LISTS}
    with open_published(home) as warehouse:
        values = stored.read_last_values(warehouse)
        return head | {
            "is_simulated": any(row["source"] == SIMULATED_SOURCE for row in values),
            "n_quarantined": stored.count_quarantined(warehouse),
            "series": [_describe_series(row, moment) for row in values],
            "sources": stored.read_latest_outcomes(warehouse),
            "runs": stored.read_last_runs(warehouse),
            "last_runs": stored.read_run_ages(warehouse, moment),
            "failed_checks": stored.read_failed_quality_checks(warehouse),
            "alerts": read_alert_list(warehouse, has_all=False),
            "recent_errors": list(_measure_recent_errors(warehouse, moment)),
        }


def _describe_series(row: Record, moment: datetime) -> Record:
    age_days, spec = (moment.date() - row["date"]).days, BUILT_IN_SERIES.get(row["series"])
    is_stale = age_days > row["stale_after_days"]
    # A declared series may have taken a built-in id, and then has a limit of its own.
    if spec and spec.stale_after_days == row["stale_after_days"]:
        is_stale = bool(spec.explain_staleness(row["date"], moment))
    freshness = "stale" if is_stale else "fresh"
    return {
        "series": row["series"],
        "last_date": row["date"],
        "value": row["value"],
        "unit": row["unit"],
        "source": row["source"],
        "age_days": age_days,
        "freshness": "ended" if row["series"] == _ENDED_SERIES else freshness,
    }


def _measure_recent_errors(warehouse: Warehouse, moment: datetime) -> Iterator[Record]:
    """Each model's last real forecasts of the next price, beside naive's on the same days."""
    if not (paths := stored.read_forecasting_models(warehouse)):
        return
    for (target, model), scored in sorted(read_scored_forecasts(warehouse, paths, moment).items()):
        if recent := [each for each in scored if each.is_real][-RECENT_POSTINGS:]:
            yield {"target": target, "model": model, **Errors.of(recent)._asdict()}
