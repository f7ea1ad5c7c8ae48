"""What follows a published run. Nothing here can fail the run: a fault only degrades it."""

import logging
from datetime import datetime, timedelta
from pathlib import Path

from schemas.common.clock import JAKARTA
from schemas.home import Home
from schemas.settings import RetentionSettings
from tasks.inform.monitoring.alerting import update_live_alerts
from tasks.inform.monitoring.findings import Finding
from tasks.inform.report.first_page import LATEST, write_latest
from tasks.ingest.quality.series_checks import CheckedSeries
from tasks.run.life_cycle import Run
from warehouse.backup import back_up_if_due
from warehouse.connection import Warehouse
from warehouse.results import delete_old_backtests, thin_old_scores
from warehouse.runs import is_sidelined, read_confirmed_time

logger = logging.getLogger("emas")


def changes_report(run: Run) -> bool:
    """Whether the page must be rewritten. Even a collection can open an alert that it shows."""
    if run.mode.kind == "collect":
        return (run.home.reports / LATEST).exists()
    return run.mode.kind in ("live", "intraday")


def write_report(run: Run, checked: CheckedSeries | None = None) -> None:
    """Write the page and the feed; after a daily run, the analyst's page and Data Docs too."""
    what = f"The forecasts are stored, but not all of {run.home.reports} could be written"
    with run.tolerating_failure(what, "Fix that, then run `emas report`."):
        if run.mode.kind != "live":
            write_latest(run.writer, run.home, run.configured)
        else:
            # It loads Plotly, which the other runs do without.
            from tasks.inform.report import page

            page.write_report(run.writer, run.home, run.configured)
    if checked and not is_sidelined(run.writer, run.record.run_id):
        with run.tolerating_failure("The Data Docs could not be written"):
            checked.write_docs(run.home.reports / "data-docs")


def clean_up(run: Run) -> None:
    """After a daily run, take the scheduled backup, and then delete what is past its time."""
    if run.mode.is_real:
        take_backup(run)
    retention, moment = run.settings.retention, read_confirmed_time(run.writer)
    with run.tolerating_failure("Old backtests and scores could not be deleted"):
        if delete_old_rows(run.writer, retention, moment):
            run.has_unpublished_changes = True
    with run.tolerating_failure("An old file could not be deleted", "Delete it by hand."):
        delete_old_files(run.home, retention, moment)


def take_backup(run: Run) -> None:
    """Take the backup if it is due. A failure opens an alert, which the next run sends."""
    n_problems = len(run.record.problems)
    remedy = "Check backup.folder and its free space."
    with run.tolerating_failure("The scheduled backup failed", remedy):
        if backup := back_up_if_due(run.writer, run.settings.backup):
            logger.info("Backed up to %s.", backup)
    finding = Finding("failed_backup", message=" ".join(run.record.problems[n_problems:]) or None)
    with run.tolerating_failure("The backup's alert could not be stored"):
        if changed := update_live_alerts(run.writer, run.record, [finding]):
            run.changed_alerts += changed
            run.has_unpublished_changes = True


def delete_old_rows(warehouse: Warehouse, retention: RetentionSettings, moment: datetime) -> bool:
    """Delete old backtests and scores, and return whether there were any."""
    with warehouse.transaction():
        n_deleted = delete_old_backtests(warehouse, moment - timedelta(retention.backtest_days))
        if retention.score_days:
            n_deleted += thin_old_scores(warehouse, moment - timedelta(retention.score_days))
    return n_deleted > 0


def delete_old_files(home: Home, retention: RetentionSettings, moment: datetime) -> None:
    """Delete old cached folds and dated reports. An error is raised only after all were tried."""
    errors = []
    for path in (
        *_find_older(home.cache, "*", moment - timedelta(retention.backtest_days)),
        *_find_older(home.reports, "run-*.html", moment - timedelta(retention.report_days)),
        *_find_older(home.reports, "analysis-*.html", moment - timedelta(retention.report_days)),
    ):
        try:
            path.unlink()
        except OSError as error:
            errors.append(error)
    if errors:
        raise errors[0]


def _find_older(folder: Path, pattern: str, than: datetime) -> list[Path]:
    oldest_kept = than.replace(tzinfo=JAKARTA).timestamp()
    return [p for p in folder.glob(pattern) if p.is_file() and p.stat().st_mtime < oldest_kept]
