"""The questions that can be asked of a forecast: odds, why, what if, an average and a risk."""

from collections.abc import Sequence
from typing import Annotated

import typer

from flows.api import Emas, Record
from flows.commands.options import OutputFormat
from flows.commands.output import (
    SIMULATED,
    Format,
    plain_text,
    print_record,
    print_records,
    print_warnings,
    tolerate_any_letter,
)

AnyTarget = Annotated[str, typer.Argument(help="A series that is forecast, such as antam_sell.")]
LocalTarget = Annotated[str, typer.Argument(help="A price in rupiah a gram, such as antam_sell.")]


def explain(target: LocalTarget, format: OutputFormat = Format.TABLE) -> None:
    """Say why the next price is expected to move.

    The parts add up to the move from the last price. It also says which inputs are new or late,
    and which models have the weight, beside the forecast before. CSV holds the parts alone.
    """
    answer = Emas().explain(target)
    about = {name: answer[name] for name in ("target", "target_date", "is_simulated", "caution")}
    _print_answer(answer, format, [part | about for part in answer["parts"]])


def odds(
    target: AnyTarget,
    by: Annotated[str, typer.Option(metavar="DATE", help="The date, as 2025-06-30.")],
    above: Annotated[
        str | None, typer.Option(metavar="PRICE", help="As 1600000, 1.600.000 or 1,6jt.")
    ] = None,
    below: Annotated[str | None, typer.Option(metavar="PRICE", help="Instead of --above.")] = None,
    format: OutputFormat = Format.TABLE,
) -> None:
    """Give the chance of a price on a date, and of reaching it by then."""
    _print_answer(Emas().odds(target, by=by, above=above, below=below), format)


def average(
    target: AnyTarget,
    first_day: Annotated[str, typer.Option("--from", metavar="DATE", help="As 2025-02-01.")],
    last_day: Annotated[str, typer.Option("--to", metavar="DATE", help="As 2025-02-28.")],
    format: OutputFormat = Format.TABLE,
) -> None:
    """Forecast the mean price of a period, with its ranges.

    Prices of the period that are known already are counted in.
    """
    _print_answer(Emas().average(target, first_day, last_day), format)


def risk(
    grams: Annotated[str, typer.Option(metavar="WEIGHT", help="The gold held, as 50000 or 50kg.")],
    by: Annotated[str, typer.Option(metavar="DATE", help="The date, as 2025-01-06.")],
    level: Annotated[float, typer.Option(metavar="PERCENT", help="From 80 to 99.9.")] = 95,
    format: OutputFormat = Format.TABLE,
) -> None:
    """Give the value at risk and expected shortfall of a stock of gold.

    Both are losses in rupiah from the newest Antam buyback price, before tax.
    """
    _print_answer(Emas().risk(grams, by=by, level=level), format)


def whatif(
    target: LocalTarget,
    gold: Annotated[
        str | None,
        typer.Option(metavar="LEVEL", help="World gold in dollars an ounce, as 2400 or -10%."),
    ] = None,
    usd_idr: Annotated[
        str | None, typer.Option(metavar="LEVEL", help="Rupiah a dollar, as 17500 or +5%.")
    ] = None,
    by: Annotated[
        str | None, typer.Option(metavar="DATE", help="As 2025-12-31. Default: the next posting.")
    ] = None,
    format: OutputFormat = Format.TABLE,
) -> None:
    """Give the price that would follow from a world gold price and a rupiah.

    A change counts from the newest value, and the one that you leave out stays there. Nothing is
    stored.
    """
    _print_answer(Emas().whatif(target, gold=gold, usd_idr=usd_idr, by=by), format)


def _print_answer(answer: Record, format: Format, csv_rows: Sequence[Record] = ()) -> None:
    tolerate_any_letter()
    print_warnings(answer["warnings"])
    if format is Format.JSON:
        print_record(answer, format)
    elif format is Format.CSV:
        whole = {name: of for name, of in answer.items() if name != "warnings"}
        print_records(csv_rows or [whole], format)
    else:
        if answer["is_simulated"]:
            print(SIMULATED)
        print(*map(plain_text, answer["answer"].splitlines()), sep="\n")
