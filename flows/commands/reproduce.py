"""`emas reproduce`."""

import sys
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from flows.commands.output import print_records
from schemas.errors import EmasError, InputRefusedError
from schemas.home import Home


def reproduce(
    study: Annotated[
        str | None,
        typer.Argument(
            help="1 or prophet-xgboost-stl, 2 or lstm, 3 or arima-lstm, 4 or arima-holt, "
            "5 or arima-ann. Default: all."
        ),
    ] = None,
    file: Annotated[
        Path | None,
        typer.Option(help="A table of date, price and any drivers. Default: the warehouse."),
    ] = None,
    shift: Annotated[
        Literal["yearly", "half-yearly", "quarterly"] | None,
        typer.Option(help="For lstm: how far its window slides. Default: yearly."),
    ] = None,
    epochs: Annotated[
        int | None,
        typer.Option(min=1, max=10_000, help="For lstm. Default: the study's, 100 or 500."),
    ] = None,
    seeds: Annotated[
        int | None, typer.Option(min=1, max=100, help="For lstm: runs of its split. Default: 5.")
    ] = None,
    window_seeds: Annotated[
        int | None,
        typer.Option(min=1, max=100, help="For lstm: runs of its sliding windows. Default: 1."),
    ] = None,
    batch_size: Annotated[
        int | None,
        typer.Option(min=1, max=1465, help="For lstm. Default: 56, and 293 on its split."),
    ] = None,
    look_back: Annotated[
        int | None,
        typer.Option(
            min=1,
            max=120,
            help="For lstm: forecast recursively from so many days, which can take an hour. "
            "Default: directly, from the price one horizon earlier.",
        ),
    ] = None,
    grid: Annotated[
        bool, typer.Option("--grid", help="For lstm: also try its eight settings on the split.")
    ] = False,
    page: Annotated[
        Path | None,
        typer.Option(dir_okay=False, help="Where the figures go. Default: the home's reports."),
    ] = None,
) -> None:
    """Rerun the studies beside their published figures and naive, and draw them on a page.

    The warehouse is not changed. The lstm study takes about 5 minutes, the others under one.
    """
    from tasks.lab.studies.contract import Options, format_cell
    from tasks.lab.studies.inputs import read_file, read_warehouse
    from tasks.lab.studies.page import write_page
    from tasks.lab.studies.registry import STUDIES, find_study

    home, chosen = Home.locate(), [find_study(study)] if study else STUDIES
    flags: dict[str, Any] = {
        "shift": shift,
        "epochs": epochs,
        "seeds": seeds,
        "window_seeds": window_seeds,
        "batch_size": batch_size,
        "look_back": look_back,
        "grid": grid,
    }
    given = {name: value for name, value in flags.items() if value}
    if given and not any(of.takes_options for of in chosen):
        flag = next(iter(given)).replace("_", "-")
        raise InputRefusedError(f"--{flag} is for the lstm study only. Leave it out.")
    if file and not study:
        raise InputRefusedError("--file holds one study's data. Name that study.")
    data = [
        read_file(file, of.series) if file else read_warehouse(home, of.series) for of in chosen
    ]
    chapters = {}
    for of, observed in zip(chosen, data, strict=True):
        try:
            comparisons = of.run(observed, Options(**given))
        except ValueError as error:
            raise EmasError(f"A model could not be fitted to this data: {error}.") from error
        print(of.title if of is chosen[0] else f"\n{of.title}")
        for comparison in comparisons:
            print(f"\n{comparison.title}")
            print_records([{k: format_cell(v) for k, v in row.items()} for row in comparison.rows])
            print(*comparison.notes, sep="\n")
        chapters[of.title] = comparisons
    page = page or home.reports / (f"study-{chosen[0].name}.html" if study else "studies.html")
    note = (
        f"From {file.name if file else 'the warehouse'}. Some of the studies' protocols look "
        "ahead, so none of this is a forecast."
    )
    try:
        write_page(page, "The studies, rerun", [note], chapters)
    except OSError as error:
        raise EmasError(f"Cannot write {page}: {error.strerror}. Give another --page.") from error
    print(f"The figures are in {page}", file=sys.stderr)
