"""The commands, and how `emas --help` groups them."""

import sys
from collections.abc import Callable
from typing import Any

from typer.core import TyperGroup

from flows.commands import (
    alerts,
    analysis,
    backtest,
    backup,
    buying,
    doctor,
    forecast,
    imports,
    quarantine,
    refresh,
    reparse,
    reproduce,
    run,
    serve,
    sql,
    status,
    study,
    tune,
)

COMMANDS_BY_READER: dict[str, list[Callable[..., None]]] = {
    "To start": [run.demo, doctor.doctor, run.run],
    "If you buy or sell gold": [buying.price, buying.holdings, forecast.report],
    "If you plan with the forecast": [
        forecast.forecast,
        analysis.explain,
        analysis.whatif,
        analysis.odds,
        analysis.average,
        analysis.risk,
    ],
    "If you keep emas running": [
        serve.serve,
        forecast.site,
        refresh.refresh,
        status.status,
        alerts.alerts,
        backup.backup,
        backup.restore,
    ],
    "If you look after the data": [
        imports.import_,
        imports.withdraw,
        quarantine.quarantine,
        reparse.reparse,
    ],
    "If you study the forecasts": [
        sql.sql,
        sql.export,
        backtest.backtest,
        backtest.replay,
        tune.tune,
    ],
    "If you write a thesis": [study.study, reproduce.reproduce],
}


def name_command(command: Callable[..., None]) -> str:
    """A command has its function's name, without the underscore that `import_` needs."""
    return command.__name__.removesuffix("_")


class GroupedCommands(TyperGroup):
    """Lists the commands under headings. Typer's own panels need Rich, which is slow to load."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        name_width = max(map(len, self.commands))
        for heading, commands in COMMANDS_BY_READER.items():
            with formatter.section(heading):
                formatter.write_dl(
                    (name.ljust(name_width), self.commands[name].get_short_help_str(sys.maxsize))
                    for name in map(name_command, commands)
                )
