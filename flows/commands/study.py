"""`emas study`."""

import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

from flows.api import Emas
from flows.commands.options import OutputFormat
from flows.commands.output import (
    Format,
    plain_text,
    print_record,
    print_records,
    print_rows,
    print_warnings,
)
from tasks.ingest.parsing.unreadable import DateOrder, DecimalMark


def study(
    context: typer.Context,
    file: Annotated[str | None, typer.Argument(help="A file that `emas import` can read.")] = None,
    column: Annotated[
        str | None, typer.Option(help="The price's column, by name or number.")
    ] = None,
    series: Annotated[
        str | None,
        typer.Option(
            metavar="ID", help="A series of the warehouse, or the one that the file holds."
        ),
    ] = None,
    drivers: Annotated[
        str | None, typer.Option(metavar="A,B", help="Columns or series that may help.")
    ] = None,
    every: Annotated[
        Literal["day", "week", "month", "quarter"] | None,
        typer.Option(help="Resample to this period."),
    ] = None,
    aggregate: Annotated[
        Literal["mean", "last"] | None, typer.Option(help="How to resample. Default: mean.")
    ] = None,
    test: Annotated[float, typer.Option(help="The test's share, or its number of rows.")] = 0.2,
    folds: Annotated[int, typer.Option(help="Repeat the test on expanding windows.")] = 1,
    models: Annotated[
        str | None,
        typer.Option(
            metavar="A,B", help="Such as arima,lstm,mine:forecast. Default: all but the networks."
        ),
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="MODEL.KEY=VALUE", help="Such as arima.order=1,1,0."),
    ] = None,
    seeds: Annotated[int, typer.Option(help="How many times each network is trained.")] = 5,
    horizon: Annotated[
        int | None,
        typer.Option(help="Rows in the final forecast. Default: 30 days, 13 weeks or a year."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(file_okay=False, help="A folder for the page, workbook and settings."),
    ] = None,
    language: Annotated[
        Literal["en", "id"], typer.Option(help="Of the tables and the page.")
    ] = "en",
    where: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN=VALUE", help="Read only such rows.")
    ] = None,
    sheet: Annotated[str | None, typer.Option(help="The sheet or table.")] = None,
    dates: Annotated[DateOrder | None, typer.Option(help="How to read 01/02/2024.")] = None,
    decimal: Annotated[DecimalMark | None, typer.Option(help="The decimal mark.")] = None,
    format: OutputFormat = Format.TABLE,
) -> None:
    """Compare models on a daily, weekly, monthly or quarterly series, as a thesis does.

    It scores each model beside naive, from one origin (holdout) and one step at a time. It needs
    no home or settings, and stores nothing but what --out asks for.
    """
    from tasks.inform.wording import Wording
    from tasks.lab.studies.chapter import MEASURES, format_number, tabulate_scores
    from tasks.lab.studies.contract import TEXTS

    options = {key: of for key, of in context.params.items() if key not in ("file", "format")}
    record = Emas().study(file, **options)
    if format is Format.JSON:
        print_record(record, format)
    elif format is Format.CSV:
        print_records(record["scores"], format)
    else:
        words = Wording(language, TEXTS)
        print(plain_text(record["summary"]))
        for table in tabulate_scores(record["scores"], words):
            print(f"\n{table.title}")
            model, *columns = table.rows[0]
            # In two parts, so that each fits a terminal of 80 columns.
            for part in (columns[: len(MEASURES)], columns[len(MEASURES) :]):
                cells = [[format_number(of[k], words) for k in (model, *part)] for of in table.rows]
                print_rows([model, *part], cells, format)
                print()
            print(*table.notes, sep="\n")
    print_warnings(record["warnings"])
    if out:
        print(f"The page is {out / 'study.html'}, beside its workbook.", file=sys.stderr)
