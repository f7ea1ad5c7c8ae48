"""`emas import` and `emas withdraw`."""

from typing import Annotated

import typer

from flows.api import Emas
from flows.commands.output import plain_text, print_records
from schemas.common.clock import parse_day
from schemas.home import Home
from tasks.ingest.importing.options import BarEnd
from tasks.ingest.parsing.unreadable import DateOrder, DecimalMark


def import_(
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
    is_dry_run: Annotated[bool, typer.Option("--dry-run", help="Only show the outcome.")] = False,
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

    The publishers' own files need no flags. If a file is unclear, it is refused, and the message
    names the flag to add. Importing twice adds nothing.
    """
    answer = Emas().import_files(
        paths,
        series=series,
        column=column or (),
        where=where or (),
        sheet=sheet,
        dates=dates,
        decimal=decimal,
        unit=unit,
        zone=zone,
        stamped=stamped,
        shift_days=shift_days,
        dry_run=is_dry_run,
        force=is_forced,
    )
    for file in answer["files"]:
        print("\n  ".join(map(plain_text, [file["name"], *file["read"], *file["outcome"]])))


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
                print_records(rows, if_empty="No load holds such a value.")
            else:
                print_records(read_loads(warehouse, newest_fetches=20))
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
