"""The commands, and how `emas --help` groups them."""

import sys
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

COMMANDS = (
    run.app,
    doctor.app,
    refresh.app,
    forecast.app,
    buying.app,
    analysis.app,
    status.app,
    imports.app,
    quarantine.app,
    sql.app,
    alerts.app,
    serve.app,
    backtest.app,
    tune.app,
    study.app,
    reproduce.app,
    reparse.app,
    backup.app,
)

_NAMES_BY_USER = {
    "To start": ("demo", "doctor", "run"),
    "If you buy or sell gold": ("price", "holdings", "report"),
    "If you plan with the forecast": ("forecast", "explain", "whatif", "odds", "average", "risk"),
    "If you keep emas running": (
        "serve",
        "site",
        "refresh",
        "status",
        "alerts",
        "backup",
        "restore",
    ),
    "If you look after the data": ("import", "withdraw", "quarantine", "reparse"),
    "If you study the forecasts": ("sql", "export", "backtest", "replay", "tune"),
    "If you write a thesis": ("study", "reproduce"),
}


class GroupedCommands(TyperGroup):
    """Typer's own panels need Rich, which is slow to load."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        name_width = max(map(len, self.commands))
        for heading, names in _NAMES_BY_USER.items():
            with formatter.section(heading):
                formatter.write_dl(
                    (name.ljust(name_width), self.commands[name].get_short_help_str(sys.maxsize))
                    for name in names
                )
