"""The `emas` command. Commands import what they need when they run, so that it starts fast."""

import errno
import gc
import logging
import os
import sys
from contextlib import closing
from itertools import chain
from typing import Annotated

import typer

from flows.commands.progress import open_log
from flows.commands.registry import COMMANDS_BY_READER, GroupedCommands, name_command
from schemas.common.proxies import drop_ipv6_ranges
from schemas.errors import EmasError, ServerLostError

# Importing large libraries makes millions of objects and no garbage.
gc.set_threshold(100_000)

_INTERRUPTED_STATUS = 130

app = typer.Typer(
    cls=GroupedCommands,
    help="Gold price forecasts for Indonesia. Start with `emas demo`.\n\n"
    "State is kept in EMAS_HOME (default: your data directory), and settings in emas.toml there.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for _command in chain(*COMMANDS_BY_READER.values()):
    app.command(name_command(_command))(_command)


def _print_version(is_asked: bool) -> None:
    if is_asked:
        from importlib.metadata import version

        print(f"emas {version('emas')}")
        raise typer.Exit


@app.callback()
def _before_any_command(
    version: Annotated[
        bool,
        typer.Option(
            "--version", help="Show the version and exit.", callback=_print_version, is_eager=True
        ),
    ] = False,
) -> None:
    # Here, so that a command that loads no settings also names a misspelt variable.
    if any(name.upper().startswith("EMAS_") and name != "EMAS_HOME" for name in os.environ):
        from schemas.common.names import warn_of_unknown_variables
        from schemas.settings import Settings

        warn_of_unknown_variables(Settings)


def main() -> None:
    # Progress goes to standard error, so that standard output holds results alone.
    logger = logging.getLogger("emas")
    log = open_log(sys.stderr)
    logger.addHandler(log)
    logger.setLevel(logging.INFO)
    logger.propagate = False
    # Or Prefect would print a fragment for each batch of lines that its server does not take.
    logging.raiseExceptions = False
    drop_ipv6_ranges()
    try:
        with closing(log):
            app()
    except EmasError as error:
        print(f"emas: {error}", file=sys.stderr)
        if isinstance(error, ServerLostError):
            # On a normal exit Prefect would try every unsent event again, for seconds each.
            sys.stdout.flush()
            os._exit(error.exit_status)
        sys.exit(error.exit_status)
    except OSError as error:
        remedy = "Free some space" if error.errno == errno.ENOSPC else "Fix that"
        print(f"emas: {error}. {remedy} and run the command again.", file=sys.stderr)
        sys.exit(1)
    except Exception as error:
        # Pydantic, in which Prefect spends seconds, turns Ctrl-C into an error of its own.
        if "KeyboardInterrupt" not in str(error):
            raise
        sys.exit(_INTERRUPTED_STATUS)
    finally:
        # Spares the interpreter a last search for garbage, which takes a second.
        gc.freeze()
