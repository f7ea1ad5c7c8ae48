"""Clears what is only worth keeping for a while. Observations and issued forecasts never go."""

from datetime import datetime, timedelta
from pathlib import Path

from schemas.common.clock import JAKARTA, now
from schemas.home import Home
from schemas.settings import RetentionSettings
from warehouse.connection import Warehouse
from warehouse.results import delete_old_backtests, thin_old_scores


def apply_retention(warehouse: Warehouse, home: Home, retention: RetentionSettings) -> None:
    backtests_from = now() - timedelta(days=retention.backtest_days)
    with warehouse.transaction():
        delete_old_backtests(warehouse, backtests_from)
        if retention.score_days:
            thin_old_scores(warehouse, now() - timedelta(days=retention.score_days))
    _delete_older(home.cache, "*", backtests_from)
    for dated in ("run-*.html", "analysis-*.html"):
        _delete_older(home.reports, dated, now() - timedelta(days=retention.report_days))


def _delete_older(folder: Path, pattern: str, moment: datetime) -> None:
    oldest_kept = moment.replace(tzinfo=JAKARTA).timestamp()
    for path in folder.glob(pattern):
        if path.is_file() and path.stat().st_mtime < oldest_kept:
            path.unlink()
