"""Flags that several commands share."""

from typing import Annotated

import typer

from flows.commands.output import Format

AsOf = Annotated[
    str | None,
    typer.Option(
        metavar="TIME",
        help="Jakarta time, as 2024-12-30T10:30. A bare date means 06:00. Default: now.",
    ),
]
Targets = Annotated[
    str | None, typer.Option(metavar="A,B", help="Series, such as antam_sell,gold_lbma_pm.")
]
Models = Annotated[
    str | None, typer.Option(metavar="A,B", help="Models, such as parity,drift,recommended.")
]
Horizon = Annotated[int | None, typer.Option(metavar="N", help="Steps to forecast.")]
OutputFormat = Annotated[Format, typer.Option("--format", help="How to print the rows.")]
