"""The commands, in the order that `emas --help` lists them."""

from flows.commands import (
    alerts,
    backtest,
    backup,
    buying,
    forecast,
    imports,
    odds,
    quarantine,
    refresh,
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
    refresh.app,
    forecast.app,
    buying.app,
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
