"""`emas import` and `emas withdraw`."""

from typing import Annotated

import typer

from flows.commands.output import plain_text, print_records
from schemas.common.clock import now, parse_day
from schemas.home import Home
from tasks.ingest.importing.options import (
    BarEnd,
    ImportOptions,
    read_zone_flag,
    split_columns,
    split_filters,
)
from tasks.ingest.parsing.unreadable import DateOrder, DecimalMark

app = typer.Typer()


@app.command("import")
def import_files(
    paths: Annotated[list[str], typer.Argument(help="Files, folders or URLs.")],
    series: Annotated[str | None, typer.Option(metavar="ID", help="Such as antam_sell.")] = None,
    column: Annotated[
        list[str] | None,
        typer.Option(help="The column's name or number; or SERIES=NAME, once for each series."),
    ] = None,
    where: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN=VALUE", help="Read only such rows, as in merek=Antam."),
    ] = None,
    sheet: Annotated[str | None, typer.Option(help="The sheet or table.")] = None,
    dates: Annotated[DateOrder | None, typer.Option(help="How to read 01/02/2024.")] = None,
    decimal: Annotated[DecimalMark | None, typer.Option(help="The decimal mark.")] = None,
    unit: Annotated[str | None, typer.Option(help="Such as fraction, thousands or USD/g.")] = None,
    is_dry_run: Annotated[bool, typer.Option("--dry-run", help="Only show what it reads.")] = False,
    is_forced: Annotated[
        bool, typer.Option("--force", help="Even if it looks like another series.")
    ] = False,
    zone: Annotated[
        str | None, typer.Option(help="The zone of hourly bars' times, such as Europe/Athens.")
    ] = None,
    stamped: Annotated[BarEnd, typer.Option(help="The end of a bar that its time marks.")] = "open",
    shift_days: Annotated[
        int | None,
        typer.Option(min=-7, max=7, help="Days to add to every date; 0 says that they are right."),
    ] = None,
) -> None:
    """Load history from CSV, TSV, xlsx, JSON or saved pages.

    The publishers' own files need no flags. Where a file is unclear, it is refused with the flag
    that settles it. Importing twice adds nothing.
    """
    from schemas.settings import load_settings
    from tasks.ingest.importing.files import describe_bad_rows, describe_file, read_files

    home = Home.locate()
    settings = load_settings(home)
    plain_column, column_by_series = split_columns(column or [], settings.catalogue)
    options = ImportOptions(
        series=series,
        column=plain_column,
        sheet=sheet,
        dates=dates,
        decimal=decimal,
        unit=unit,
        column_by_series=column_by_series,
        where=split_filters(where or []),
        zone=None if zone is None else read_zone_flag(zone),
        stamped=stamped,
        shift_days=shift_days,
        is_forced=is_forced,
    )
    files = read_files(paths, options, settings)
    if is_dry_run:
        outcomes = [[*describe_bad_rows(file.found.bad_rows), "nothing stored"] for file in files]
    else:
        from tasks.ingest.importing.loading import load_file
        from warehouse.writer import open_writer

        with open_writer(home, settings) as writer:
            batch_at = now()
            with writer.transaction():
                outcomes = [load_file(writer, settings.catalogue, file, batch_at) for file in files]
            writer.publish()
    for file, outcome in zip(files, outcomes, strict=True):
        lines = [file.name, *describe_file(file, settings.catalogue), *outcome]
        print("\n  ".join(map(plain_text, lines)))


@app.command()
def withdraw(
    load_ids: Annotated[
        list[int] | None, typer.Argument(help="Leave out to list the loads.")
    ] = None,
    series: Annotated[str | None, typer.Option(metavar="ID", help="Only this series.")] = None,
    day: Annotated[str | None, typer.Option("--date", help="Only this date's values.")] = None,
    is_undone: Annotated[bool, typer.Option("--undo", help="Bring the values back.")] = False,
) -> None:
    """Take back a mistaken import or a wrong price.

    A withdrawn value is not collected again. Forecasts that were issued stay as they are.
    """
    from schemas.settings import load_settings
    from warehouse.loads import read_loads, read_loads_holding, undo_withdrawal, withdraw_load
    from warehouse.published import open_published
    from warehouse.writer import open_writer

    home, chosen_day = Home.locate(), None if day is None else parse_day(day, "--date")
    if not load_ids:
        with open_published(home) as warehouse:
            if is_undone or series or day:
                rows = read_loads_holding(warehouse, series, chosen_day, is_withdrawn=is_undone)
            else:
                rows = read_loads(warehouse, newest_fetches=20)
        if not rows and (is_undone or series or day):
            print("No load holds such a value.")
        else:
            print_records(rows)
        return
    change = undo_withdrawal if is_undone else withdraw_load
    with open_writer(home, load_settings(home)) as writer:
        with writer.transaction():
            n = sum(change(writer, load_id, series, chosen_day) for load_id in load_ids)
        writer.publish()
    if is_undone:
        print(f"Brought back {n:,} observations.")
    else:
        print(
            f"Withdrew {n:,} observations. They will not be collected again; --undo brings them "
            "back. If another file held some of them too, import it again."
        )
