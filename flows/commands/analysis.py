"""`emas explain` and `emas whatif`."""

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

app = typer.Typer()
LocalTarget = Annotated[str, typer.Argument(help="A price in rupiah a gram, such as antam_sell.")]


@app.command()
def explain(target: LocalTarget, format: OutputFormat = Format.TABLE) -> None:
    """Say why the next price is expected to move.

    The parts add up to the move from the last price. It also says which inputs are new or late,
    and which models have the weight, beside the forecast before. CSV holds the parts alone.
    """
    answer = Emas().explain(target)
    about = {name: answer[name] for name in ("target", "target_date", "is_simulated", "caution")}
    _print_answer(answer, [part | about for part in answer["parts"]], format)


@app.command()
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
    answer = Emas().whatif(target, gold=gold, usd_idr=usd_idr, by=by)
    _print_answer(answer, [{name: of for name, of in answer.items() if name != "warnings"}], format)


def _print_answer(answer: Record, csv_rows: list[Record], format: Format) -> None:
    tolerate_any_letter()
    print_warnings(answer["warnings"])
    if format is Format.JSON:
        print_record(answer, format)
    elif format is Format.CSV:
        print_records(csv_rows, format)
    else:
        if answer["is_simulated"]:
            print(SIMULATED)
        print(*map(plain_text, answer["answer"].splitlines()), sep="\n")
