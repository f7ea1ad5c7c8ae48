"""`emas refresh`."""

from typing import Annotated

import typer

from flows.commands.options import AsOf, read_origin
from schemas.home import Home

app = typer.Typer()


@app.command()
def refresh(
    as_of: AsOf = None,
    fetch: Annotated[bool, typer.Option(help="Collect what is new first.")] = True,
) -> None:
    """Forecast Antam's next price from the world price of this hour.

    It takes seconds, and leaves the daily forecast alone. `emas serve` runs it every hour.
    """
    from flows.commands.summary import print_run
    from flows.runtime import refreshing
    from flows.runtime.attending import attended

    home, origin = Home.locate(), read_origin(as_of)
    with attended(home, "intraday", origin) as attempt:
        run = refreshing.refresh(attempt, fetch=fetch)
    if run:
        print_run(home, run.record.run_id)
