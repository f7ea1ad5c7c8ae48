"""`emas reproduce`."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from flows.commands.output import print_records
from schemas.errors import EmasError, InputRefusedError
from schemas.home import Home

app = typer.Typer()


@app.command()
def reproduce(
    study: Annotated[
        str,
        typer.Argument(
            help="1 or prophet-xgboost-stl, 2 or lstm, 3 or arima-lstm, 4 or arima-holt, "
            "5 or arima-ann."
        ),
    ],
    file: Annotated[
        Path | None,
        typer.Option(help="A table of date, price and any drivers. Default: the warehouse."),
    ] = None,
    shift: Annotated[
        Literal["yearly", "half-yearly", "quarterly"] | None,
        typer.Option(help="For lstm: how far its window slides. Default: yearly."),
    ] = None,
    epochs: Annotated[
        int | None, typer.Option(min=1, max=10_000, help="For lstm. Default: 100.")
    ] = None,
    seeds: Annotated[
        int | None, typer.Option(min=1, max=100, help="For lstm: runs of its split. Default: 5.")
    ] = None,
) -> None:
    """Rerun a study beside its published figures and naive.

    Nothing is stored. The lstm study takes about 20 minutes, the others under a minute.
    """
    from tasks.lab.studies.contract import Options
    from tasks.lab.studies.inputs import read_file, read_warehouse
    from tasks.lab.studies.registry import find_study

    chosen = find_study(study)
    flags: dict[str, Any] = {"shift": shift, "epochs": epochs, "seeds": seeds}
    given = {name: value for name, value in flags.items() if value is not None}
    if given and not chosen.takes_options:
        raise InputRefusedError(f"--{next(iter(given))} is for the lstm study only. Leave it out.")
    if file:
        observed = read_file(file, chosen.series)
    else:
        observed = read_warehouse(Home.locate(), chosen.series)
    try:
        comparisons = chosen.run(observed, Options(**given))
    except ValueError as error:
        raise EmasError(f"A model could not be fitted to this data: {error}.") from error
    print(chosen.title)
    for comparison in comparisons:
        print(f"\n{comparison.title}")
        print_records([{k: _format(v) for k, v in row.items()} for row in comparison.rows])
        print(*comparison.notes, sep="\n")


def _format(cell: str | float | None) -> str | None:
    if isinstance(cell, float):
        return f"{cell:,.2f}" if abs(cell) < 1000 else f"{cell:,.0f}"
    return cell
