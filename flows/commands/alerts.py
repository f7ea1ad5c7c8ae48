"""`emas alerts`."""

from typing import Annotated

import typer

from flows.commands.options import OutputFormat
from flows.commands.output import Format, print_records
from schemas.errors import EmasError, InputRefusedError
from schemas.home import Home


def alerts(
    has_all: Annotated[
        bool, typer.Option("--all", help="Also resolved, replayed and rehearsed ones.")
    ] = False,
    test: Annotated[bool, typer.Option("--test", help="Send a test to every channel.")] = False,
    format: OutputFormat = Format.TABLE,
) -> None:
    """List the open alerts, or send a test.

    Channels are Apprise URLs, such as tgram://TOKEN/CHAT_ID or json://localhost:8000/hook. Put
    them in EMAS_ALERTS__URLS, with spaces between, or in emas.toml as alerts.urls = ["..."].
    """
    from warehouse.published import open_published
    from warehouse.queries import read_alert_list

    home = Home.locate()
    if test:
        _send_test(home)
        return
    with open_published(home) as warehouse:
        rows = read_alert_list(warehouse, has_all=has_all)
    print_records(rows, format, "No alerts." if has_all else "No open alerts.")


def _send_test(home: Home) -> None:
    from schemas.settings import load_settings
    from tasks.inform.monitoring.delivery import Message, send

    if not (urls := load_settings(home).alerts.urls):
        raise InputRefusedError(
            "No alert channel is set. Put an Apprise URL, such as tgram://TOKEN/CHAT_ID, in "
            f'EMAS_ALERTS__URLS, or in {home.settings_file} as alerts.urls = ["..."].'
        )
    message = Message("test", "emas test", "This channel will get emas' alerts.")
    faults = [send(url, message) for url in urls]
    for number, fault in enumerate(faults, start=1):
        print(f"Channel {number} {fault or 'took the test message'}.")
    if any(faults):
        raise EmasError("Not every channel got the test. Check its URL and the network.")
