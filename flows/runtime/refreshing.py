"""A whole refresh. It has no tasks, so the command runs it without starting Prefect."""

import logging

from tasks.forecast.run_settings import settings_for_run
from tasks.inform.report.first_page import write_latest
from tasks.inform.running.attempt import Attempt
from tasks.inform.running.recorded_run import Run, recorded_run
from tasks.inform.running.refresh import collect_what_is_new, issue_next_prices, narrow_to_refresh
from tasks.inform.running.reporting import write_or_degrade
from warehouse.locks import yielding_lock

logger = logging.getLogger("emas")


def refresh(attempt: Attempt, *, fetch: bool) -> Run | None:
    """None if another command is writing: the next refresh is only an hour away."""
    settings = narrow_to_refresh(settings_for_run(attempt.home))
    with yielding_lock(attempt.home) as is_held:
        if not is_held:
            logger.warning("Another emas command is writing, so nothing was refreshed.")
            return None
        with recorded_run(attempt, settings) as run:
            if fetch:
                collect_what_is_new(run)
            issue_next_prices(run)
            write_or_degrade(run, write_latest)
    return run
