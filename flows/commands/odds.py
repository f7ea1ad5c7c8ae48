"""`emas odds`."""

from typing import Annotated

import typer

from flows.commands.options import OutputFormat
from flows.commands.output import SIMULATED, Format, plain_text, print_record, print_warnings
from schemas.common.clock import now, parse_day
from schemas.home import Home

app = typer.Typer()


@app.command()
def odds(
    target: Annotated[str, typer.Argument(help="A series that is forecast, such as antam_sell.")],
    by: Annotated[str, typer.Option(metavar="DATE", help="The date, as 2025-06-30.")],
    above: Annotated[
        str | None, typer.Option(metavar="PRICE", help="As 1600000, 1.600.000 or 1,6jt.")
    ] = None,
    below: Annotated[str | None, typer.Option(metavar="PRICE", help="Instead of --above.")] = None,
    format: OutputFormat = Format.TABLE,
) -> None:
    """Give the chance of a price on a date, and of reaching it by then."""
    from tasks.inform.answers.odds import answer_odds
    from tasks.inform.answers.staleness import warn_of_forecasts
    from warehouse.published import open_published

    day = parse_day(by, "--by")
    with open_published(Home.locate()) as warehouse:
        answer = answer_odds(warehouse, target, above, below, day)
        # The settings are slow to load, and only a caution needs them.
        if answer["caution"]:
            from flows.commands.summary import read_language

            answer = answer_odds(warehouse, target, above, below, day, read_language())
        print_warnings(warn_of_forecasts(warehouse, [answer], now()))
    if format is not Format.TABLE:
        print_record(answer, format)
        return
    if answer["is_simulated"]:
        print(SIMULATED)
    print(plain_text(answer["answer"]))
