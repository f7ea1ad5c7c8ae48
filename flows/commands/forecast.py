"""`emas forecast`, `emas report` and `emas site`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from flows.commands.options import AsOf, Models, OutputFormat, Targets
from flows.commands.output import Format, print_records, print_warnings
from schemas.common.clock import now, parse_as_of
from schemas.common.names import read_names
from schemas.errors import InputRefusedError
from schemas.home import Home
from tasks.inform.wording import read_wording

# DuckDB cannot take a number of any size.
_MOST_DIGITS = 18


def forecast(
    targets: Targets = None,
    models: Models = None,
    steps: Annotated[str | None, typer.Option(metavar="1,6", help="Only these steps.")] = None,
    run: Annotated[
        int | None, typer.Option(metavar="ID", help="The version that this run made.")
    ] = None,
    as_of: AsOf = None,
    format: OutputFormat = Format.TABLE,
) -> None:
    """Print the latest forecast, or an earlier version.

    The next price comes first, from the newest run or refresh, and then the daily forecast at a
    few steps. CSV and JSON hold every model and step of the daily forecast.
    """
    from flows.commands.summary import print_forecasts
    from tasks.inform.answers.forecasts import (
        check_names,
        read_forecast_summary,
        read_forecasts,
        read_next_prices,
    )
    from tasks.inform.answers.staleness import warn_of_forecasts
    from warehouse import queries
    from warehouse.published import open_published

    if run is not None and as_of:
        raise InputRefusedError("Give --run or --as-of, not both.")
    if run and len(str(run)) > _MOST_DIGITS:
        raise InputRefusedError(f"--run {run} is no run's number. `emas status` lists the latest.")
    if not all(step.isdecimal() and len(step) <= _MOST_DIGITS for step in read_names(steps) or ()):
        raise InputRefusedError(f"--steps {steps} must be whole numbers, as in 1,6,25.")
    default_steps = queries.SUMMARY_STEPS if format is Format.TABLE else ()
    moment = parse_as_of(as_of) if as_of else None
    query = queries.forecast_query(
        run,
        moment,
        read_names(targets) or (),
        read_names(models) or (),
        [int(step) for step in read_names(steps) or default_steps],
    )
    with open_published(Home.locate()) as warehouse:
        for kind, names in (("target", read_names(targets)), ("model", read_names(models))):
            # With nothing stored, the refusal further down says more.
            if names and (known := queries.read_forecast_names(warehouse, kind)):
                fault = check_names(kind, names, known, "There are forecasts for:")
                if fault:
                    print(f"emas: {fault}", file=sys.stderr)
        if format is Format.TABLE:
            next_prices = []
            if run is None and not (models or steps):
                next_prices = read_next_prices(warehouse, moment, read_names(targets) or ())
            rows = read_forecast_summary(
                warehouse, query, next_prices, has_every_model=bool(models)
            )
            queries.require_forecasts(rows or next_prices)
            print_warnings(warn_of_forecasts(warehouse, next_prices, moment or now()))
            print_forecasts(warehouse, rows, next_prices)
        else:
            rows = queries.require_forecasts(read_forecasts(warehouse, query))
            if cautioned := [row for row in rows if row["caution"]]:
                language = read_wording(Home.locate()).language
                for row in cautioned:
                    row["caution"] = row["caution"].say(language)
            print_records(rows, format)


def report(
    language: Annotated[str | None, typer.Option(help="en or id. Default: the setting.")] = None,
) -> None:
    """Rebuild the HTML report, and print its path."""
    from schemas.settings import load_settings
    from tasks.inform.report.page import write_report
    from warehouse.published import open_published

    home = Home.locate()
    settings = load_settings(home).with_changes(language=language)
    with open_published(home) as warehouse:
        print(write_report(warehouse, home, settings))


def site(
    folder: Annotated[Path, typer.Argument(help="Made if missing. Your own files in it are kept.")],
    language: Annotated[str | None, typer.Option(help="en or id. Default: the setting.")] = None,
) -> None:
    """Write a static site to publish: the page, the feed and the history.

    It leaves out world prices, your own series, alerts' messages and anything else that is private
    or may not be passed on. It credits the sources, and shows the live track record beside naive.
    """
    from schemas.settings import load_settings
    from tasks.inform.report.site import list_left_out, render_site, write_site
    from warehouse.published import open_published

    home, folder = Home.locate(), folder.expanduser().absolute()
    settings = load_settings(home).with_changes(language=language)
    with open_published(home) as warehouse:
        files = render_site(warehouse, settings)
    page = write_site(files, folder, home)
    if left_out := list_left_out(settings):
        print(
            f"Left out, as private or not to be passed on: {', '.join(left_out)}.", file=sys.stderr
        )
    if home.root.is_relative_to(folder.resolve()):
        print_warnings([f"{folder} also holds EMAS_HOME. Publish only {', '.join(files)}."])
    print(page)
