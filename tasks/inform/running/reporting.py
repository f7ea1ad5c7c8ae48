"""Writing the pages at the end of a run, whose forecasts are stored and sent by then."""

from collections.abc import Callable

from schemas.home import Home
from tasks.inform.running.attempt import describe_error
from tasks.inform.running.recorded_run import Run
from warehouse.connection import Warehouse


def write_or_degrade(run: Run, write: Callable[[Warehouse, Home, str], object]) -> None:
    try:
        write(run.writer, run.home, run.settings.language)
    except Exception as error:
        run.degrade(
            f"The forecasts are stored, but not all of {run.home.reports} could be written: "
            f"{describe_error(error).rstrip('.')}. Mend that, then run `emas report`."
        )
