"""Flags that several commands share."""

from datetime import datetime, timedelta
from typing import Annotated

import typer

from flows.commands.output import Format
from schemas.common.clock import now, parse_as_of
from schemas.common.names import split_names
from schemas.errors import InputRefusedError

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


def read_names(text: str | None) -> list[str] | None:
    return None if text is None else list(dict.fromkeys(split_names(text)))


def read_origin(text: str | None) -> datetime | None:
    if text is None:
        return None
    as_of = parse_as_of(text)
    # Tomorrow is allowed: it is a fair question in the evening.
    if as_of.date() > now().date() + timedelta(days=1):
        raise InputRefusedError(f"--as-of {text} is in the future. Leave it out to run as of now.")
    return as_of
