"""`emas doctor`."""

import shutil
import sys
import textwrap
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from flows.commands.options import OutputFormat
from flows.commands.output import (
    UNLIMITED_WIDTH,
    Format,
    plain_text,
    print_records,
    tolerate_any_letter,
)
from schemas.errors import InputRefusedError
from schemas.home import Home

if TYPE_CHECKING:
    from tasks.inform.doctor.examination import Examination

_HEADINGS = {
    "installation": "This machine",
    "source": "Sources",
    "values": "Values against each other",
    "target": "Forecasts",
}


def doctor(
    report: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Also pack the replies, tracebacks and versions into a zip file."
        ),
    ] = None,
    format: OutputFormat = Format.TABLE,
) -> None:
    """Check this machine and try every source once. Stores nothing.

    Exits with 1 if a target has no working route, or if the settings, the home or the warehouse
    cannot be used.
    """
    from dataclasses import asdict

    from tasks.inform.doctor.examination import examine, write_report

    if report and (report.is_dir() or not report.parent.is_dir()):
        raise InputRefusedError(f"--report {report} must name a file in a folder that exists.")
    if sys.stderr.isatty():
        print("Asking each source once. This takes up to a minute.", file=sys.stderr)
    found = examine(Home.locate())
    tolerate_any_letter()
    if format is Format.JSON:
        print(found.to_json())
    elif format is Format.CSV:
        print_records([asdict(check) for check in found.checks], format)
    else:
        _print_checks(found)
    if report:
        write_report(found, report)
        if format is Format.TABLE:
            print(f"Wrote {report}, with no password or token. It holds every source's reply.")
    if found.blockers:
        raise typer.Exit(1)


def _print_checks(found: "Examination") -> None:
    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else UNLIMITED_WIDTH
    name_width = max(len(check.name) for check in found.checks)
    for kind, checks in groupby(found.checks, lambda check: check.kind):
        print(_HEADINGS[kind])
        for check in checks:
            label = f"  {check.status:<8} {check.name:<{name_width}}  "
            wrapper = textwrap.TextWrapper(width, label, " " * len(label), break_long_words=False)
            print(wrapper.fill(plain_text(check.detail)))
            if check.remedy:
                wrapper.initial_indent = wrapper.subsequent_indent
                print(wrapper.fill(plain_text(f"Remedy: {check.remedy}")))
        print()
    if found.blockers:
        print(f"Fix these before you rely on a forecast: {', '.join(found.blockers)}.")
    else:
        print("Every target has a working route.")
