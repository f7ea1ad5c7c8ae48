"""`emas price` and `emas holdings`."""

from pathlib import Path
from typing import Annotated

import typer

from flows.commands.options import AsOf, OutputFormat, read_origin
from flows.commands.output import (
    Format,
    plain_text,
    print_record,
    print_records,
    print_warnings,
    tolerate_any_letter,
)
from schemas.common.clock import now
from schemas.errors import InputRefusedError
from schemas.home import Home
from tasks.ingest.parsing.unreadable import DateOrder, UnreadableError

app = typer.Typer()


@app.command()
def price(
    grams: Annotated[
        str, typer.Option(metavar="WEIGHT", help="The bar's weight, as 10 or 0.5.")
    ] = "1",
    as_of: AsOf = None,
    format: OutputFormat = Format.TABLE,
) -> None:
    """Show what an Antam bar costs and fetches after tax, and whether to buy now or wait."""
    from schemas.common.numbers import parse_grams
    from schemas.settings import load_settings
    from tasks.inform.buying.bars import BUYBACK, SELL, Counter
    from tasks.inform.buying.next_posting import answer_price
    from tasks.inform.buying.staleness import warn_of_old_forecasts, warn_of_old_prices
    from tasks.inform.buying.telling import tell_price
    from tasks.inform.wording import Wording
    from warehouse.published import open_published

    try:
        weight = parse_grams(grams)
    except ValueError:
        raise InputRefusedError(
            f"--grams {grams[:40]!r} is not a weight. Write it as 10 or 0.5."
        ) from None
    tolerate_any_letter()
    home, moment = Home.locate(), read_origin(as_of) or now()
    settings = load_settings(home)
    say = Wording(settings.language)
    with open_published(home) as warehouse:
        counter = Counter.read(warehouse, settings.buying, moment)
        answer = answer_price(warehouse, counter, weight, say)
    print_warnings(warn_of_old_prices({id: counter.find(id) for id in (SELL, BUYBACK)}, moment))
    print_warnings(warn_of_old_forecasts([answer["next_as_of"]], moment))
    if format is not Format.TABLE:
        print_record(answer, format)
        return
    if counter.is_simulated:
        print(say("simulated"), end="\n\n")
    print(*tell_price(answer, counter, say), sep="\n")


@app.command()
def holdings(
    file: Annotated[
        Path, typer.Argument(help="CSV or xlsx: date, grams, and optionally paid and note.")
    ],
    dates: Annotated[
        DateOrder | None, typer.Option(help="How to read a date such as 03/05/2024.")
    ] = None,
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="A workbook's sheet.")] = None,
    as_of: AsOf = None,
    format: OutputFormat = Format.TABLE,
) -> None:
    """Value your own bars: gain after tax, yearly return, and the chance of breaking even.

    One row is one bar. A price left out is that day's. Nothing of the file is stored or logged.
    """
    from schemas.settings import load_settings
    from tasks.inform.buying.bars import BUYBACK, Counter
    from tasks.inform.buying.break_even import read_buyback_outlook
    from tasks.inform.buying.holdings import value_holdings
    from tasks.inform.buying.lots import read_lots
    from tasks.inform.buying.staleness import warn_of_old_forecasts, warn_of_old_prices
    from tasks.inform.buying.telling import explain_holdings, tabulate_holdings
    from tasks.inform.wording import Wording
    from tasks.ingest.parsing.size import read_bytes
    from warehouse.published import open_published

    tolerate_any_letter()
    home, moment = Home.locate(), read_origin(as_of) or now()
    settings = load_settings(home)
    try:
        lots, warnings = read_lots(read_bytes(file), dates, sheet)
        with open_published(home) as warehouse:
            counter = Counter.read(warehouse, settings.buying, moment)
            outlook = read_buyback_outlook(warehouse, counter)
        answer = value_holdings(lots, counter, outlook)
    except UnreadableError as error:
        raise InputRefusedError(plain_text(f"{file} was refused: {error}")) from None
    answer["warnings"][:0] = [
        *warn_of_old_prices({BUYBACK: counter.find(BUYBACK)}, moment),
        *warn_of_old_forecasts([answer["forecast_as_of"]], moment),
        *warnings,
    ]
    print_warnings(answer["warnings"])
    say = Wording(settings.language)
    if format is Format.JSON:
        print_record(answer, format)
    elif format is Format.CSV:
        total = dict.fromkeys(answer["lots"][0]) | {"row": "total"} | answer["total"]
        about = {name: answer[name] for name in ("buyback_date", "is_simulated")}
        print_records([record | about for record in (*answer["lots"], total)], format)
    else:
        if counter.is_simulated:
            print(say("simulated"), end="\n\n")
        print_records(tabulate_holdings(answer, say))
        print("", *explain_holdings(answer, counter, say), sep="\n")
