"""The commands, in the order that `emas --help` lists them."""

from flows.commands import (
    alerts,
    backtest,
    backup,
    forecast,
    imports,
    odds,
    quarantine,
    reparse,
    reproduce,
    run,
    serve,
    sql,
    status,
    tune,
)

COMMANDS = (
    run.app,
    forecast.app,
    odds.app,
    status.app,
    imports.app,
    quarantine.app,
    sql.app,
    alerts.app,
    serve.app,
    backtest.app,
    tune.app,
    reproduce.app,
    reparse.app,
    backup.app,
)
