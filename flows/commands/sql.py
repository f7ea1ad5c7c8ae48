"""`emas sql` and `emas export`."""

from pathlib import Path
from typing import Annotated

import typer

from flows.api import Emas
from flows.commands.options import OutputFormat
from flows.commands.output import Format, print_rows
from schemas.errors import InputRefusedError
from schemas.home import Home


def sql(
    query: Annotated[str, typer.Argument(help="A query in DuckDB's SQL.")],
    format: OutputFormat = Format.TABLE,
) -> None:
    """Query the warehouse, read-only.

    Try: emas sql "SHOW TABLES", or emas sql "FROM leaderboard WHERE step = 1"
    """
    from warehouse.user_sql import run_user_sql

    with run_user_sql(Home.locate(), query) as result:
        columns, rows = [column[0] for column in result.description], result.fetchall()
    print_rows(columns, rows, format)


def export(
    path: Annotated[Path, typer.Argument(help="The file to write: .csv, .parquet or .xlsx.")],
    view: Annotated[
        str | None, typer.Option(help="A view, such as daily. Default: latest_forecasts.")
    ] = None,
    query: Annotated[str | None, typer.Option(help="A query, in place of a view.")] = None,
) -> None:
    """Save a view or a query as CSV, Parquet or xlsx."""
    from tasks.inform.report.export import export as write_file

    if view and query:
        raise InputRefusedError("Give --view or --query, not both.")
    emas = Emas()
    rows = emas.sql(query) if query else emas.view(view or "latest_forecasts")
    write_file(rows, path)
    print(f"Wrote {len(rows):,} rows to {path}")
