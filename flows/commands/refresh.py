"""`emas refresh`."""

from typing import Annotated

import typer

from flows.commands.options import AsOf
from schemas.common.clock import parse_origin
from schemas.home import Home
from schemas.mode import Mode


def refresh(
    as_of: AsOf = None,
    fetch: Annotated[bool, typer.Option(help="Collect what is new first.")] = True,
) -> None:
    """Forecast Antam's next price from the world price of this hour.

    It takes seconds, and leaves the daily forecast alone. `emas serve` runs it every hour.
    """
    from flows.commands.summary import print_run
    from flows.runtime.sentinel import posting_sentinel
    from tasks.run import in_process
    from tasks.run.life_cycle import request_run

    home, mode = Home.locate(), Mode.at("intraday", parse_origin(as_of))
    with posting_sentinel(home, mode):
        run = in_process.refresh(request_run(home, mode), fetch=fetch)
    if run:
        print_run(home, run.record.run_id)
